// Attestations: Sigstore's libraries read ours, and we read and refuse independently made ones.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import test from 'node:test';
import { bundleFromJSON, bundleToJSON, envelopeFromJSON, toDSSEBundle } from '@sigstore/bundle';
import { dsse } from '@sigstore/core';
import { toSignedEntity, Verifier } from '@sigstore/verify';
import { Forge, hash, Key } from './support/forge.js';
import { ALGORITHMS, decide, dump, saveTrust } from './support/keys.js';
import { fakeDigest, Sandbox, savedForms } from './support/sandbox.js';
import { directTest, sqliteTest } from './support/stores.js';

const TYPE = 'application/vnd.in-toto+json';
const ALLOWED = 'urn:relevi:allowed-release:v1:prod';
const ANY_OUTCOME = 'urn:relevi:evidence-packet:v1';

const attest = (box, id, ...flags) => box.run(['relevi', 'attest', String(id), flags]);
const statementIn = ({ payload }) => JSON.parse(Buffer.from(payload, 'base64'));
const verify = (box, evidence, trust = 'trust.json', ...flags) =>
  box.run(['relevi-verify', 'packet', box.write('evidence', evidence), '--trust', trust, flags]);

function sigstoreVerify(bundle, pem) {
  const publicKey = () => ({ publicKey: crypto.createPublicKey(pem), validFor: () => true });
  const material = { certificateAuthorities: [], timestampAuthorities: [], tlogs: [], ctlogs: [] };
  new Verifier({ ...material, publicKey }, { tlogThreshold: 0 }).verify(toSignedEntity(bundle));
}

function statementOf(packet, more = {}) {
  const subject = packet.content.release.components.map(({ name, digest }) =>
    ({ name, digest: { sha256: digest.slice('sha256:'.length) } }));
  return { _type: 'https://in-toto.io/Statement/v1', subject, predicateType: ALLOWED,
    predicate: packet, ...more };
}

function envelop(statement, key, payloadType = TYPE) {
  const text = typeof statement === 'string' ? statement : JSON.stringify(statement);
  const payload = Buffer.from(text);
  const sig = crypto.sign(null, dsse.preAuthEncoding(payloadType, payload), key.privateKey);
  return { payloadType, payload: payload.toString('base64'),
    signatures: [{ sig: sig.toString('base64') }] };
}

function forged(t, edit) {
  const box = new Sandbox(t);
  const forge = new Forge();
  box.write('trust.json', { keys: [forge.key.pin()] });
  return { box, forge, key: forge.key, packet: forge.decide('shop-1', 'prod', edit) };
}

// Has relevi sign a decision whose content `edit` has changed.
function signDecision(box, edit, type = 'release_decision') {
  const { release, environment, actors, decision, execution, timeline } =
    new Forge().decide('shop-1', 'prod', edit).content;
  release.id = '11111111-1111-4111-8111-111111111111';
  environment.id = '22222222-2222-4222-8222-222222222222';
  box.write('content.json', { release, environment, actors, decision, execution, timeline });
  return box.run(`relevi sign content.json --type ${type} --json`).json;
}

const deny = (content) => Object.assign(content.decision, { result: 'deny', reasons: ['no'] });

for (const algorithm of ALGORITHMS) {
  test(`Sigstore's verifier and ours accept ${algorithm}, and refuse a changed one`, async (t) => {
    const box = new Sandbox(t).init('--algorithm', algorithm);
    const packet = (await decide(box)).expect(0).json;
    const { publicKey: pem, ref } = JSON.parse(box.read('trust.json')).keys[0];
    const before = dump(box);
    const printed = attest(box, packet.id).expect(0);
    const [envelope, bundle] = [printed.json, attest(box, 1, '--sigstore').expect(0).json];
    assert.equal(dump(box), before);
    assert.match(printed.stdout, /^[^\n]+\n$/);
    assert.deepEqual(statementIn(envelope), statementOf(packet));
    const sig = Buffer.from(envelope.signatures[0].sig, 'base64');
    assert.deepEqual(envelope, { payloadType: TYPE, payload: bundle.dsseEnvelope.payload,
      signatures: [{ keyid: '', sig: sig.toString('base64') }] });
    assert.deepEqual(bundle.verificationMaterial, { publicKey: { hint: ref } });

    const { payload } = envelopeFromJSON(envelope);
    sigstoreVerify(toDSSEBundle({ artifact: payload, artifactType: TYPE, signature: sig }), pem);
    sigstoreVerify(bundleFromJSON(bundle), pem);
    for (const evidence of [envelope, bundle, bundleToJSON(bundleFromJSON(bundle))]) {
      const verdict = verify(box, evidence, 'trust.json', '--json').expect(0).json;
      assert.equal(verdict.attestationCount, 1);
    }
    bundle.dsseEnvelope.payload = Buffer.from(`${payload} `).toString('base64');
    assert.throws(() => sigstoreVerify(bundleFromJSON(bundle), pem), { code: 'SIGNATURE_ERROR' });
    verify(box, bundle).expect(1, '[attestation.signature]');
  });
}

sqliteTest('every kind of component is a subject, with a bare digest', (t) => {
  const box = new Sandbox(t).init();
  box.write('site/index.html', 'hello');
  box.shell(`git init -q code; git -C code -c user.name=Pipeline -c user.email=ci@example.com \
    commit -q --allow-empty -m Start`).expect(0);
  const packet = box.ship('shop-1', 'prod', '--image', `api=registry.example/api@${fakeDigest(2)}`,
    '--file', 'page=site/index.html', '--dir', 'site=site', '--git', 'code=code');
  attest(box, packet.id, '-o', 'out.jsonl').expect(0, 'Wrote an attestation to out.jsonl');
  const { subject } = statementIn(JSON.parse(box.read('out.jsonl')));
  const hex = (data) => hash(data).slice('sha256:'.length);
  assert.deepEqual(Object.fromEntries(subject.map(({ name, digest }) => [name, digest])), {
    api: { sha256: '2'.repeat(64) },
    page: { sha256: hex('hello') },
    site: { sha256: hex(`f ${hex('hello')} index.html\n`) },
    code: { gitCommit: box.ok('git -C code rev-parse HEAD').stdout.trim() },
  });
  verify(box, box.read('out.jsonl')).expect(0, "its subjects are its packet's components");
});

test('what does not show an allowed release needs a flag, and gets another type', (t) => {
  const box = new Sandbox(t).init();
  const record = (...flags) =>
    box.record('deployment', 'shop-1', 'prod', '--json', flags).expect(0).json;
  const undecided = signDecision(box, undefined, 'deployment');
  const allowing = signDecision(box);
  const [shipped, failed] = [record(), record('--status', 'failed')];
  assert.equal(statementIn(attest(box, shipped.id).expect(0).json).predicateType, ALLOWED);
  const denial = signDecision(box, deny);
  for (const [packet, ...reasons] of [
    [undecided, 'it rests on no decision', '[attest.not_allowed]'],
    [failed, 'it failed', '[attest.not_allowed]'],
    [denial, 'it is a denial', '[attest.not_allowed]'],
    [record('--override', 'outage'), 'it is an override', '[attest.not_allowed]'],
    [allowing, 'record 5, does not allow it', '[attest.superseded]'],
    [shipped, 'record 5, does not allow it', '[attest.superseded]'],
  ]) {
    assert.equal(attest(box, packet.id).expect(1, '--any-outcome', ...reasons).stdout, '');
    const envelope = attest(box, packet.id, '--any-outcome').expect(0).json;
    assert.equal(statementIn(envelope).predicateType, ANY_OUTCOME);
    verify(box, envelope).expect(0, /Not proved:[^]*That the release is allowed, in 1 attestation/);
  }
});

test("the type names the environment, so staging's approval is not production's", (t) => {
  const box = new Sandbox(t).init();
  for (const [environment, ending] of [['staging', 'staging'],
    ['EU/süd 1%', 'EU%2Fs%C3%BCd%201%25']]) {
    const { id } = box.ship('shop-1', environment, '--image', `api=r.example/api@${fakeDigest(1)}`);
    const envelope = attest(box, id).expect(0).json;
    assert.equal(statementIn(envelope).predicateType, `urn:relevi:allowed-release:v1:${ending}`);
    verify(box, envelope).expect(0);
  }
});

test('a later decision for other components supersedes too', (t) => {
  const { box, forge, key } = forged(t);
  forge.decide('shop-1', 'prod', ({ release }) => {
    release.components[0].digest = fakeDigest(5);
  });
  forge.decide('shop-1', 'staging', deny);
  box.ok(['relevi', 'import', forge.write(box), '--key', box.write('key', key.privatePem)]);
  attest(box, 1).expect(1, 'record 2, does not allow it', '[attest.superseded]');
  attest(box, 2).expect(0);
});

test('only a packet with digests to name is attested', (t) => {
  const { box, forge, key } = forged(t, ({ release }) => { release.components = []; });
  forge.decide('shop-2', 'prod', ({ release }) => { release.components[0].digest = 'v2'; });
  box.ok(['relevi', 'import', forge.write(box), '--key', box.write('key', key.privatePem)]);
  attest(box, 0).expect(2, 'record 0 is a key_change');
  attest(box, 1, '-o', 'out').expect(2, 'record 1: the packet has no component');
  attest(box, 2, '-o', 'out').expect(2, 'record 2: the digest of component api');
  attest(box, 3).expect(2, 'the ledger has no record 3');
  assert.ok(!box.exists('out'));
});

test('after rotations the current key attests, and the first key still suffices', async (t) => {
  const box = new Sandbox(t).init();
  const old = (await decide(box, 'shop-1')).expect(0).json;
  const madeEarlier = attest(box, old.id).json;
  box.ok('relevi key rotate --algorithm ES256');
  box.ok('relevi key rotate');
  const recent = (await decide(box, 'shop-2')).expect(0).json;
  const [current, newest] = [saveTrust(box, 'current.json'), saveTrust(box, 'new.pem', '--pem')];
  const [ofOld, ofRecent] = [old, recent].map(({ id }) => attest(box, id).expect(0));
  for (const trust of ['trust.json', current]) {
    verify(box, ofOld.stdout + ofRecent.stdout, trust).expect(0, 'VALID: 2 records');
    verify(box, madeEarlier, trust).expect(0);
  }
  assert.equal(envelopeFromJSON(ofOld.json).signatures.length, 1);
  verify(box, ofRecent.json, newest).expect(0);
  verify(box, ofOld.json, newest).expect(1, '[trust.unknown_key]');

  const bundle = attest(box, old.id, '--sigstore').expect(0).json;
  sigstoreVerify(bundleFromJSON(bundle), box.read(newest));
  verify(box, bundle, current).expect(0);
  verify(box, bundle).expect(1, '[attestation.signature]');
  verify(box, [bundle, ...box.records('--type', 'key_change')]).expect(0);
});

directTest("a revoked key's packet is not attested, and its attestations stop counting", async (t) => {
  const box = new Sandbox(t).init();
  const packet = (await decide(box)).expect(0).json;
  const madeEarlier = attest(box, packet.id).json;
  box.ok('relevi key recover');
  attest(box, packet.id, '--any-outcome').expect(1, '[attest.revoked_key]', 'decide again');
  const deployment = box.record('deployment', 'shop-1', 'prod', '--json').expect(0).json;
  attest(box, deployment.id).expect(1, 'record 1 (release_decision)', '[attest.revoked_key]');
  const current = saveTrust(box, 'current.json');
  verify(box, madeEarlier, current).expect(1, 'the attestation: key', '[trust.revoked]');
  const again = attest(box, (await decide(box)).json.id).expect(0).json;
  verify(box, again, current).expect(0);
  verify(box, attest(box, deployment.id).expect(0).json, current).expect(0);
  verify(box, again).expect(1, '[attestation.signature]');
});

sqliteTest('both signatures must be by keys that could make them', (t) => {
  const { box, forge, key, packet } = forged(t);
  const other = new Key();
  const trusting = (pin) => box.write('other.json', { keys: [key.pin(), pin] });
  const byOther = envelop(statementOf(packet), other);
  verify(box, byOther).expect(1, '[attestation.signature]');
  verify(box, byOther, trusting(other.pin('revoked'))).expect(1, '[trust.revoked]');
  verify(box, byOther, trusting(other.pin('retired', { lastSequence: 0 })))
    .expect(1, '[trust.retired]');
  verify(box, byOther, trusting(other.pin('retired', { lastSequence: 1 }))).expect(0);
  verify(box, envelop(statementOf(new Forge().decide('shop-1', 'prod')), key))
    .expect(1, '[trust.unknown_key]');
  const releviRotations = [forge.changeKey('rotate', other)];
  verify(box, { ...envelop(statementOf(forge.decide('shop-2', 'prod')), key), releviRotations })
    .expect(1, '[signature.wrong_key]', 'was replaced at record 2');
});

sqliteTest('a carried rotation counts only if an active key really made it', (t) => {
  const { box, forge, key, packet } = forged(t);
  const thief = new Key();
  const carrying = (...releviRotations) =>
    ({ ...envelop(statementOf(packet), thief), releviRotations });
  const genuine = forge.changeKey('rotate', thief);
  const refused = (evidence, trust) =>
    verify(box, evidence, trust).expect(1, '[attestation.signature]');
  verify(box, carrying(genuine)).expect(0);
  refused(carrying({ ...genuine, signature: packet.signature }));
  refused(carrying({ ...genuine, id: packet.id }));
  refused(carrying(forge.changeKey('rotate', thief, thief), forge.changeKey('recover', thief)));
  refused(carrying(genuine),
    box.write('retired.json', { keys: [key.pin('retired', { lastSequence: 9 })] }));
  refused(carrying(new Forge(key).changeKey('rotate', thief)));
  forge.records.length = 2;
  refused([carrying(genuine), forge.changeKey('rotate', new Key(), key)]);
  verify(box, carrying(packet)).expect(1, 'releviRotations holds a release_decision');
});

sqliteTest('a well-signed statement must agree with its packet, and the packet be valid', (t) => {
  const { box, forge, key, packet } = forged(t, ({ release }) => {
    release.components.push({ name: 'web', digest: fakeDigest(3) });
  });
  const [api, web] = statementOf(packet).subject;
  const signed = (more) => verify(box, envelop(statementOf(packet, more), key));
  signed({ subject: [web, api] }).expect(0);
  for (const subject of [[], [api], [api, api], [api, web, web], [api, { ...web, name: 'db' }],
    [api, { ...web, digest: api.digest }],
    [api, { ...web, digest: { ...web.digest, sha512: 'a'.repeat(128) } }]]) {
    signed({ subject }).expect(1, '[attestation.subjects]');
  }
  signed({ predicate: { ...packet, content: { ...packet.content, note: 1 } } })
    .expect(1, '[content.hash_mismatch]');
  signed({ predicate: packet.content }).expect(1, '[record.malformed]');
  signed({ predicate: forge.records[0] }).expect(1, 'the predicate is a key_change, not a packet');
  signed({ predicateType: 'https://slsa.dev/provenance/v1' }).expect(1, 'payload.predicateType');
  signed({ _type: 'https://in-toto.io/Statement/v0.1' }).expect(1, 'payload._type');
  verify(box, envelop(statementOf(forge.decide('shop-2', 'prod', deny)), key))
    .expect(1, '[attestation.false_claim]', 'it is a denial');
  verify(box, envelop(statementOf(forge.decide('shop-2', 'staging')), key))
    .expect(1, '[attestation.false_claim]', 'names another environment');
  verify(box, envelop(statementOf(forge.packet('deployment', 'shop-2', 'prod')), key))
    .expect(1, '[attestation.false_claim]', 'it rests on no decision');
  const odd = forge.decide('shop-3', 'prod', ({ release }) => {
    release.components[0].digest = 'sha256:ABC';
  });
  verify(box, envelop(statementOf(odd), key)).expect(1, 'not one that in-toto has a name for');
});

sqliteTest('an envelope that is malformed or can be read two ways is refused', (t) => {
  const { box, key, packet } = forged(t);
  const statement = statementOf(packet);
  const good = envelop(statement, key);
  const [signature] = good.signatures;
  const bundle = (more) => ({ mediaType: 'application/vnd.dev.sigstore.bundle.v0.3+json',
    dsseEnvelope: good, ...more });
  verify(box, bundle()).expect(0);
  for (const [evidence, reason] of [
    [envelop(statement, key, 'application/json'), 'payloadType'],
    [{ ...good, signatures: [] }, 'it has 0 signatures'],
    [{ ...good, signatures: Array(17).fill(signature) }, 'at most 16'],
    [{ ...good, payload: '*' }, 'payload: not base64'],
    [envelop('{', key), 'payload: '],
    [envelop(JSON.stringify(statement).replace('{', '{"subject":[],'), key), 'duplicate'],
    [envelop(' '.repeat(2 ** 24 + 1), key), 'limit of 16 MiB'],
    [{ ...good, ...packet }, 'and also content'],
    [bundle({ mediaType: 'application/json' }), 'mediaType'],
    [bundle({ dsseEnvelope: undefined, messageSignature: {} }), 'dsseEnvelope'],
    [bundle({ dsseEnvelope: { ...good, signatures: [signature, signature] } }), 'at most 1'],
    [bundle({ dsse_envelope: good }), 'and also dsse_envelope'],
    [bundle({ payload: good.payload }), 'and also payload'],
  ]) {
    verify(box, evidence).expect(1, '[attestation.malformed]', reason);
  }
});

sqliteTest('an envelope reads the same in URL-safe base64, countersigned, or saved otherwise', (t) => {
  const { box, key, packet } = forged(t, ({ decision }) => decision.reasons.push('???>>>???'));
  const good = envelop(statementOf(packet), key);
  const urlSafe = (text) => Buffer.from(text, 'base64').toString('base64url');
  const [{ sig }] = good.signatures;
  assert.match(urlSafe(good.payload), /[-_]/);
  verify(box, { ...good, payload: urlSafe(good.payload), signatures: [{ sig: urlSafe(sig) }] })
    .expect(0);
  verify(box, { ...good, signatures: [{ sig: 'AAAA' }, { keyid: 'any', sig }] }).expect(0);
  for (const bytes of Object.values(savedForms(JSON.stringify(good, null, 2)))) {
    verify(box, bytes).expect(0, 'VALID: 1 record');
  }
});
