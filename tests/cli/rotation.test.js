// Rotation, recovery and revocation, and the trust rules on ledgers that really went through them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Forge, Key } from './support/forge.js';
import { assertSigns, check, decide, PRIVATE, saveTrust, succeed, untouched } from './support/keys.js';
import { Sandbox } from './support/sandbox.js';
import { PIN, Token } from './support/softhsm.js';
import { directTest, sqliteTest } from './support/stores.js';
import { Vault } from './support/vault.js';

const keys = (box) => box.ok('relevi key list --json').json;
const statuses = (box) => keys(box).map(({ status }) => status);
const exported = (box, ledger) => {
  const bundle = `${ledger ?? 'own'}.tar`;
  box.ok(['relevi', 'export', ledger ? ['--ledger', ledger] : [], '-o', bundle]);
  return bundle;
};

// A ledger with one decision, its trust file, and a thief's copy of it all in `stolen`.
async function robbed(t) {
  const box = new Sandbox(t).init();
  (await decide(box)).expect(0);
  box.ok('cp -a .relevi stolen');
  const steal = async (release) =>
    (await decide(box, release, { env: { RELEVI_LEDGER: 'stolen' } })).expect(0);
  return { box, steal };
}

directTest('file, Vault, SoftHSM: the bundle verifies from the first key alone', async (t) => {
  const box = new Sandbox(t).init();
  const vault = await Vault.start(t);
  const first = saveTrust(box, 'first.pem', '--pem');
  Object.assign(box.env, vault.env, { RELEVI_KEY_PIN: PIN });
  vault.create('transit/release', 'rsa-2048');
  await assertSigns(box, first, 'shop-1');
  box.ok('relevi checkpoint -o early.json');
  await succeed(box, 'relevi key rotate --key vault://transit/release --reason central');
  fs.rmSync(box.path('.relevi/keys'), { recursive: true });
  await assertSigns(box, first, 'shop-2');
  await succeed(box, ['relevi', 'key', 'rotate', '--key', new Token(box).generate('hsm', 'ES256')]);
  vault.stop();
  await assertSigns(box, first, 'shop-3');

  const verdict = check(box, 'signed.tar', first, '--since', 'early.json', '--json').expect(0).json;
  assert.deepEqual(verdict.keys.map((key) => [key.sequence, key.algorithm, key.standing]),
    [[0, 'Ed25519', 'active'], [2, 'RS256', 'endorsed'], [4, 'ES256', 'endorsed']]);
  assert.equal(verdict.recordCount, 6);
  box.ok('relevi export --release shop-3 -o partial.tar');
  check(box, 'partial.tar', first).expect(0, 'which a key you pinned endorsed');
  check(box, 'signed.tar', saveTrust(box, 'last.json')).expect(0, 'which you pinned');
  check(box, 'signed.tar', box.write('other.pem', new Key().pem)).expect(1, '[trust.unknown_key]');
  box.run('relevi key list').expect(0, /^retired +RS256/m, /^active +ES256/m, 'central',
    'vault://transit/release?version=1', 'pkcs11:token=release');
});

directTest('a rotation is signed by the outgoing key, which is then retired', async (t) => {
  const box = new Sandbox(t);
  const [outgoing, incoming] = [new Key('RS256'), new Key('ES256')];
  box.init('--key', box.write('old.pem', outgoing.privatePem, PRIVATE));
  box.write('new.pem', incoming.privatePem, PRIVATE);
  const record = box.ok('relevi key rotate --key new.pem --reason yearly --json').json;
  assert.ok(outgoing.verifies(record));
  assert.deepEqual(record.content.key, { action: 'rotate', algorithm: 'ES256', reason: 'yearly',
    publicKey: incoming.der.toString('base64') });
  assert.deepEqual(box.ok('relevi key export').json.keys,
    [outgoing.pin('retired', { lastSequence: 0 }), incoming.pin()]);
  assert.equal(box.ok('relevi key export --pem').stdout, incoming.pem);
  assert.deepEqual(keys(box)[1], { ref: incoming.ref, algorithm: 'ES256', status: 'active',
    action: 'rotate', sequence: 1, createdAt: record.createdAt, reason: 'yearly',
    locator: box.path('new.pem') });
  assert.ok(incoming.verifies(await assertSigns(box, 'trust.json')));
  (await decide(box, 'shop-2', { env: { RELEVI_KEY: 'old.pem' } }))
    .expect(2, "old.pem is not the ledger's current key");
});

sqliteTest('a generated key is private, keeps the algorithm, and moves with the folder', async (t) => {
  const box = new Sandbox(t).init('--algorithm', 'ES256');
  box.run('relevi key rotate').expect(0, 'new and unencrypted; back it up');
  box.ok('relevi key rotate --algorithm ed25519');
  assert.deepEqual(keys(box).map(({ algorithm }) => algorithm), ['ES256', 'ES256', 'Ed25519']);
  assert.equal(fs.statSync(keys(box)[2].locator).mode & 0o777, 0o600);
  box.ok('mv .relevi moved');
  box.env.RELEVI_LEDGER = 'moved';
  await assertSigns(box, 'trust.json');
});

directTest('RELEVI_KEY is the outgoing key, and each key may have its own passphrase', (t) => {
  const box = new Sandbox(t);
  const locked = (passphrase) => box.write(`${passphrase}.pem`, new Key().privateKey
    .export({ type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase }), PRIVATE);
  box.env.RELEVI_KEY_PASSPHRASE = 'older';
  box.init('--key', locked('older')).ok('mv older.pem moved.pem');
  box.env.RELEVI_KEY = 'moved.pem';
  const rotate = `relevi key rotate --key ${locked('newer')}`;
  box.run(rotate).expect(2, 'newer.pem: the passphrase does not open it');
  box.run(rotate, { env: { RELEVI_NEW_KEY_PASSPHRASE: 'newer' } })
    .expect(0, 'RELEVI_KEY is set: point it at the new key');
  assert.deepEqual(statuses(box), ['retired', 'active']);
});

directTest('a change that is refused leaves no record and no key file', async (t) => {
  const box = new Sandbox(t).init();
  box.ok('relevi key recover');
  box.ok('relevi key rotate');
  const used = keys(box);
  await untouched(box, () => {
    for (const change of ['rotate', 'recover']) {
      const run = (...flags) => box.run(['relevi', 'key', change, flags]);
      for (const { locator, status } of used) {
        run('--key', locator).expect(2, `already this ledger's ${status} key`);
      }
      run('--key', used[0].locator, '--algorithm', 'RS256').expect(2, 'is Ed25519, not RS256');
      run('--algorithm', 'ES384').expect(2, 'unknown algorithm');
      run('--reason', 'two\nlines').expect(2, 'the reason', 'invisible character');
    }
    fs.rmSync(used[2].locator);
    box.run('relevi key rotate').expect(2, "the ledger's key", 'cannot open');
  });
  assert.equal(fs.readdirSync(box.path('.relevi/keys')).length, 2);
});

directTest('a new key that fails at the seal does not take over', async (t) => {
  const box = new Sandbox(t).init();
  const vault = await Vault.start(t);
  vault.create('transit/release', 'ed25519');
  vault.intercept = () => (vault.requests.length === 3 ? { status: 503 } : undefined);
  const rotate = () => box.start('relevi key rotate --key vault://transit/release',
    { env: vault.env });
  (await untouched(box, rotate)).expect(3, 'answered 503');
  await assertSigns(box, 'trust.json');
});

test('writers that race with rotations all land in one valid ledger', async (t) => {
  const box = new Sandbox(t).init();
  const runs = await Promise.all([1, 2, 3, 4].flatMap((n) =>
    [decide(box, `shop-${n}`), box.start('relevi key rotate')]));
  for (const run of runs) run.expect(0);
  assert.equal(check(box, exported(box), 'trust.json', '--json').expect(0).json.recordCount, 9);
});

sqliteTest("a retired key's later manifest is refused, and its earlier one counts", async (t) => {
  const { box, steal } = await robbed(t);
  box.ok('relevi export -o before.tar');
  box.ok('relevi key rotate');
  box.ok('relevi checkpoint -o after.json');
  const current = saveTrust(box, 'current.json');
  await steal('forged');
  check(box, 'before.tar', current).expect(0);
  check(box, exported(box, 'stolen'), current).expect(1, '[trust.retired]', 'up to sequence 1');
  const loose = (ledger) => box.run(['relevi-verify', 'packet', '--trust', current,
    box.write('loose.json', box.records('--ledger', ledger))]);
  loose('.relevi').expect(0, 'VALID: 3 records');
  loose('stolen').expect(1, 'record 2: ', '[trust.retired]');
  // The limit that the threat model states: a reader who still pins the key needs a checkpoint.
  check(box, 'stolen.tar', 'trust.json').expect(0);
  check(box, 'stolen.tar', 'trust.json', '--since', 'after.json').expect(1, 'checkpoint.mismatch');
});

sqliteTest("a retired key's later rotation endorses nothing", async (t) => {
  const { box, steal } = await robbed(t);
  box.ok('relevi key rotate');
  box.write('theirs.json', box.ok('relevi key rotate --ledger stolen --json').stdout);
  await steal('forged');
  check(box, exported(box, 'stolen'), saveTrust(box, 'current.json'))
    .expect(1, '[trust.not_endorsed]', 'rests on retired key');
  box.write('loose.json', box.records('--ledger', 'stolen'));
  box.run('relevi-verify packet loose.json --trust current.json').expect(1, '[trust.unknown_key]');
  box.run('relevi-verify packet theirs.json --trust current.json').expect(1, '[trust.retired]');
});

sqliteTest('beside a rotation, a later checkpoint by the outgoing key is refused', async (t) => {
  const { box, steal } = await robbed(t);
  const checkpoint = (ledger) => box.ok(`relevi checkpoint --ledger ${ledger}`).json;
  const rotation = box.ok('relevi key rotate --json').json;
  const verify = (manifest) => box.run(['relevi-verify', 'packet', '--trust', 'trust.json',
    box.write('loose.json', [rotation, manifest])]);
  verify(checkpoint('.relevi')).expect(0);
  verify(checkpoint('stolen')).expect(0);
  await steal('forged');
  verify(checkpoint('stolen')).expect(1, '[signature.wrong_key]', 'not in force at record 3');
});

sqliteTest('a recovery counts only once it is pinned, and revokes the old key', async (t) => {
  const { box } = await robbed(t);
  box.ok('relevi checkpoint -o checkpoint.json');
  fs.rmSync(box.path('.relevi/keys'), { recursive: true });
  const run = box.run('relevi key recover --trust trust.json --since checkpoint.json --reason lost')
    .expect(0, 'Every host and auditor needs a new trust file');
  assert.equal(run.stderr, '');
  assert.deepEqual(statuses(box), ['revoked', 'active']);
  const current = saveTrust(box, 'current.json');
  await assertSigns(box, current, 'shop-2');
  check(box, 'signed.tar', 'trust.json').expect(1, '[trust.unpinned_recovery]');
  assert.deepEqual(check(box, 'signed.tar', current, '--json').json.revokedKeyRecords, [0, 1]);
  check(box, exported(box, 'stolen'), current).expect(1, '[trust.revoked]');
  box.ok('relevi key rotate');
  check(box, exported(box), 'trust.json').expect(1, '[trust.unpinned_recovery]');
  check(box, exported(box), current).expect(0);
});

test('a recovery names each key that was rotated out since the checkpoint', (t) => {
  const box = new Sandbox(t).init();
  box.ok('relevi key rotate');
  box.ok('relevi checkpoint -o checkpoint.json');
  box.ok('relevi key rotate');
  box.ok('relevi key rotate');
  const { stderr } = box.ok('relevi key recover --trust trust.json --since checkpoint.json');
  for (const command of stderr.match(/relevi key revoke [^`]+/g)) box.ok(command);
  assert.deepEqual(statuses(box), ['retired', 'revoked', 'revoked', 'revoked', 'active']);
});

directTest('a revocation of no key, or a key that came back, does not lock the ledger', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  const [first, second] = [forge.key, new Key()];
  forge.changeKey('rotate', second);
  forge.changeKey('rotate', first);
  forge.append('key_revocation', { revocation: { ref: new Key().ref } });
  forge.append('key_revocation');
  box.ok(['relevi', 'import', forge.write(box), '--key', box.write('key', first.privatePem)]);
  assert.deepEqual(box.ok('relevi key export').json.keys,
    [second.pin('retired', { lastSequence: 1 }), first.pin()]);
  box.ok('relevi key recover');
  check(box, exported(box), saveTrust(box, 'current.json')).expect(0);
});

sqliteTest('a recovery refuses a ledger that is not the one the reader knew', async (t) => {
  const { box, steal } = await robbed(t);
  const refused = (flags, reason) => untouched(box, () =>
    box.run(`relevi key recover ${flags}`).expect(1, 'the key was not changed', reason));
  (await decide(box, 'shop-2')).expect(0);
  box.ok('relevi checkpoint -o checkpoint.json');
  box.shell('rm -r .relevi; cp -a stolen .relevi').expect(0);
  await refused('--since checkpoint.json', 'checkpoint.shorter');
  await steal('forged');
  box.shell('rm -r .relevi; cp -a stolen .relevi').expect(0);
  await refused('--trust trust.json --since checkpoint.json', 'checkpoint.mismatch');
  box.run('relevi key rotate --since checkpoint.json').expect(1, 'checkpoint.mismatch');
  box.run('relevi key recover').expect(0, 'warning: without --trust', 'warning: without --since');
  await refused('--trust trust.json', 'trust.unpinned_recovery');
  box.forceEdit(`UPDATE records SET body = replace(body, 'shop-1', 'shop-9')`);
  await refused('--reason lost', 'content.hash_mismatch');
});

sqliteTest('revoking a retired key ends its earlier manifests too, and survives a restore', async (t) => {
  const { box } = await robbed(t);
  box.ok('relevi key rotate');
  const [old, current] = keys(box);
  check(box, exported(box, 'stolen'), saveTrust(box, 'retired.json')).expect(0);
  await untouched(box, () => {
    box.run(`relevi key revoke ${current.ref}`).expect(2, 'is the current key; rotate first');
    for (const ref of [old.ref.slice(0, 14), new Key().ref, `${old.ref}0`]) {
      box.run(`relevi key revoke ${ref}`).expect(2, 'not one key of this ledger');
    }
  });
  const record = box.ok(`relevi key revoke ${old.ref.slice(7, 15)} --reason leaked --json`).json;
  assert.deepEqual(record.content.revocation, { ref: old.ref, reason: 'leaked' });
  box.run(`relevi key revoke ${old.ref}`).expect(2, 'is already revoked');
  const revoked = saveTrust(box, 'revoked.json');
  check(box, 'stolen.tar', revoked).expect(1, '[trust.revoked]');
  check(box, exported(box), revoked).expect(0, `records 0-2: revoked key ${old.ref}`);
  const verdict = check(box, 'own.tar', 'trust.json', '--json').expect(0).json;
  assert.equal(verdict.unknownTypeCount, 0);
  box.ok(`relevi import own.tar --ledger restored --key ${current.locator}`);
  assert.equal(box.ok('relevi key export --ledger restored').stdout, box.read(revoked));
});

test('a revocation hidden from look-ups does not give a laxer trust file', (t) => {
  const box = new Sandbox(t).init();
  box.ok('relevi key rotate');
  box.ok(`relevi key revoke ${keys(box)[0].ref}`);
  box.forceEdit(`UPDATE records SET type = 'x' WHERE sequence = 2`);
  box.run('relevi verify').expect(1, 'look-up columns of record 2');
  assert.equal(box.run('relevi key export').expect(1, 'look-up columns of record 2').stdout, '');
});

test('a key change hidden from look-ups does not give a shorter trust file', (t) => {
  for (const sequence of [0, 1]) {
    const box = new Sandbox(t).init();
    box.ok('relevi key rotate');
    box.ok('relevi key rotate');
    box.forceEdit(`UPDATE records SET type = 'hidden' WHERE sequence = ${sequence}`);
    box.run('relevi key export').expect(1, 'does not follow from', '[ledger.damaged]');
  }
});
