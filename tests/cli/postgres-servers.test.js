// Two servers on one PostgreSQL, under load and through faults.
import assert from 'node:assert/strict';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { unpack } from './support/forge.js';
import { Pipeline } from './support/pipelines.js';
import { Postgres, boxOn } from './support/postgres.js';
import { SANITIZED } from './support/sandbox.js';
import { Server } from './support/server.js';
import { check } from './support/verdicts.js';
import { until } from './support/wait.js';

const [PIPELINES, BY_COMMAND] = [16, 2];
const PACKETS = SANITIZED ? 800 : 5000;
const PROMOTIONS_A_RELEASE = 8;

// Lets one commit reach the disk, and keeps it waiting there for a standby that does not exist.
// Gives the number of the server that is then owed a reply.
async function holdACommit(database) {
  database.sql('ALTER SYSTEM SET synchronous_standby_names = absent; SELECT pg_reload_conf()');
  let waiting;
  await until('a commit waits', () => {
    waiting = database.sql(`SELECT application_name FROM pg_stat_activity
      WHERE wait_event = 'SyncRep'`);
    return waiting !== '';
  });
  return Number(waiting);
}

test(`${PIPELINES} pipelines write ${PACKETS} packets through kills and restarts`, async (t) => {
  const postgres = Postgres.start(t);
  const database = postgres.database();
  const box = boxOn(t, database).init();
  const start = (number) => new Server(box, box, { env: { PGAPPNAME: String(number) } });
  const servers = [0, 1].map(start);
  const counts = { written: 0, 'found by a retry': 0, 'cut off': 0, unavailable: 0 };
  const tally = (outcome) => { counts[outcome] = (counts[outcome] ?? 0) + 1; };
  const pipelines = Array.from({ length: PIPELINES },
    (_, i) => new Pipeline(box, i, { servers, tally, usesCommand: i < BY_COMMAND }));

  const acknowledged = [];
  let taken = 0;
  let mayTake = 0;
  let hasEnded = false;
  box.after(() => { hasEnded = true; });
  async function work(pipeline) {
    while (taken < PACKETS / 2 && !hasEnded) {
      await until('there is work', () => hasEnded || taken < mayTake || taken === PACKETS / 2);
      if (taken >= mayTake) continue;
      const job = taken++;
      for (const type of ['decision', 'deployment']) {
        acknowledged.push(
          await pipeline.send(type, `r${Math.floor(job / PROMOTIONS_A_RELEASE)}`, `job-${job}`));
      }
    }
  }

  const release = 'ALTER SYSTEM RESET synchronous_standby_names;';
  const faults = [
    ['a server is killed at a commit', ['cut off', 'found by a retry'], async () => {
      const number = await holdACommit(database);
      await servers[number].kill();
      database.sql(`${release} SELECT pg_reload_conf()`);
      servers[number] = start(number);
    }],
    ['the database crashes at a commit', ['unavailable', 'found by a retry'], async () => {
      await holdACommit(database);
      database.sql(release);
      await postgres.restart('immediate');
    }],
    ['the database restarts', ['unavailable'], () => postgres.restart()],
    ['both servers are killed', ['cut off'], async () => {
      // Frozen first, or they might just have answered every request.
      for (const { pid } of servers) process.kill(pid, 'SIGSTOP');
      for (let turn = 0; turn < 3; turn++) await sleep(20);
      await Promise.all(servers.map((server) => server.kill()));
      servers.splice(0, 2, ...[0, 1].map(start));
    }],
  ];
  // Each fault has its share of the work, so that the pipelines cannot finish before it strikes.
  async function strike() {
    const share = PACKETS / 2 / faults.length;
    for (const [name, effects, fault] of faults) {
      mayTake += share;
      await until('the pipelines are busy', () => hasEnded || taken > mayTake - share + PIPELINES);
      const before = { ...counts };
      await fault();
      await until(`all is written after ${name}`, () => hasEnded || acknowledged.length === 2 * mayTake);
      for (const effect of effects) assert.ok(counts[effect] > before[effect], `${name}: none ${effect}`);
    }
  }
  const began = Date.now();
  await Promise.all([strike(), ...pipelines.map(work)]);
  t.diagnostic(`${Date.now() - began} ms; attempts: ${JSON.stringify(counts)}`);

  box.ok('relevi export -o all.tar.gz', { env: servers[0].env(pipelines[0].token) });
  check(box, 'all.tar.gz').expect(0, `VALID: ${PACKETS + 1} records`);
  const packets = unpack(box, 'all.tar.gz').lines.slice(1);
  assert.deepEqual(acknowledged.sort((a, b) => a.content.sequence - b.content.sequence), packets);

  const writers = new Map(packets.map(({ id, content }) => [id, content.requestToken.name]));
  const handedOver = packets.filter(({ id, content: { previousEvidenceId } }) =>
    previousEvidenceId && writers.get(previousEvidenceId) !== writers.get(id)).length;
  const commanded = [...writers.values()].filter((name) => name.split('-')[1] < BY_COMMAND).length;
  t.diagnostic(`${handedOver} packets follow another pipeline's; ${commanded} came from relevi`);
  assert.equal(new Set(writers.values()).size, PIPELINES);
  assert.ok(handedOver > PACKETS / 4, 'the chains were contended');
});
