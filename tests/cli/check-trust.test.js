// Key lineage, trust files and checkpoints.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import test from 'node:test';
import { Forge, Key, omitted, seal } from './support/forge.js';
import { Sandbox, savedForms } from './support/sandbox.js';
import { assertInvalid, assertProblems, check, marks } from './support/verdicts.js';

const [A, B, C] = [new Key(), new Key('ES256'), new Key()];

// A ledger that starts with key A, and has a deployment before and after each change of key.
function ledger(t, ...changes) {
  const box = new Sandbox(t);
  const forge = new Forge(A);
  forge.ship('first', 'prod');
  for (const [action, key, signer] of changes) {
    forge.changeKey(action, key, signer);
    forge.ship(key.ref, 'prod');
  }
  forge.write(box);
  const pin = (...keys) => box.write('trust.json', { keys }) && box;
  pin(A.pin());
  return { box, forge, pin };
}

test('the first key, the last or one between them is enough after rotations', (t) => {
  const { pin } = ledger(t, ['rotate', B], ['rotate', C]);
  check(pin(A.pin())).expect(0, `${C.ref}, which a key you pinned endorsed`);
  check(pin(B.pin())).expect(0, 'endorsed');
  check(pin(C.pin())).expect(0, 'which you pinned');
});

test('a ledger of other keys is invalid, and none of its signatures counts', (t) => {
  const verdict = assertInvalid(ledger(t).pin(B.pin()), ['manifest trust.unknown_key']);
  assert.deepEqual(marks(verdict, 1), [false, true, true]);
});

test('a retired or revoked key endorses nothing, wherever it stands', (t) => {
  const { pin } = ledger(t, ['rotate', B], ['rotate', C]);
  for (const pins of [[A.pin('retired', { lastSequence: 99 })], [A.pin('revoked')],
    [A.pin(), B.pin('revoked')], [A.pin(), B.pin('retired', { lastSequence: 99 })]]) {
    assertInvalid(pin(...pins), ['manifest trust.not_endorsed']);
  }
});

test('a recovery counts only if its key is pinned', (t) => {
  const { pin } = ledger(t, ['recover', B], ['rotate', C]);
  assertInvalid(pin(A.pin()), ['manifest trust.unpinned_recovery']);
  const box = pin(A.pin('revoked'), B.pin());
  check(box).expect(0, `Who wrote records 0-2: revoked key ${A.ref}`);
  assert.deepEqual(check(box, 'bundle', '--json').json.revokedKeyRecords, [0, 1, 2]);
});

test('a revoked key\'s manifest never counts, even if it is also listed as active', (t) => {
  const { box, pin } = ledger(t);
  box.write('a.pem', A.pem);
  assertInvalid(pin(A.pin('revoked')), ['manifest trust.revoked']);
  assertInvalid(box, ['manifest trust.revoked'], '--trust', 'a.pem');
  assertInvalid(pin(A.pin(), A.pin('revoked')), ['manifest trust.revoked']);
  assertInvalid(ledger(t, ['rotate', B]).pin(A.pin(), B.pin('revoked')), ['manifest trust.revoked']);
});

test('a retired key\'s manifest counts up to its lastSequence', (t) => {
  const { pin } = ledger(t);
  check(pin(A.pin('retired', { lastSequence: 2 }))).expect(0);
  assertInvalid(pin(A.pin('retired', { lastSequence: 1 })), ['manifest trust.retired']);
  assertInvalid(pin(A.pin('retired')), ['manifest trust.retired']);
});

test('each key change must be signed by the right key', (t) => {
  assertInvalid(ledger(t, ['rotate', B, B]).box,
    ['record 3 signature.wrong_key', 'manifest trust.unknown_key']);
  assertInvalid(ledger(t, ['recover', B, A]).pin(B.pin()), ['record 3 signature.wrong_key']);
  assertInvalid(ledger(t, ['create', B]).pin(B.pin()), ['record 3 key.misplaced']);
});

test('an outgoing key signs nothing more', (t) => {
  const { box, forge } = ledger(t, ['rotate', B]);
  forge.write(box, 'bundle', { manifest: forge.manifest({ key: A }) });
  assertInvalid(box, ['manifest signature.wrong_key']);
  forge.append('note', {}, A);
  forge.write(box);
  assertInvalid(box, ['record 6 signature.wrong_key']);
});

test('record 0 must create a key', (t) => {
  const { box, forge } = ledger(t);
  forge.records = [];
  forge.changeKey('recover', A);
  forge.write(box);
  assertInvalid(box, ['record 0 key.misplaced']);
  forge.records = [];
  forge.append('note');
  forge.write(box);
  assertInvalid(box, ['record 0 key.missing', 'manifest key.missing']);
});

test('a key change must name a usable key, in its one spelling', (t) => {
  const spki = (...kind) => crypto.generateKeyPairSync(...kind).publicKey
    .export({ type: 'spki', format: 'der' });
  const compressed = new Sandbox(t).ok(
    'openssl ec -pubin -pubout -conv_form compressed -outform DER', { input: B.pem }).bytes;
  for (const [algorithm, der, reason] of [
    ['RS256', spki('rsa', { modulusLength: 1024 }), 'RSA key of 1024 bits'],
    ['ES256', spki('ec', { namedCurve: 'P-384' }), 'P-384'],
    ['Ed25519', B.der, 'disagrees with the key'],
    ['ES256', compressed, 'usual DER form'],
  ]) {
    const { box, forge } = ledger(t);
    forge.append('key_change',
      { key: { action: 'rotate', algorithm, publicKey: der.toString('base64'), reason: null } });
    forge.write(box);
    assertInvalid(box, ['record 3 key.malformed']);
    check(box).expect(1, reason);
  }
});

test('a trust file that names a tenant admits no other', (t) => {
  const { box, forge } = ledger(t);
  box.write('trust.json', { tenantId: forge.tenantId, keys: [A.pin()] });
  check(box).expect(0);
  box.write('trust.json', { tenantId: crypto.randomUUID(), keys: [A.pin()] });
  assertInvalid(box, ['manifest trust.wrong_tenant']);
});

test('trust files are read as people save them', (t) => {
  const { box } = ledger(t);
  const forms = [JSON.stringify({ keys: [A.pin()] }, null, 2), `Ours:\n${B.pem}\n${A.pem}`]
    .flatMap((text) => Object.values(savedForms(text)));
  for (const bytes of [...forms, A.der]) {
    box.write('trust.json', bytes);
    check(box).expect(0);
  }
});

test('a bad trust file is bad input, and is named with the cause', (t) => {
  const { box } = ledger(t);
  for (const [content, message] of [
    ['', 'holds no PEM public key'],
    [A.privatePem, 'this is a private key'],
    [A.pem.slice(0, 60), 'damaged or cut short'],
    [{ keys: [] }, 'lists no key'],
    [{ keys: [A.pin('Revoked')] }, 'keys[0].status must be active, retired or revoked'],
    [{ keys: [{ ...A.pin(), status: undefined }] }, 'keys[0].status is missing'],
    [{ tenantID: 'x', keys: [A.pin()] }, 'did you mean "tenantId"?'],
    [{ keys: [A.pin('active', { ref: B.ref })] }, 'keys[0]: ref is not the hash of publicKey'],
    [{ keys: [A.pin('active', { algorithm: 'RS256' })] }, 'algorithm disagrees'],
    [`# revoked\n${JSON.stringify({ keys: [A.pin('revoked')] }).replaceAll('\\n', '\n')}`,
      'bad JSON'],
  ]) {
    box.write('trust.json', content);
    check(box).expect(2, 'trust.json: ', message);
  }
  box.run('relevi-verify check bundle').expect(2, '--trust FILE is missing');
});

test('bytes that are nearly an Ed25519 key do not pin that key', (t) => {
  const { box } = ledger(t);
  const der = crypto.createPublicKey(A.privatePem).export({ type: 'spki', format: 'der' });
  const pinning = (bytes) => box.run(['relevi-verify', 'check', 'bundle', '--trust', box.write('key.pem',
    `-----BEGIN PUBLIC KEY-----\n${bytes.toString('base64')}\n-----END PUBLIC KEY-----\n`)]);
  const changed = (at) => der.map((byte, i) => (i === at ? byte ^ 0x1e : byte));
  pinning(der).expect(0, `${A.ref}, which you pinned`);
  for (const bytes of [der.subarray(0, -1), Buffer.concat([der, Buffer.alloc(1)]), changed(0), changed(10)]) {
    pinning(bytes).expect(2, 'not a public key (SubjectPublicKeyInfo)');
  }
  pinning(changed(8)).expect(2, 'a key of type X25519');
  for (const at of [12, 43]) pinning(changed(at)).expect(1, 'trust.unknown_key');
});

test('checkpoints', async (t) => {
  const { box, forge } = ledger(t);
  const earlier = forge.manifest();
  box.write('checkpoint.json', earlier);
  forge.write(box, 'earlier');
  box.ok('tar czf earlier.tar.gz earlier');
  forge.changeKey('rotate', B);
  forge.ship('second', 'prod');
  const since = ['--since', 'checkpoint.json'];

  await t.test('a ledger that grew passes, given a manifest or a bundle', () => {
    forge.write(box);
    box.write('saved.json', savedForms(JSON.stringify(earlier, null, 2))['UTF-16LE and CRLF']);
    for (const path of ['checkpoint.json', 'saved.json', 'earlier', 'earlier.tar.gz']) {
      const { stdout } = check(box, 'bundle', '--since', path).expect(0, 'The first 3 are as');
      assert.doesNotMatch(stdout, /Not proved/);
    }
  });

  await t.test('a ledger that shrank fails', () => {
    assertProblems(check(box, 'earlier', '--json', '--since', 'bundle'),
      ['checkpoint checkpoint.shorter']);
  });

  await t.test('a history that the key\'s holder rewrote passes without one, and fails with', () => {
    const rewritten = new Forge(A, forge.tenantId);
    rewritten.ship('other', 'prod');
    rewritten.ship('second', 'prod');
    rewritten.write(box);
    check(box).expect(0);
    assertInvalid(box, ['checkpoint checkpoint.mismatch'], since);
  });

  await t.test('one that is edited, foreign or not a manifest is refused', () => {
    forge.write(box);
    for (const [manifest, code] of [
      [{ ...earlier, content: { ...earlier.content, treeSize: 2 } }, 'content.hash_mismatch'],
      [seal(earlier.content, C), 'signature.wrong_key'],
      [new Forge(A).manifest(), 'checkpoint.wrong_tenant'],
      [forge.records[1], 'manifest.malformed'],
    ]) {
      assertInvalid(box, [`checkpoint ${code}`], '--since', box.write('bad.json', manifest));
    }
    check(box, 'bundle', '--since', 'trust.json').expect(2, 'not a manifest or a bundle');
  });

  await t.test('one inside an omitted range cannot be checked, which is not a yes', () => {
    const partial = new Forge(A);
    partial.ship('a', 'prod');
    box.write('checkpoint.json', partial.manifest());
    partial.append('note');
    const lines = [partial.records[0], omitted(partial.records, 1), omitted(partial.records, 2, 2)];
    partial.write(box, 'bundle', { lines, manifest: partial.manifest({ lines, scope: { x: 1 } }) });
    assertProblems(check(box, 'bundle', '--json', since), ['checkpoint checkpoint.unreachable'], 3);
    check(box, 'bundle', since).expect(3, 'NOT CHECKED', 'exported with --since');
  });
});
