// What every store must be: sealed, safe for concurrent writers, and whole after a kill.
import assert from 'node:assert/strict';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Forge, Key, ledgerKey, seal } from './support/forge.js';
import { DECIDE, restore, shipped } from './support/ledgers.js';
import { Sandbox, seededRandom } from './support/sandbox.js';
import { directTest, sqliteTest } from './support/stores.js';
import { check } from './support/verdicts.js';

test('an edited record is reported, and nothing is built on it or exported', (t) => {
  const box = shipped(t);
  box.forceEdit('UPDATE records SET body = replace(body, \'Pipeline\', \'Other\') WHERE sequence = 1');
  box.run('relevi verify').expect(1, 'record 1: the content was changed');
  box.run('relevi show 1').expect(1, '[ledger.damaged]');
  box.record('deployment', 'a', 'prod').expect(1, 'record 1', '[ledger.damaged]');
  box.run('relevi export -o out').expect(1, 'record 1', 'content.hash_mismatch');
  assert.ok(!box.exists('out'));
});

test('a record that is sound in itself but was never sealed is not built on', (t) => {
  const box = shipped(t);
  const forged = seal({ ...box.records()[1].content, note: 'swapped' }, ledgerKey(box));
  box.forceEdit(`UPDATE records SET body = '${JSON.stringify(forged)}' WHERE sequence = 1`);
  box.record('deployment', 'a', 'prod').expect(1, 'record 1 is not the one that was sealed');
});

test('a record whose look-up columns were changed is not built on', (t) => {
  const box = shipped(t);
  box.forceEdit('UPDATE records SET environment = \'qa\' WHERE sequence = 1');
  box.record('deployment', 'a', 'qa').expect(1, 'look-up columns of record 1', '[ledger.damaged]');
});

directTest('a ledger that has lost its tenant is damaged, not missing', (t) => {
  const box = shipped(t);
  box.forceEdit('DELETE FROM tenants');
  box.run(DECIDE).expect(1, 'has lost its tenant', '[ledger.damaged]');
});

test('dropping the newest record breaks the seal, so no shorter history gets signed', (t) => {
  const box = shipped(t);
  box.forceEdit('DELETE FROM records WHERE sequence = 2; DELETE FROM nodes WHERE start = 2');
  box.run('relevi verify').expect(1, 'seal: it covers 3 records, but 2');
  for (const command of [DECIDE, 'relevi checkpoint', 'relevi export -o out', 'relevi key export']) {
    box.run(command).expect(1, 'changed outside relevi', '[ledger.damaged]');
  }
  assert.equal(box.records().length, 2);
});

test('a history that merely ends in a rotation to the real key is not signed for', (t) => {
  const box = new Sandbox(t);
  const real = new Key();
  const forge = new Forge();
  forge.ship('planted', 'prod');
  forge.changeKey('rotate', real);
  restore(box, forge);
  // Whoever plants this history can seal it only with the key that they have.
  const theirs = forge.manifest({ key: forge.firstKey });
  box.sql(`UPDATE tenants SET seal = '${JSON.stringify(theirs)}'`).expect(0);
  box.run('relevi export -o out').expect(1, 'changed outside relevi');
});

for (const [what, script, message] of [
  ['look-up column', 'UPDATE records SET environment = \'qa\' WHERE sequence = 1', 'look-up columns'],
  ['tree node', 'UPDATE nodes SET hash = (SELECT hash FROM attachments) WHERE span = 1 AND start = 1',
    'tree node'],
  ['set of tree nodes', 'DELETE FROM nodes WHERE span = 2', 'has lost a node over record 0'],
  ['attachment', 'UPDATE attachments SET body = hash', 'does not hash to its name'],
  ['set of attachments', 'DELETE FROM attachments', 'was stored and is gone'],
  ['seal', 'UPDATE tenants SET seal = NULL', 'seal: '],
  ['tenant', 'UPDATE tenants SET id = \'other\'', 'stored tenant'],
]) {
  directTest(`verify notices a changed ${what}`, (t) => {
    const box = shipped(t);
    box.forceEdit(script);
    box.run('relevi verify').expect(1, 'INVALID', message);
  });
}

sqliteTest('verify notices an index that hides a record', (t) => {
  const box = shipped(t);
  box.sql(`DROP INDEX records_by_type;
    CREATE INDEX records_by_type ON records (tenant, type, sequence) WHERE sequence <> 2;
    PRAGMA writable_schema = ON;
    UPDATE sqlite_schema SET sql = replace(sql, ' WHERE sequence <> 2', '')`).expect(0);
  assert.deepEqual(box.records('--type', 'deployment'), []);
  box.run('relevi verify').expect(1, 'INVALID', 'indexes disagree');
});

test('verify checks origin with --trust, and an older copy with --since', (t) => {
  const box = shipped(t);
  box.run('relevi verify').expect(0, 'taken at their word');
  box.run(['relevi', 'verify', '--trust', box.write('other.pem', new Key().pem)])
    .expect(1, 'trust.unknown_key');
  const older = box.vacant('older');
  box.shell(`relevi export -o - | relevi import - --ledger ${older} --trust trust.json`).expect(0);
  box.ok(DECIDE);
  box.ok('relevi checkpoint -o checkpoint.json');
  box.ok('relevi verify --since checkpoint.json');
  box.run(`relevi verify --ledger ${older} --since checkpoint.json`).expect(1, 'checkpoint.shorter');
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

directTest('a writer that is killed leaves the ledger whole, with all that was acknowledged', async (t) => {
  const box = shipped(t);
  const random = seededRandom(3);
  const acknowledged = [];
  let killed = 0;
  for (let round = 0, window = 30; round < 50; round++) {
    const running = box.start([DECIDE, '--json']);
    await sleep(window * (0.5 + random()));
    running.child.kill('SIGKILL');
    const result = await running;
    if (result.signal === null) acknowledged.push(result.expect(0).json.id);
    else killed++;
    window *= result.signal === null ? 0.8 : 1.1; // homes in on the moment of the write
  }
  assert.ok(killed > 0 && acknowledged.length > 0, `${killed} of 50 were killed`);
  box.ok('relevi verify --trust trust.json');
  const stored = box.records().map(({ id }) => id);
  assert.deepEqual(acknowledged.filter((id) => !stored.includes(id)), []);
});

directTest('each record of a long ledger is proved, and damage far into it is found', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  for (let i = 0; i < 301; i++) forge.ship(`r${i}`, 'prod');
  restore(box, forge);
  for (const sequence of [0, 255, 256, 511, 512, 575, 576, 601, 602]) {
    assert.deepEqual(box.ok(`relevi show ${sequence} --json`).json, forge.records[sequence]);
  }
  assert.deepEqual(box.records('--last', '300'), forge.records.slice(-300));
  box.run('relevi verify').expect(0, 'VALID: 603 records');
  box.forceEdit('DELETE FROM nodes WHERE span = 2 AND start = 512');
  box.run('relevi verify').expect(1, 'has lost a node over record 512');
  box.forceEdit('UPDATE records SET created_ms = 0 WHERE sequence = 256');
  box.run('relevi verify').expect(1, 'look-up columns of record 256');
});
