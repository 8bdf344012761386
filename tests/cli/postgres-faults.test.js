// PostgreSQL stops, crashes and makes writers wait, each at a chosen moment of a write.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import test from 'node:test';
import { cleanUp } from './support/clean-up.js';
import { DECIDE, shipped } from './support/ledgers.js';
import { APPLICATION, Postgres, boxOn } from './support/postgres.js';
import { Server, makeToken } from './support/server.js';
import { until } from './support/wait.js';

const RETRIED = [DECIDE, '--idempotency-key', 'job', '--json'];

test('faults of the database', async (suite) => {
  const postgres = Postgres.start(suite);
  const database = postgres.database();
  const fresh = (t) => shipped(t, boxOn(t, database.empty()));
  const waitsFor = (event) => until(`relevi waits for ${event}`, () => database.sql(`SELECT count(*)
    FROM pg_stat_activity WHERE application_name = 'relevi' AND wait_event = '${event}'`) === '1');
  const hold = async (t, statement) => {
    const holder = database.connect();
    cleanUp(t, () => holder.stdin.end());
    holder.stdin.on('error', () => {}).write(`BEGIN; ${statement}; SELECT 'held';\n`);
    await once(holder.stdout, 'data');
    return holder;
  };
  const assertRecordsOnce = (box) => {
    assert.equal(box.ok(RETRIED).json.content.sequence, 3);
    box.run('relevi verify --trust trust.json').expect(0, 'VALID: 4 records');
  };

  for (const mode of ['fast', 'immediate']) {
    await suite.test(`a stop (${mode}) in mid-write stores none of it, and loses nothing`, async (t) => {
      const box = fresh(t);
      await hold(t, 'LOCK nodes IN SHARE MODE');
      const writing = box.start(RETRIED);
      await waitsFor('relation');
      await postgres.stop(mode);
      assert.doesNotMatch((await writing).expect(3, `database ${database.name}: `).stderr, /may or/);
      assert.match(box.run('relevi list').expect(3, 'Connection refused').stderr, /^[^\n]+\n$/);
      await postgres.resume();
      assert.equal(box.records().length, 3);
      assertRecordsOnce(box);
    });
  }

  await suite.test('after a crash at commit the outcome is unknown, and a retry finds it', async (t) => {
    const box = fresh(t);
    // The commit is written, and then waits for a standby that never comes. It would not wait
    // with the role's own setting, so this also shows that relevi overrules that.
    database.sql('ALTER SYSTEM SET synchronous_standby_names = absent');
    await postgres.restart();
    const writing = box.start(RETRIED, { env: { PGOPTIONS: '-c synchronous_commit=off' } });
    await waitsFor('SyncRep');
    database.sql('ALTER SYSTEM RESET synchronous_standby_names');
    await postgres.restart('immediate');
    (await writing).expect(3, 'the write may or may not have been stored');
    assert.equal(box.records().length, 4);
    assertRecordsOnce(box);
  });

  await suite.test('a writer waits for its own tenant only, and readers for nobody', async (t) => {
    const box = fresh(t);
    box.env.RELEVI_TENANT = box.records()[0].tenantId;
    box.ok('relevi init --tenant other');
    const holder = await hold(t, 'UPDATE tenants SET seal = seal WHERE tenant = 1');
    box.ok([DECIDE, '--tenant', 'other']);
    box.ok('relevi export -o all.tar');
    box.run(RETRIED, { env: { PGOPTIONS: '-c lock_timeout=50' } })
      .expect(3, 'another writer held the ledger past lock_timeout');
    const writing = box.start(RETRIED,
      { env: { PGOPTIONS: '-c default_transaction_isolation=serializable' } });
    await waitsFor('transactionid');
    holder.stdin.end('COMMIT;\n');
    (await writing).expect(0);
    assertRecordsOnce(box);
  });

  await suite.test('a frozen writer is cut off, stores nothing, and the next goes on', async (t) => {
    const box = fresh(t);
    const holder = await hold(t, 'LOCK nodes IN SHARE MODE');
    const frozen = box.start(RETRIED,
      { env: { PGOPTIONS: '-c idle_in_transaction_session_timeout=2s' } });
    await waitsFor('relation');
    frozen.child.kill('SIGSTOP');
    holder.stdin.end('COMMIT;\n');
    assertRecordsOnce(box);
    frozen.child.kill('SIGCONT');
    (await frozen).expect(3, `database ${database.name}: `);
    assertRecordsOnce(box);
  });

  await suite.test('a server gives up a connection that turns out to be read-only', (t) => {
    const box = fresh(t);
    const token = makeToken(box, 'ci', 'pipeline');
    database.sql(`ALTER ROLE ${APPLICATION} SET default_transaction_read_only = on`);
    const env = new Server(box, box, { flags: ['--workers', '1'] }).env(token);
    box.run(DECIDE, { env }).expect(3, 'the server could not finish');
    database.sql(`ALTER ROLE ${APPLICATION} RESET ALL`);
    box.ok(DECIDE, { env });
  });

  await suite.test('a standby serves reads and exports, and says why it takes no write', async (t) => {
    const box = fresh(t);
    fs.writeFileSync(`${postgres.data}/standby.signal`, '');
    await postgres.restart();
    box.ok('relevi verify --trust trust.json');
    box.ok('relevi export -o all.tar');
    for (const command of [DECIDE, 'relevi init --tenant other']) {
      box.run(command).expect(3, 'is read-only, as a standby is; write to the primary');
    }
  });
});
