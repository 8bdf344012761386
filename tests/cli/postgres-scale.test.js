// What a command costs on PostgreSQL must not grow with the ledger: in rows, round trips or memory.
import assert from 'node:assert/strict';
import test from 'node:test';
import { IMAGE, shipped, TRACED } from './support/ledgers.js';
import { lineUp } from './support/line-up.js';
import { pad } from './support/padding.js';
import { Postgres, boxOn } from './support/postgres.js';
import { REQUESTER, SANITIZED } from './support/sandbox.js';
import { Server, makeToken } from './support/server.js';
import { until } from './support/wait.js';

const SIZE = 50_000;
const POLICY = `version: 1
environments: {prod: {gates: [{type: promoted_from, environment: staging, blocking: false}]}}`;

const disconnected = (database, name) => until(`${name} has disconnected`, () => database.sql(
  `SELECT count(*) FROM pg_stat_activity WHERE application_name = '${name}'`) === '0');

// A connection adds to these counts as it ends.
async function countReads(database) {
  await disconnected(database, 'relevi');
  return database.sql(`SELECT
    (SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_user_tables),
    (SELECT sum(heap_blks_hit + heap_blks_read + idx_blks_hit + idx_blks_read)
      FROM pg_statio_user_tables)`).split('|').map(Number);
}

async function assertReadsLittle(database, action) {
  const before = await countReads(database);
  await action();
  const [rows, blocks] = (await countReads(database)).map((count, i) => count - before[i]);
  assert.ok(rows > 0 && rows < 2000 && blocks < 5000, `read ${rows} rows in ${blocks} blocks`);
}

// The key and the policy are at the ledger's start, furthest from where a scan would begin.
function commands(round) {
  const named = ['--release', 'a', '--env', 'prod'];
  return [['decide', named, '--requester', REQUESTER, '--idempotency-key', round],
    ['record', 'rollback', named], ['export', '--release', 'a', '-o', 'a.tar'],
    ['list', '--env', 'prod', '--last', '5'], ['key', 'list'], ['show', '2'],
    ['list', '--env', 'staging', '--type', 'rollback'],
    ['list', '--env', 'staging', '--from', '1970-01-01T00:00:50Z', '--to', '1970-01-02'],
    ['list', '--from', '2999-01-01', '--last', '1'],
    ['decide', '--release', round, '--env', 'prod', '--requester', REQUESTER, IMAGE]];
}

test(`among ${SIZE} records`, async (suite) => {
  const database = Postgres.shared().database();
  const box = shipped(suite, boxOn(suite, database));
  box.ok(['relevi', 'policy', 'set', box.write('policy.yaml', POLICY)]);
  database.sql('ANALYZE');
  const server = new Server(box, box, { flags: ['--workers', '1'],
    env: { PGAPPNAME: 'server', PGOPTIONS: '-c plan_cache_mode=force_generic_plan' } });
  const token = makeToken(box, 'ci', 'pipeline');
  const served = server.env(token);
  const runAll = (round, env) => commands(round).forEach((words) => box.ok(['relevi', words], { env }));
  runAll('small', served);
  pad(box, database, SIZE);

  await suite.test('nothing scans the ledger, with plans kept from when it was small', () =>
    assertReadsLittle(database, async () => {
      runAll('large', served);
      await server.stop();
      await disconnected(database, 'server');
    }));

  for (const [statistics, script] of [
    ['no statistics', 'DELETE FROM pg_statistic'],
    ['statistics from before the tenant came', `ANALYZE; UPDATE pg_statistic SET stadistinct = 1,
      stakind1 = 1, stanumbers1 = '{1}', stavalues1 = array_in('{9}', 'int8'::regtype, -1)
      WHERE staattnum = 1 AND starelid IN ('records'::regclass, 'nodes'::regclass, 'links'::regclass)`],
  ]) {
    await suite.test(`nothing scans the ledger, with ${statistics}`, async () => {
      database.sql(script);
      for (const plans of ['force_custom_plan', 'force_generic_plan']) {
        await assertReadsLittle(database,
          () => runAll(`${plans} ${statistics}`, { PGOPTIONS: `-c plan_cache_mode=${plans}` }));
      }
    });
  }

  await suite.test('writes that share a commit do not scan the tree', async (t) => {
    const countBlocks = () => Number(database.sql(
      'SELECT idx_blks_hit + idx_blks_read FROM pg_statio_user_tables WHERE relname = \'nodes\''));
    const releases = ['g', 'h', 'i', 'j', 'k'];
    for (const release of releases) {
      box.ok(['relevi', 'decide', '--release', release, '--env', 'prod', '--requester', REQUESTER, IMAGE]);
    }
    await disconnected(database, 'relevi');
    const before = countBlocks();
    const busy = new Server(t, box, { env: { PGAPPNAME: 'busy' } });
    const together = lineUp({ server: busy, token, connect: () => database.connect(),
      lock: 'BEGIN; SELECT 1 FROM tenants FOR UPDATE;' });
    const replies = await together(releases.map((release) =>
      [token, 'POST deployments', { release, environment: 'prod' }]));
    for (const reply of replies) reply.expect(201);
    await busy.stop();
    await disconnected(database, 'busy');
    const blocks = countBlocks() - before;
    assert.ok(blocks > 0 && blocks < 850, `read ${blocks} blocks, where a scan makes it over 1,000`);
  });

  // The padding is no record, so the refusal shows which row was found.
  await suite.test('a long period is searched to its end', () => {
    box.run('relevi list --to 1970-01-01T00:00:30Z --last 1').expect(1, 'record 30000:');
  });

  await suite.test('a write takes few round trips, however deep the tree', () => {
    box.ok(['strace', '-o', 'trace', '-e', 'trace=sendto', 'relevi', commands('trips')[0]], TRACED);
    const trips = box.read('trace').match(/^sendto/gm).length;
    assert.ok(trips < 70, `${trips} round trips`);
  });
});

test('a ledger far larger than the memory at hand is listed', (t) => {
  const database = Postgres.shared().database();
  const box = boxOn(t, database).init();
  database.sql(`INSERT INTO records (tenant, sequence, id, type, created_ms, role, hash, body)
    SELECT 1, n, n, type, 0, role, hash, body || repeat(' ', 1000000)
    FROM records, generate_series(1, 60) AS n`);
  const limited = SANITIZED ? '' : 'ulimit -d 30000;'; // AddressSanitizer reserves terabytes
  assert.equal(box.shell(`${limited} relevi list --json`).expect(0).json.length, 61);
});
