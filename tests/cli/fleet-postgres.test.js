// The routes for hosts on PostgreSQL, and what only a shared database can show.
import './support/on-postgres.js';
import './fleet-server.test.js';
import assert from 'node:assert/strict';
import test from 'node:test';
import { claim, Fleet } from './support/fleet.js';
import { Postgres } from './support/postgres.js';
import { Sandbox } from './support/sandbox.js';
import { makeToken, Server } from './support/server.js';

function onOwnDatabase(t) {
  const database = Postgres.shared().database();
  const box = new Sandbox(t);
  Object.assign(box.env, database.env());
  return { database, fleet: new Fleet(t, { box: box.init('--tenant', 'first') }) };
}

test('two servers that get the same reports at once record each change once', async (t) => {
  const fleet = new Fleet(t);
  const servers = [fleet.server, new Server(t, fleet.box)];
  const v1 = fleet.ship('v1');
  const bodies = [];

  for (let i = 0; i < 20; i++) {
    bodies.push(fleet.body(claim(v1, i % 2 ? 'clean' : 'drift')));
    const copies = [bodies[i], bodies[i], bodies[Math.max(i - 1, 0)]];
    const replies = await Promise.all(servers.flatMap((server) =>
      copies.map((body) => fleet.post(body, { server }))));
    assert.equal(replies.filter((reply) => reply.expect(200).json.driftReportId).length, 1);
  }
  assert.deepEqual(fleet.states, bodies.map((_, i) => (i % 2 ? 'clean' : 'drifted')));
  assert.deepEqual(await servers[1].get(fleet.admin, 'targets'), await fleet.get('targets'));
  fleet.box.ok('relevi verify');
});

test('another tenant\'s targets, stickers and packets do not exist', async (t) => {
  const { fleet } = onOwnDatabase(t);
  const v1 = fleet.ship('v1');
  await fleet.report(claim(v1));
  const [sticker] = await fleet.get('version-stickers');
  fleet.box.env.RELEVI_TENANT = 'second';
  fleet.box.ok('relevi init --tenant second');
  const token = makeToken(fleet.box, 'web-1', 'host');

  assert.deepEqual([await fleet.get('targets', token), await fleet.get('version-stickers', token)],
    [[], []]);
  for (const path of [`version-stickers/${sticker.id}`, 'targets/web-1/deployment',
    'targets/web-1/evidence']) {
    (await fleet.server.request(token, `GET ${path}`)).expect(404, 'not_found');
  }
  await fleet.report(claim(v1), {}, { token });
  assert.equal((await fleet.get('targets', token))[0].findings[0].code, 'sticker.unknown');
  assert.equal((await fleet.target()).state, 'clean');
});

test('an edited database can neither hide a deployment nor change one', async (t) => {
  const { database, fleet } = onOwnDatabase(t);
  const edit = (change) => database.sql('ALTER TABLE relevi.records DISABLE TRIGGER ALL; ' +
    `UPDATE relevi.records SET ${change} WHERE release_name = 'v2' AND type = 'deployment'`);
  const refused = async (server) => {
    for (const path of ['targets', 'targets/web-1/deployment']) {
      (await server.request(fleet.admin, `GET ${path}`)).expect(500, 'ledger.damaged');
    }
  };
  fleet.ship('v1');
  fleet.ship('v2');
  assert.equal((await fleet.target()).deployed.release, 'v2');

  edit('role = \'packet\'');
  await refused(new Server(t, fleet.box));
  edit('role = \'live\', body = replace(body, \'web-1\', \'web-9\')');
  await refused(fleet.server);
  await refused(new Server(t, fleet.box));
});

test('a running server follows a database that went back to a backup', async (t) => {
  const { database, fleet } = onOwnDatabase(t);
  const v1 = fleet.ship('v1');
  const size = v1.content.sequence + 1;
  database.sql('CREATE TABLE public.backup AS SELECT seal FROM relevi.tenants');
  const restore = () => database.sql(`
    ALTER TABLE relevi.records DISABLE TRIGGER ALL; ALTER TABLE relevi.nodes DISABLE TRIGGER ALL;
    ALTER TABLE relevi.links DISABLE TRIGGER ALL; DELETE FROM relevi.links WHERE sequence >= ${size};
    DELETE FROM relevi.records WHERE sequence >= ${size};
    DELETE FROM relevi.nodes WHERE start + span > ${size};
    UPDATE relevi.tenants SET seal = (SELECT seal FROM public.backup)`);
  fleet.ship('lost');
  const agent = await fleet.agent().install('lost');

  restore();
  fleet.ship('other');
  assert.equal((await fleet.target()).deployed.release, 'other');
  fleet.ship('later');
  (await agent.do('apply')).expect(1, 'history was rewritten');
  (await agent.do('check')).expect(0, 'CLEAN', 'history was rewritten');
  assert.equal((await fleet.target()).findings[0].code, 'sticker.unknown');
  restore();
  assert.equal((await fleet.target()).deployed.release, 'v1');
  (await agent.do('apply')).expect(1, 'is older than lost');
});
