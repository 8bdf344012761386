// The store: append-only, sealed, concurrent, durable, and never scanned.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Forge, Key, ledgerKey, seal } from './support/forge.js';
import { REQUESTER, Sandbox, fakeDigest, seededRandom } from './support/sandbox.js';
import { check } from './support/verdicts.js';

const IMAGE = ['--image', `api=api@${fakeDigest(1)}`];
const DECIDE = ['relevi', 'decide', '--release', 'a', '--env', 'prod', '--requester', REQUESTER, IMAGE];
// LeakSanitizer cannot run under a tracer.
const TRACED = { env: { ASAN_OPTIONS: 'detect_leaks=0:exitcode=99' } };

const sql = (box, script) => box.run(['sqlite3', '.relevi/ledger.sqlite', script]);

function shipped(t) {
  const box = new Sandbox(t).init();
  box.ship('a', 'prod', IMAGE, '--attach', `sbom=${box.write('bom', 'x')}`);
  return box;
}

// As someone with write access to the file would.
function forceEdit(box, script) {
  const drops = sql(box, 'SELECT \'DROP TRIGGER \' || name || \';\' FROM sqlite_schema ' +
    'WHERE type = \'trigger\'').expect(0).stdout;
  sql(box, drops + script).expect(0);
}

test('triggers refuse every way to change what is stored', (t) => {
  const box = shipped(t);
  for (const table of ['records', 'nodes', 'attachments', 'links']) {
    for (const script of [`UPDATE ${table} SET hash = x'00'`, `DELETE FROM ${table}`,
      `INSERT OR REPLACE INTO ${table} SELECT * FROM ${table} LIMIT 1`]) {
      sql(box, script).expect(19, 'the ledger is append-only');
    }
  }
  sql(box, 'INSERT INTO records (tenant, sequence, id, type, created_ms, role, hash, body) ' +
    'VALUES (1, 9, \'x\', \'x\', 0, \'other\', x\'00\', \'\')').expect(19, 'append-only');
  box.ok('relevi verify --trust trust.json');
});

test('an edited record is reported, and nothing is built on it or exported', (t) => {
  const box = shipped(t);
  forceEdit(box, 'UPDATE records SET body = replace(body, \'Pipeline\', \'Other\') WHERE sequence = 1');
  box.run('relevi verify').expect(1, 'record 1: the content was changed');
  box.run('relevi show 1').expect(1, '[ledger.damaged]');
  box.record('deployment', 'a', 'prod').expect(1, 'record 1', '[ledger.damaged]');
  box.run('relevi export -o out').expect(1, 'record 1', 'content.hash_mismatch');
  assert.ok(!box.exists('out'));
});

test('a record that is sound in itself but was never sealed is not built on', (t) => {
  const box = shipped(t);
  const forged = seal({ ...box.records()[1].content, note: 'swapped' }, ledgerKey(box));
  forceEdit(box, `UPDATE records SET body = '${JSON.stringify(forged)}' WHERE sequence = 1`);
  box.record('deployment', 'a', 'prod').expect(1, 'record 1 is not the one that was sealed');
});

test('dropping the newest record breaks the seal, so no shorter history gets signed', (t) => {
  const box = shipped(t);
  forceEdit(box, 'DELETE FROM records WHERE sequence = 2; DELETE FROM nodes WHERE start = 2');
  box.run('relevi verify').expect(1, 'seal: it covers 3 records, but 2');
  for (const command of [DECIDE, 'relevi checkpoint', 'relevi export -o out', 'relevi key export']) {
    box.run(command).expect(1, 'changed outside relevi', '[ledger.damaged]');
  }
  assert.equal(box.records().length, 2);
});

test('a history that merely ends in a rotation to the real key is not signed for', (t) => {
  const box = shipped(t);
  const real = ledgerKey(box);
  const forge = new Forge(new Key(), box.records()[0].tenantId);
  forge.ship('planted', 'prod');
  forge.changeKey('rotate', real);
  box.write('real.pem', real.privatePem, { mode: 0o600 });
  fs.rmSync(box.path('.relevi'), { recursive: true });
  box.ok(['relevi', 'import', forge.write(box), '--key', 'real.pem']);
  // Whoever plants this history can seal it only with the key that they have.
  const theirs = forge.manifest({ key: forge.firstKey });
  sql(box, `UPDATE tenants SET seal = '${JSON.stringify(theirs)}'`).expect(0);
  box.run('relevi export -o out').expect(1, 'changed outside relevi');
});

for (const [what, script, message] of [
  ['look-up column', 'UPDATE records SET environment = \'qa\' WHERE sequence = 1', 'look-up columns'],
  ['tree node', 'UPDATE nodes SET hash = zeroblob(32) WHERE span = 1 AND start = 1', 'tree node'],
  ['attachment', 'UPDATE attachments SET body = x\'00\'', 'does not hash to its name'],
  ['set of attachments', 'DELETE FROM attachments', 'was stored and is gone'],
  ['seal', 'UPDATE tenants SET seal = NULL', 'seal: '],
  ['tenant', 'UPDATE tenants SET id = \'other\'', 'stored tenant'],
]) {
  test(`verify notices a changed ${what}`, (t) => {
    const box = shipped(t);
    forceEdit(box, script);
    box.run('relevi verify').expect(1, 'INVALID', message);
  });
}

test('verify checks origin with --trust, and an older copy with --since', (t) => {
  const box = shipped(t);
  box.run('relevi verify').expect(0, 'taken at their word');
  box.run(['relevi', 'verify', '--trust', box.write('other.pem', new Key().pem)])
    .expect(1, 'trust.unknown_key');
  fs.cpSync(box.path('.relevi'), box.path('older'), { recursive: true });
  box.ok(DECIDE);
  box.ok('relevi checkpoint -o checkpoint.json');
  box.ok('relevi verify --since checkpoint.json');
  box.run('relevi verify --ledger older --since checkpoint.json').expect(1, 'checkpoint.shorter');
});

test('a later schema, or another kind of file, is refused untouched', (t) => {
  const box = shipped(t);
  assert.equal(sql(box, 'PRAGMA user_version').stdout, '2\n');
  sql(box, 'PRAGMA user_version = 99').expect(0);
  box.run(DECIDE).expect(2, 'schema version 99', 'upgrade relevi');
  sql(box, 'PRAGMA application_id = 7').expect(0);
  box.run('relevi list').expect(2, 'not a relevi ledger');
  box.write('.relevi/ledger.sqlite', 'text'.repeat(100));
  box.run('relevi init').expect(2, 'not a database');
  assert.equal(box.read('.relevi/ledger.sqlite'), 'text'.repeat(100));
});

test('concurrent writers wait their turn and never fork a chain', async (t) => {
  const box = new Sandbox(t);
  const inits = await Promise.all([1, 2, 3, 4].map(() => box.start('relevi init')));
  assert.deepEqual(inits.map(({ status }) => status).sort(), [0, 2, 2, 2]);
  box.write('trust.json', box.ok('relevi key export').stdout);
  await Promise.all(Array.from({ length: 12 }, async () => {
    for (let i = 0; i < 4; i++) (await box.start(DECIDE)).expect(0);
    (await box.start('relevi checkpoint')).expect(0);
  }));
  box.ok('relevi export -o all.tar.gz');
  check(box, 'all.tar.gz').expect(0, 'VALID: 49 records, 1 release');
});

test('a writer that is killed leaves the ledger whole, with all that was acknowledged', async (t) => {
  const box = shipped(t);
  const random = seededRandom(3);
  const acknowledged = [];
  let killed = 0;
  for (let round = 0, window = 30; round < 80; round++) {
    const running = box.start([DECIDE, '--json']);
    await sleep(window * (0.5 + random()));
    running.child.kill('SIGKILL');
    const result = await running;
    if (result.signal === null) acknowledged.push(result.expect(0).json.id);
    else killed++;
    window *= result.signal === null ? 0.8 : 1.1; // homes in on the moment of the write
  }
  assert.ok(killed > 0 && acknowledged.length > 0, `${killed} of 80 were killed`);
  box.ok('relevi verify --trust trust.json');
  const stored = box.records().map(({ id }) => id);
  assert.deepEqual(acknowledged.filter((id) => !stored.includes(id)), []);
});

test('the record is synced to disk before it is reported', (t) => {
  const box = shipped(t);
  box.ok(['strace', '-y', '-o', 'trace', '-e', 'trace=pwrite64,fsync,fdatasync,write', DECIDE], TRACED);
  const calls = box.read('trace').split('\n');
  const written = calls.findLastIndex((call) => /^pwrite64.*-wal>/.test(call));
  const synced = calls.findIndex((call, i) => i > written && /^f(data)?sync.*-wal>/.test(call));
  const reported = calls.findIndex((call) => call.includes('ALLOWED'));
  assert.ok(written >= 0 && written < synced && synced < reported, calls.join('\n'));
});

test('a write that finds no room fails with status 3 and loses nothing', (t) => {
  const box = shipped(t);
  box.write('big', Buffer.alloc(1 << 20, 1));
  box.shell('ulimit -f 300; relevi record deployment --release a --env prod --log big')
    .expect(3, 'ledger.sqlite: disk I/O error');
  box.run('relevi verify').expect(0, 'VALID: 3 records');
});

test('appending, and exporting one release, do not scan the ledger', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  forge.ship('a', 'prod');
  for (let i = 0; i < 2000; i++) forge.ship(`r${i}`, 'prod');
  box.write('key.pem', forge.key.privatePem, { mode: 0o600 });
  box.ok(['relevi', 'import', forge.write(box), '--key', 'key.pem']);
  const pagesRead = (command) => {
    box.ok(['strace', '-y', '-o', 'trace', '-e', 'trace=pread64', command], TRACED);
    return box.read('trace').split('ledger.sqlite>').length - 1;
  };
  const named = ['--release', 'a', '--env', 'prod'];
  const all = pagesRead(['relevi', 'list']);
  for (const command of [['decide', named, '--requester', REQUESTER, '--idempotency-key', 'k'],
    ['record', 'rollback', named], ['export', '--release', 'a', '-o', 'a.tar.gz'],
    ['decide', '--release', 'new', '--env', 'new', '--requester', REQUESTER, IMAGE]]) {
    const pages = pagesRead(['relevi', command]);
    assert.ok(pages > 0 && pages < all / 20, `${command[0]} read ${pages} pages of ${all}`);
  }
});
