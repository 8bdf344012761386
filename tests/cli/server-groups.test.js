// Writes that wait together share a commit, yet each has its own answer, and none before it is stored.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { lineUp } from './support/line-up.js';
import { Postgres, boxOn } from './support/postgres.js';
import { Sandbox } from './support/sandbox.js';
import { Server, decision, makeToken } from './support/server.js';
import { sqliteSession } from './support/write-lock.js';

function onSqlite(t) {
  const box = new Sandbox(t);
  return { box, sql: (script) => box.sql(`PRAGMA busy_timeout = 60000; ${script}`).expect(0).stdout,
    forceEdit: (script) => box.forceEdit(script),
    connect: () => sqliteSession(box),
    lock: 'BEGIN IMMEDIATE; SELECT 1;',
    refuseRelease: (name) => `CREATE TRIGGER refusal BEFORE INSERT ON records
      WHEN NEW.release_name = '${name}' BEGIN SELECT RAISE(ABORT, 'refused'); END`,
    onSeal: (action) => `CREATE TRIGGER on_seal AFTER UPDATE ON tenants BEGIN ${action}; END` };
}

function onPostgres(t) {
  const database = Postgres.shared().database();
  return { box: boxOn(t, database), sql: (script) => database.sql(script),
    forceEdit: (script) => database.forceEdit(script),
    connect: () => database.connect(),
    lock: 'BEGIN; SELECT 1 FROM tenants FOR UPDATE;',
    refuseRelease: (name) => `CREATE FUNCTION refusal() RETURNS trigger LANGUAGE plpgsql
      AS $$ BEGIN RAISE character_not_in_repertoire; END $$;
      CREATE TRIGGER refusal BEFORE INSERT ON records FOR EACH ROW
      WHEN (NEW.release_name = '${name}') EXECUTE FUNCTION refusal()`,
    onSeal: (action) => `CREATE FUNCTION on_seal() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
      AS $$ BEGIN ${action}; RETURN NULL; END $$;
      CREATE TRIGGER on_seal AFTER UPDATE ON tenants FOR EACH ROW EXECUTE FUNCTION on_seal()` };
}

// It is refused for its depth only once its attachment has been stored.
function refusedLate() {
  const hash = `sha256:${crypto.createHash('sha256').update('log').digest('hex')}`;
  const { requester, components } = decision();
  const request = { type: 'release_decision', artifacts: [{ type: 'log', name: 'log', contentHash: hash }],
    content: { release: { name: 'deep', components }, environment: { name: 'prod' }, actors: { requester },
      decision: { result: 'allow' }, deep: JSON.parse(`${'['.repeat(70)}${']'.repeat(70)}`) } };
  const part = (name, text) => `--cut\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`;
  const form = `${part('request', JSON.stringify(request))}${part(hash, 'log')}--cut--\r\n`;
  return ['POST evidence-packets', Buffer.from(form),
    { 'content-type': 'multipart/form-data; boundary=cut' }];
}

function signedDecision(release, environment, result, padding) {
  const { requester, components } = decision();
  const content = { release: { name: release, components }, environment: { name: environment },
    actors: { requester }, decision: { result }, padding };
  return ['POST evidence-packets', { type: 'release_decision', content }];
}

const decide = (release, more) => ['POST decisions', decision(release, 'prod', more)];

for (const [name, open] of [['SQLite', onSqlite], ['PostgreSQL', onPostgres]]) {
  test(`on ${name}`, async (suite) => {
    const { box, sql, forceEdit, connect, lock, onSeal, refuseRelease } = open(suite);
    box.init();
    const [ci, other] = ['ci', 'other'].map((token) => makeToken(box, token, 'pipeline'));
    sql(`CREATE TABLE seals (size INTEGER, CONSTRAINT allowed CHECK (size <> 9));
      ${onSeal('INSERT INTO seals SELECT count(*) FROM records')}`);
    const column = (query) => sql(`SELECT 'row', ${query}`).match(/(?<=^row\|).*/gm) ?? [];
    const server = new Server(suite, box);
    const together = lineUp({ server, token: ci, connect, lock });

    await suite.test('a refusal or a revoked token leaves nothing, and spares the others', async () => {
      const replies = await together([
        [ci, ...decide('a', { idempotencyKey: 'a' })],
        [ci, ...refusedLate()],
        [ci, ...decide('b')],
        [other, ...decide('c')],
        [ci, ...decide('a', { idempotencyKey: 'a' })],
        [ci, 'POST deployments', { release: 'c', environment: 'prod' }],
        [ci, ...decide('d')],
        [ci, ...refusedLate()],
      ], 'UPDATE tokens SET revoked_ms = 1 WHERE name = \'other\';');
      for (const late of [replies[1], replies[7]]) late.expect(400, 'request.invalid', 'nested deeper');
      replies[3].expect(401, 'auth.unauthenticated', 'revoked');
      replies[5].expect(422, 'decision.missing', 'no decision allows c');
      assert.deepEqual([replies[0].status, replies[4].status].sort(), [200, 201]);
      assert.deepEqual(replies[4].json.record, replies[0].json.record);
      const byId = (a, b) => a.id.localeCompare(b.id);
      assert.deepEqual(box.records().slice(1).sort(byId),
        [0, 2, 6].map((i) => replies[i].json.record).sort(byId));
      assert.deepEqual(column('count(*) FROM attachments'), ['0']);
      assert.ok(column('size FROM seals').length < 3, 'each write had a commit of its own');
    });

    await suite.test('if the commit fails, nothing is acknowledged, not even as a repeat', async () => {
      for (const release of ['e', 'f', 'g', 'h']) (await server.request(ci, ...decide(release))).expect(201);
      const ninth = [ci, ...decide('i', { idempotencyKey: 'i' })];
      for (const reply of await together([ninth, ninth, ninth])) reply.expect(503, 'server.unavailable');
      assert.equal(box.records().length, 8);
      sql(`DROP TRIGGER on_seal${name === 'SQLite' ? '' : ' ON tenants'}`);
      (await server.request(...ninth)).expect(201);
    });

    // PostgreSQL tells of it only with the next request's statements, and here as bad input.
    await suite.test('an insert that fails is never acknowledged, and breaks no seal', async () => {
      sql(refuseRelease('bad'));
      const replies = await together(['j', 'bad', 'k', 'l'].map((release) => [ci, ...decide(release)]));
      replies[1].expect(503, 'server.unavailable');
      const stored = replies.filter(({ status }) => status !== 503)
        .map((reply) => reply.expect(201).json.record.id);
      assert.deepEqual(box.records().slice(9).map(({ id }) => id).sort(), stored.sort());
      box.run('relevi verify').expect(0, 'VALID');
    });

    await suite.test('more writers than one group takes extend one chain', async () => {
      const replies = await Promise.all(Array.from({ length: 70 },
        () => server.request(ci, ...decide('a'))));
      const links = replies.map((reply) => reply.expect(201).json.record.content.previousEvidenceId);
      assert.equal(new Set(links).size, 70);
      box.run('relevi verify --trust trust.json').expect(0, 'VALID');
    });

    await suite.test('each write is held to its own token and tenant', async () => {
      const staging = makeToken(box, 'staging', 'pipeline', '--env', 'staging');
      const [{ tenantId }] = box.records();
      box.ok('relevi init --tenant second --add');
      const foreign = makeToken(box, 'foreign', 'pipeline', '--tenant', 'second');
      box.env.RELEVI_TENANT = tenantId;
      const deploy = ['POST deployments', { release: 'a', environment: 'prod' }];
      const replies = await together([[ci, ...deploy], [foreign, ...deploy], [staging, ...deploy],
        [staging, 'POST decisions', decision('a', 'staging')], [foreign, ...decide('m')]]);
      replies[1].expect(422, 'decision.missing', 'no decision allows a');
      replies[2].expect(403, 'auth.forbidden', 'limited to other environments');
      const signed = [0, 3, 4].map((i) => replies[i].expect(201).json.record.content);
      assert.deepEqual(signed.map((content) => [content.requestToken.name, content.tenantId === tenantId]),
        [['ci', true], ['staging', true], ['foreign', false]]);
    });

    for (const [size, padding] of [['small', ''], ['large', 'x'.repeat(40_000)]]) {
      await suite.test(`a deployment rests on the newest of the ${size} decisions before it`, async () => {
        const before = box.records().length;
        const deploy = (environment) => [ci, 'POST deployments', { release: size, environment }];
        const replies = await together([[ci, ...decide(size)], deploy('prod'), deploy('qa'),
          [ci, ...signedDecision(size, 'prod', 'deny', padding)], deploy('prod'),
          [ci, ...signedDecision(size, 'qa', 'allow', padding)], deploy('prod'), deploy('qa'),
          [ci, ...signedDecision(size, 'prod', 'allow', '')], deploy('prod')]);
        for (const refused of replies.filter(({ status }) => status !== 201)) {
          refused.expect(422, /no decision allows/.test(refused.text) ? 'decision.missing' : 'decision.denied');
        }
        const stored = box.records().slice(before).map(({ content }) => content);
        const newest = {};
        for (const [i, packet] of stored.entries()) {
          const { name: environment } = packet.environment;
          assert.equal(packet.previousEvidenceId, stored[i - 1]?.id ?? null);
          if (packet.packetType === 'release_decision') newest[environment] = packet;
          else assert.deepEqual([packet.decisionEvidenceId, 'allow'],
            [newest[environment].id, newest[environment].decision.result]);
        }
        assert.ok(stored.some(({ packetType }) => packetType === 'deployment'));
      });
    }

    await suite.test('a token that expires while its request waits writes nothing', async () => {
      const brief = makeToken(box, 'brief', 'pipeline', '--expires', '2s');
      const before = box.records().length;
      const replies = await together([[ci, ...decide('s')], [brief, ...decide('t')]], '', () => sleep(2000));
      replies[1].expect(401, 'auth.unauthenticated', 'the token expired at');
      assert.deepEqual(box.records().slice(before), [replies[0].expect(201).json.record]);
    });

    await suite.test('the recent record that a later write rests on is still proved', async () => {
      const releases = ['u', 'v', 'w', 'x', 'y'];
      const sequences = [];
      for (const release of releases) {
        const { record } = (await server.request(ci, ...decide(release))).expect(201).json;
        sequences.push(record.content.sequence);
      }
      const at = sequences.findIndex((sequence) => sequence % 2 === 0);
      const sibling = `tenant = 1 AND span = 1 AND start = ${sequences[at] + 1}`;
      sql(`CREATE TABLE kept AS SELECT hash FROM nodes WHERE ${sibling}`);
      forceEdit(`UPDATE nodes SET hash = (SELECT hash FROM records WHERE tenant = 1 AND sequence = 0)
        WHERE ${sibling}`);
      const deploy = [ci, 'POST deployments', { release: releases[at], environment: 'prod' }];
      const [, refused] = await together([[ci, ...decide('z')], deploy]);
      refused.expect(500, 'ledger.damaged', `record ${sequences[at]} is not the one that was sealed`);
      forceEdit(`UPDATE nodes SET hash = (SELECT hash FROM kept) WHERE ${sibling}`);
      for (const reply of await together([[ci, ...decide('z')], deploy])) reply.expect(201);
    });

    if (name === 'SQLite') return;

    await suite.test('a statement that the database refuses spares the other writes', async () => {
      sql('CREATE TRIGGER refusal BEFORE INSERT ON attachments FOR EACH ROW EXECUTE FUNCTION refusal()');
      const replies = await together([[ci, ...decide('n')], [ci, ...refusedLate()], [ci, ...decide('o')]]);
      replies[1].expect(400, 'request.invalid', 'not valid UTF-8');
      assert.deepEqual(box.records('--last', '2').map(({ id }) => id).sort(),
        [0, 2].map((i) => replies[i].expect(201).json.record.id).sort());
    });

    await suite.test('a connection lost among the inserts acknowledges none of them', async () => {
      sql(`CREATE OR REPLACE FUNCTION refusal() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(60); END $$`);
      const before = box.records().length;
      const replies = await together(['p', 'bad', 'q'].map((release) => [ci, ...decide(release)]));
      replies[1].expect(503, 'server.unavailable');
      replies.push((await server.request(ci, ...decide('r'))).expect(201));
      assert.deepEqual(box.records().slice(before).map(({ id }) => id).sort(),
        replies.filter(({ status }) => status !== 503).map(({ json }) => json.record.id).sort());
      box.run('relevi verify').expect(0, 'VALID');
    });
  });
}
