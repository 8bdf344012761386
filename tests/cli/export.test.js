// list, show, checkpoint, export and import.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Forge, Key, hash, ledgerKey, unpack, writeLines } from './support/forge.js';
import { Sandbox, fakeDigest, savedForms } from './support/sandbox.js';
import { sqliteTest } from './support/stores.js';
import { check } from './support/verdicts.js';

const sequences = (lines) => lines.filter((line) => !line.omitted).map((l) => l.content.sequence);

// Record N is from minute N of 2026. Releases: a 1-4 and 9, b 5-6, c 8; a key change at 7.
function history(t) {
  const box = new Sandbox(t);
  const forge = new Forge();
  const withLog = (text) => (c) => {
    c.execution.artifacts.push({ type: 'log', name: 'run.log', contentHash: forge.attach(text) });
  };
  forge.ship('a', 'staging', withLog('log of a'));
  const deployed = forge.ship('a', 'prod');
  forge.ship('b', 'staging', withLog('log of b'));
  forge.changeKey('rotate', new Key('ES256'));
  forge.decide('c', 'qa');
  forge.append('drift_report',
    { parentEvidenceId: deployed.id, parentEvidenceHash: deployed.contentHash });
  forge.attach('named by no record that relevi knows');
  forge.write(box, 'original');
  box.write('trust.json', forge.firstKey.pem);
  box.write('key.pem', forge.key.privatePem, { mode: 0o600 });
  box.ok('relevi import original --trust trust.json --key key.pem');
  return { box, forge };
}

test('list filters by release, environment, promotion, type and time', (t) => {
  const { box, forge } = history(t);
  for (const [flags, expected] of [
    [['--release', 'a'], [1, 2, 3, 4, 9]],
    [['--env', 'staging'], [1, 2, 5, 6]],
    [['--promotion', forge.records[3].promotionId], [3, 4]],
    [['--type', 'deployment', '--env', 'staging'], [2, 6]],
    [['--from', '2026-01-01T00:05:00Z', '--to', '1 Jan 2026 01:06 +01:00'], [5, 6]],
    [['--release', 'b', '--from', '2026-01-01 00:06', '--to', '2026-01-01'], [6]],
    [['--last', '2', '--release', 'a'], [4, 9]],
    [['--to', '31.12.2025'], []],
  ]) {
    assert.deepEqual(sequences(box.records(flags)), expected, flags.join(' '));
  }
  box.run('relevi list --release b').expect(0, /6 +2026-01-01T00:06.* deployment +b +staging +succ/);
  box.run('relevi list --from 01/02/2026').expect(2, '--from: "01/02/2026" is ambiguous');
  box.run('relevi list --from 2026-02-01 --to 2026-01-01').expect(2, 'is after --to');
  box.run('relevi list --type deploy').expect(2, 'did you mean deployment?');
});

test('show finds a record by ID or sequence, and gives its attachments', (t) => {
  const { box, forge } = history(t);
  const record = forge.records[5];
  for (const id of [record.id, record.id.toUpperCase(), '5']) {
    assert.deepEqual(box.ok(['relevi', 'show', id, '--json']).json, record);
  }
  box.run('relevi show 5').expect(0, 'Record 5: release_decision, allow', record.contentHash);
  assert.equal(box.ok('relevi show 5 --attachment log').stdout, 'log of b');
  box.run('relevi show 5 --attachment sbom').expect(2, 'holds no attachment sbom');
  box.run('relevi show 10').expect(2, 'has no record 10');
});

test('a full export has every record and attachment, in each format', (t) => {
  const { box, forge } = history(t);
  for (const [name, magic] of [['b.tar.gz', '1f8b'], ['b', '1f8b'], ['b.tar.zst', '28b52ffd'],
    ['b.zip', '504b0304'], ['b.tar', Buffer.from('attachments').toString('hex')]]) {
    box.ok(['relevi', 'export', '-o', name]);
    assert.ok(fs.readFileSync(box.path(name)).toString('hex').startsWith(magic), name);
    check(box, name).expect(0, 'VALID: 10 records, 3 releases, 3 attachments');
  }
  assert.deepEqual(unpack(box, 'b.tar.gz').lines, forge.records);
  box.ok('unzip -tq b.zip');
  box.shell('relevi export -o - | relevi-verify check - --trust trust.json').expect(0, 'VALID');
});

test('a partial export has whole chains, every key change, and only their attachments', (t) => {
  const { box } = history(t);
  for (const [flags, scope, expected, logs] of [
    [['--release', 'b'], { release: 'b' }, [0, 5, 6, 7], ['log of b']],
    [['--env', 'prod'], { environment: 'prod' }, [0, 1, 2, 3, 4, 7, 9], ['log of a']],
    [['--from', '2026-01-01T00:06Z', '--to', '2026-01-01T00:08Z'],
      { from: '2026-01-01T00:06:00.000Z', to: '2026-01-01T00:08:00.000Z' }, [0, 5, 6, 7, 8],
      ['log of b']],
    [['--from', '2030-01-01'], { from: '2030-01-01T00:00:00.000Z' }, [0, 7], []],
  ]) {
    box.ok(['relevi', 'export', flags, '-o', 'part.tar.gz']);
    const { manifest, lines } = unpack(box, 'part.tar.gz');
    assert.deepEqual([manifest.content.scope, sequences(lines)], [scope, expected]);
    assert.equal(manifest.content.attachmentCount, logs.length);
    for (const log of logs) assert.ok(box.exists(`bundle/attachments/sha256/${hash(log).slice(7)}`));
    check(box).expect(0, 'this bundle is partial');
  }
  box.run('relevi export --release d -o none').expect(2, 'has no release d');
  box.run('relevi export --env production -o none').expect(2, 'has no environment production');
  assert.ok(!box.exists('none'));
});

test('export --since makes a partial bundle comparable with a checkpoint of any size', (t) => {
  const box = new Sandbox(t).init();
  for (let size = 1; size <= 9; size++) {
    box.ok(`relevi checkpoint -o at-${size}.json`);
    box.decide(`r${size}`, 'prod', '--image', `api=api@${fakeDigest(size)}`).expect(0);
  }
  box.ok('relevi export --release r9 -o part.tar.gz');
  check(box, 'part.tar.gz', '--since', 'at-6.json').expect(3, 'checkpoint.unreachable');
  for (let size = 1; size <= 9; size++) {
    box.ok(`relevi export --release r9 --since at-${size}.json -o part.tar.gz`);
    check(box, 'part.tar.gz', '--since', `at-${size}.json`).expect(0, `The first ${size} are as`);
  }
  box.write('foreign.json', new Forge().manifest());
  box.run('relevi export --since foreign.json -o none').expect(1, 'checkpoint.wrong_tenant');
});

test('an export that fails leaves the earlier file, and nothing beside it', (t) => {
  const { box } = history(t);
  box.write('out/b.tar', 'earlier');
  box.write('big', Buffer.alloc(200_000, 1));
  box.decide('c', 'qa', '--attach', 'data=big').expect(0);
  box.shell('ulimit -f 100; relevi export -o out/b.tar').expect(3, 'out/b.tar: cannot write: File too');
  assert.deepEqual([fs.readdirSync(box.path('out')), box.read('out/b.tar')], [['b.tar'], 'earlier']);
  box.run('relevi export -o absent/b.tar').expect(3, 'absent/b.tar: cannot create');
  box.run('relevi export -o out').expect(2, 'not a regular file');
  box.shell('relevi export -o - > /dev/full').expect(3, 'No space left');
});

sqliteTest('no output overwrites the ledger or a key', (t) => {
  const { box, forge: { key } } = history(t);
  const keys = [key.privateKey.export({ type: 'pkcs8', format: 'der' }), btoa(key.privatePem),
    ...Object.values(savedForms(key.privatePem))].map((bytes, i) => box.write(`key-${i}`, bytes));
  for (const command of ['export', 'checkpoint']) {
    for (const path of ['.relevi/ledger.sqlite', '.relevi/ledger.sqlite-wal', 'key.pem', ...keys]) {
      box.run(['relevi', command, '-o', path]).expect(2, 'is never overwritten');
    }
  }
  box.ok('relevi checkpoint');
});

sqliteTest('import refuses a record that it could not export again', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  forge.append('note', { numbers: Array(800_000).fill(1e20) });
  const lines = forge.records.map((record) => JSON.stringify(record).replaceAll(String(1e20), '1e20'));
  box.write('trust.json', forge.key.pem);
  box.run(['relevi', 'import', forge.write(box, 'bundle', { lines }), '--trust', 'trust.json'])
    .expect(2, 'record 1 passes the limit of 16 MiB');
  box.run('relevi list').expect(2, 'no ledger');
});

test('an imported ledger goes on where the original stopped', (t) => {
  const { box, forge } = history(t);
  const { content } = box.ship('a', 'prod');
  assert.equal(box.records()[10].content.previousEvidenceId, forge.records[4].id);
  assert.deepEqual([content.release.id, content.environment.id],
    [forge.records[4].content.release.id, forge.records[4].content.environment.id]);
  box.ok('relevi export -o b.tar.gz');
  check(box, 'b.tar.gz', '--since', 'original').expect(0, 'VALID: 12 records');
});

test('import restores a backup from a pipe, with its idempotency keys', (t) => {
  const box = new Sandbox(t).init();
  const flags = ['--image', `api=api@${fakeDigest(1)}`, '--idempotency-key', 'job', '--json'];
  const decision = box.decide('a', 'prod', flags).expect(0).json;
  box.write('key.pem', ledgerKey(box).privatePem, { mode: 0o600 });
  const restored = box.vacant('restored');
  box.shell(`relevi export -o - | relevi import - --ledger ${restored} --trust trust.json`).expect(0);
  box.env.RELEVI_LEDGER = restored;
  box.ok('relevi verify --trust trust.json');
  box.decide('a', 'prod', flags).expect(2, 'RELEVI_KEY');
  box.env.RELEVI_KEY = box.write('other.pem', new Key().privatePem, { mode: 0o600 });
  box.decide('a', 'prod', flags).expect(2, 'is not the ledger\'s current key');
  box.env.RELEVI_KEY = 'key.pem';
  assert.deepEqual(box.decide('a', 'prod', flags).expect(0).json, decision);
});

test('import verifies first, and creates nothing from what it refuses', (t) => {
  const { box, forge } = history(t);
  const place = box.vacant('new');
  const restore = (...flags) => box.run(['relevi', 'import', '--ledger', place, flags]);
  box.ok('relevi export --release a -o part.tar.gz');
  box.write('other.pem', new Key().privatePem, { mode: 0o600 });
  restore('part.tar.gz', '--trust', 'trust.json').expect(2, 'the bundle is partial');
  restore('original').expect(2, 'cannot vouch for itself');
  restore('original', '--key', 'other.pem').expect(1, 'trust.unknown_key');
  restore('original', '--key', 'other.pem', '--trust', 'trust.json').expect(2, 'last key');
  box.run('relevi import original --trust trust.json').expect(2, 'already holds a ledger');
  writeLines(box, 'original', forge.records.slice(0, -1));
  restore('original', '--trust', 'trust.json').expect(1, 'tree.size_mismatch');
  assert.ok(!box.exists('new'));
  box.run(['relevi', 'list', '--ledger', place]).expect(2, 'no ledger');
});
