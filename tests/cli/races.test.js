// All that has threads, doing many things at once. `make races` runs it under ThreadSanitizer.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Fleet, claim } from './support/fleet.js';
import { Forge } from './support/forge.js';
import { Host } from './support/host.js';
import { TRACED, restore } from './support/ledgers.js';
import { setPolicy } from './support/policies.js';
import { Postgres, boxOn } from './support/postgres.js';
import { Sandbox } from './support/sandbox.js';
import { Server, decision, finished } from './support/server.js';

const STORES = { SQLite: (t) => new Sandbox(t), PostgreSQL: (t) => boxOn(t, Postgres.shared().database()) };
const ZONES = { 'Asia/Tokyo': 540, 'America/Phoenix': -420 };
const ROUNDS = 6;

// Long enough for the server's own checks of it to start threads.
function busyFleet(t, box) {
  const forge = new Forge();
  for (let i = 0; i < 40; i++) forge.ship(`old-${i}`, 'qa');
  restore(box, forge);
  box.write('trust.json', forge.key.pem);
  setPolicy(box, ...Object.keys(ZONES).map((zone) =>
    `{type: schedule, days: [mon, tue, wed, thu, fri, sat, sun], zone: ${zone}}`));
  return new Fleet(t, { box, flags: ['--workers', '4'] });
}

// Each is one client, and is called with the number of its round.
function clientsOf(fleet) {
  const { server, admin } = fleet;
  const [ci, owner] = [fleet.token('ci', 'pipeline'), fleet.token('owner', 'owner')];
  const packet = fleet.ship('v1');
  const post = async (token, route, body, status) =>
    (await server.request(token, `POST ${route}`, body)).expect(status).json;
  const reading = (route) => async () => (await server.request(admin, `GET ${route}`)).expect(200);
  const deciding = (name) => async (round) => {
    const { record } = await post(ci, 'decisions', decision(`${name}-${round}`, 'prod'), 201);
    assert.deepEqual(record.content.facts.zones, ZONES);
  };
  const completing = async (route) =>
    assert.equal((await finished(server, admin, route)).status, 'completed');
  return [
    ...['a', 'b', 'c', 'd'].map(deciding),
    ...['records', 'targets', 'version-stickers', 'targets/web-1/evidence', '/metrics'].map(reading),
    (round) => reading(round % 2 ? 'bundle' : 'ledger/verify')(),
    (round) => fleet.report(claim(packet, round % 2 ? 'clean' : 'drift')),
    (round) => round % 3 === 1 && post(owner, 'keys/rotate', {}, 201),
    async (round) => {
      const { token } = await post(owner, 'tokens', { name: `t${round}`, role: 'viewer' }, 200);
      await server.get(token, 'whoami');
      await post(owner, 'tokens/revoke', { id: `t${round}` }, 200);
    },
    async (round) => round % 3 === 0 && completing(
      `audit-reports/${(await post(admin, 'audit-reports', { type: 'compliance_summary' }, 202)).reportId}`),
    async (round) => round % 3 === 0 && reading(
      `audit/replay/${(await post(admin, 'audit/replay', {}, 202)).data.id}/stream`)(),
  ];
}

for (const [store, makeBox] of Object.entries(STORES)) {
  test(`on ${store}, a server writes, reads, rotates, runs jobs and hears hosts at once`, async (t) => {
    const fleet = busyFleet(t, makeBox(t));
    await Promise.all(clientsOf(fleet).map(async (client) => {
      for (let round = 0; round < ROUNDS; round++) await client(round);
    }));
    (await fleet.server.request(fleet.admin, 'POST audit/replay', {})).expect(202);
    await fleet.server.stop(); // in the middle of that job
    fleet.box.run('relevi verify --trust trust.json').expect(0, `VALID: ${84 + 5 * ROUNDS + 2} records`);
  });
}

test('a server loads its time zone before it starts a thread', (t) => {
  const box = new Sandbox(t).init();
  new Server(t, box, { env: { ...TRACED.env, TZ: 'Asia/Tokyo' },
    within: ['strace', '-D', '-o', 'trace', '-e', 'trace=openat,clone,clone3'] });
  const [before, ...threads] = box.read('trace').split(/^clone/m);
  assert.ok(threads.length > 0, 'the trace shows no thread');
  assert.match(before, /zoneinfo\/Asia\/Tokyo/);
});

test('a folder is hashed on every core, by a pipeline and by a host', (t) => {
  const box = new Host(t);
  const site = box.directory('site', Object.fromEntries(Array.from({ length: 600 },
    (_, i) => [`part-${i % 30}/page-${i}`, `${i}`.repeat(i * 5)])));
  const { content } = box.init().decide('a', 'prod', '--dir', 'site=site', '--json').expect(0).json;
  assert.equal(content.release.components[0].digest, site.digest);
  box.install(site).expectFindings(0, []);
  box.write('site/part-7/page-307', 'edited');
  box.expectFindings(1, [['file.modified', 'part-7/page-307']]);
  box.agent('watch', '--count', '2', '--interval', '0s').expect(1, 'part-7/page-307');
});
