// init, decide and record.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import test from 'node:test';
import { hash, hashJson, inputsHash, ledgerKey, rootHash } from './support/forge.js';
import { REQUESTER, Sandbox, fakeDigest } from './support/sandbox.js';
import { directTest, sqliteTest } from './support/stores.js';

const image = (digit) => ['--image', `api=shop/api@${fakeDigest(digit)}`];

function uuid5(namespace, name) {
  const bytes = crypto.createHash('sha1').update(Buffer.from(namespace.replaceAll('-', ''), 'hex'))
    .update(name).digest();
  bytes[6] = (bytes[6] & 0x0f) | 0x50;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return bytes.toString('hex', 0, 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function deny(box, release, environment) {
  box.write('denial.json', { release: { name: release }, environment: { name: environment },
    actors: { requester: { name: 'Pipeline', email: 'ci@example.com' } },
    decision: { result: 'deny', reasons: ['tests failed'] } });
  box.run('relevi sign denial.json --type release_decision').expect(1, 'DENIED');
}

for (const algorithm of ['Ed25519', 'ES256', 'RS256']) {
  test(`${algorithm}: another implementation accepts what relevi signs`, (t) => {
    const box = new Sandbox(t).init('--algorithm', algorithm);
    box.ship('a', 'staging', image(1));
    box.ship('a', 'prod');
    const key = ledgerKey(box, algorithm);
    const records = box.records();
    const manifest = box.ok('relevi checkpoint').json;
    for (const record of [...records, manifest]) {
      assert.ok(key.verifies(record));
      assert.equal(record.contentHash, hashJson(record.content));
      assert.deepEqual([record.signerKeyRef, record.algorithm], [key.ref, algorithm]);
      assert.match(record.createdAt, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
    }
    for (const { content } of records.slice(1)) assert.equal(content.inputsHash, inputsHash(content));
    assert.equal(manifest.content.rootHash, rootHash(records));
    assert.equal(box.ok('relevi key export --pem').stdout, key.pem);
    assert.deepEqual(JSON.parse(box.read('trust.json')),
      { tenantId: manifest.tenantId, keys: [key.pin()] });
  });
}

directTest('init keeps the key private and the ledger out of git, and never starts over', (t) => {
  const box = new Sandbox(t);
  box.ok('git init -q');
  box.ok('relevi init');
  const keys = fs.readdirSync(box.path('.relevi/keys'));
  assert.equal(fs.statSync(box.path(`.relevi/keys/${keys[0]}`)).mode & 0o777, 0o600);
  assert.equal(box.ok('git status --porcelain').stdout, '');
  box.run('relevi init').expect(2, 'already holds a ledger');
  assert.deepEqual(fs.readdirSync(box.path('.relevi/keys')), keys);
  box.run('relevi init --ledger other --algorithm RS512').expect(2, 'use Ed25519, ES256 or RS256');
  box.run('relevi list --ledger other').expect(2, 'no ledger in other; run `relevi init`');
  assert.ok(!box.exists('other'));
});

sqliteTest('the ledger is --ledger, RELEVI_LEDGER or .relevi, and its folder can move', (t) => {
  const box = new Sandbox(t).init();
  fs.renameSync(box.path('.relevi'), box.path('moved'));
  box.decide('a', 'prod', image(1)).expect(2, 'no ledger in .relevi');
  box.env.RELEVI_LEDGER = 'moved';
  box.decide('a', 'prod', image(1)).expect(0);
  box.run('relevi --ledger elsewhere list').expect(2, 'no ledger in elsewhere');
});

test('without a policy, decide allows, says so, and records the null snapshot', (t) => {
  const box = new Sandbox(t).init();
  box.decide('a', 'prod', image(1)).expect(0, 'ALLOWED: a to prod', 'no policy is active');
  const { content } = box.records().at(-1);
  assert.deepEqual(content.policySnapshot,
    { bundleHash: null, bundleYaml: null, capturedAt: content.generatedAt });
  assert.deepEqual(content.decision, { result: 'allow', reasons: ['no policy is active'], gates: [] });
  box.run('relevi decide --release a --env prod').expect(2, '--requester');
});

test('IDs are derived from the tenant and the name', (t) => {
  const [box, twin] = [1, 2].map(() => new Sandbox(t).init('--tenant', 'acme'));
  const { tenantId, content } = box.decide('a', 'prod', image(1), '--target', 'web-1', '--json',
    '--approver', 'Lead <LEAD@Example.com>').expect(0).json;
  assert.equal(twin.records()[0].tenantId, tenantId);
  assert.deepEqual(
    [content.release, content.environment, ...content.environment.targets,
      ...content.actors.approvers].map(({ id }) => id),
    ['release:a', 'environment:prod', 'target:web-1', 'person:lead@example.com']
      .map((name) => uuid5(tenantId, name)));
});

test('a release is its digests', (t) => {
  const box = new Sandbox(t).init();
  const both = [image(1), '--file', `config=${box.write('config', 'x')}`];
  box.decide('a', 'prod').expect(2, 'release a is new');
  const { release } = box.decide('a', 'staging', both, '--json').expect(0).json.content;
  assert.deepEqual(release.components.map(({ digest }) => digest), [fakeDigest(1), hash('x')]);
  assert.deepEqual(box.decide('a', 'prod', '--json').expect(0).json.content.release, release);
  box.decide('a', 'prod', both).expect(0);
  box.decide('a', 'prod', image(1)).expect(1, 'more components', '[release.conflict]');
  box.decide('a', 'prod', both, '--file', 'more=config').expect(1, 'has no component more');
  box.decide('a', 'prod', image(2)).expect(1, `has api at ${fakeDigest(1)}, not ${fakeDigest(2)}`);
  const refusal = box.record('deployment', 'a', 'prod', image(2), '--override', 'x', '--json');
  assert.equal(refusal.expect(1, 'release.conflict').json.error.code, 'release.conflict');
  assert.equal(box.records().length, 4);
});

test('record repeats the decision that it rests on', (t) => {
  const box = new Sandbox(t).init();
  box.decide('a', 'prod', image(1)).expect(0);
  const decision = box.decide('a', 'prod', '--target', 'web-1', '--target', 'web-2', '--json',
    '--approver', 'Lead <lead@example.com>').expect(0).json;
  const { content } = box.record('deployment', 'a', 'prod', '--status', 'failed', '--json')
    .expect(0).json;
  assert.deepEqual([content.decisionEvidenceId, content.decisionEvidenceHash],
    [decision.id, decision.contentHash]);
  for (const member of ['promotionId', 'release', 'environment', 'actors', 'decision']) {
    assert.deepEqual(content[member], decision.content[member]);
  }
  assert.equal(content.execution.status, 'failed');
  assert.equal(content.timeline.completedAt, content.generatedAt);
  assert.equal(content.policySnapshot, undefined);
  assert.deepEqual(box.record('deployment', 'a', 'prod', '--target', 'web-2', '--json').expect(0)
    .json.content.environment.targets, decision.content.environment.targets.slice(1));
});

test('record refuses unless the latest decision allows that environment and target', (t) => {
  const box = new Sandbox(t).init();
  box.record('deployment', 'a', 'prod').expect(1, '[decision.missing]');
  box.decide('a', 'staging', image(1), '--target', 'web-1').expect(0);
  box.record('deployment', 'a', 'prod').expect(1, 'no decision allows a in prod');
  box.record('deployment', 'a', 'staging', '--target', 'db').expect(1, '[decision.other_target]');
  deny(box, 'a', 'staging');
  box.record('deployment', 'a', 'staging').expect(1, 'record 2, denies it', '[decision.denied]');
  box.record('deployment', 'a', 'staging', '--status', 'ok').expect(2, 'succeeded or failed');
  assert.equal(box.records().length, 3);
});

test('an override is recorded as such, and shows everywhere', (t) => {
  const box = new Sandbox(t).init();
  const emergency = ['--override', 'outage 42'];
  box.record('deployment', 'a', 'prod', emergency, image(1)).expect(2, 'say who overrides');
  box.record('deployment', 'a', 'prod', '--override', ' ').expect(2, '--override needs a reason');
  box.record('deployment', 'a', 'prod', emergency, image(1), '--requester', REQUESTER)
    .expect(0, 'OVERRIDE: outage 42');
  deny(box, 'a', 'prod');
  box.record('deployment', 'a', 'prod', emergency).expect(0);
  const deployments = box.records('--type', 'deployment');
  assert.deepEqual(
    deployments.map(({ content: c }) => [c.override, c.decision, c.decisionEvidenceId]),
    ['no decision covers this', 'tests failed'].map((reason) =>
      [{ reason: 'outage 42' }, { result: 'deny', reasons: [reason], gates: [] }, undefined]));
  box.run('relevi list').expect(0, 'succeeded (OVERRIDE)');
  box.run('relevi show 1').expect(0, /OVERRIDE +outage 42/);
  box.run('relevi verify').expect(0, '2 packets recorded as an override');
});

test('a rollback goes only to a release that once deployed there successfully', (t) => {
  const box = new Sandbox(t).init();
  box.ship('a', 'staging', image(1));
  box.decide('a', 'prod').expect(0);
  box.record('deployment', 'a', 'prod', '--status', 'failed').expect(0);
  box.record('rollback', 'a', 'prod').expect(1, '[rollback.never_deployed]');
  box.record('rollback', 'a', 'prod', '--override', 'x').expect(1, '[rollback.never_deployed]');
  const deployed = box.ship('a', 'prod');
  box.ship('b', 'prod', image(2));
  const { packetType, content } = box.record('rollback', 'a', 'prod', '--json').expect(0).json;
  assert.equal(packetType, 'rollback');
  assert.equal(content.rollback.restoredEvidenceId, deployed.id);
  assert.equal(content.previousEvidenceHash, deployed.contentHash);
  deny(box, 'a', 'prod');
  box.record('rollback', 'a', 'prod').expect(1, '[decision.denied]');
});

test('an A/B promotion records the other release and the share', (t) => {
  const box = new Sandbox(t).init();
  const { id } = box.ship('a', 'prod', image(1)).content.release;
  box.decide('b', 'prod', image(2)).expect(0);
  const promote = (other, share) =>
    box.record('ab-promotion', 'b', 'prod', '--other-release', other, '--traffic', share, '--json');
  assert.deepEqual(promote('a', '12.5%').expect(0).json.content.abPromotion,
    { otherRelease: { id, name: 'a' }, trafficPercent: 12.5 });
  promote('a', '101').expect(2, 'from 0 to 100');
  promote('b', '10').expect(2, 'must differ');
  promote('c', '10').expect(2, 'has no release c');
  box.record('ab-promotion', 'b', 'prod').expect(2, 'needs --other-release NAME');
});

test('a retry with the same idempotency key records once', async (t) => {
  const box = new Sandbox(t).init();
  const key = ['--idempotency-key', 'job-secret-7', '--json'];
  const decision = box.decide('a', 'prod', image(1), key).expect(0).json;
  assert.deepEqual(box.decide('a', 'prod', image(1), key).expect(0, 'Already recorded').json, decision);
  const racing = await Promise.all([1, 2, 3, 4].map((attempt) => box.start(['relevi', 'record',
    'deployment', '--release', 'a', '--env', 'prod', '--run-id', `attempt-${attempt}`, key])));
  assert.equal(new Set(racing.map((result) => result.expect(0).json.id)).size, 1);
  box.record('deployment', 'a', 'prod', '--status', 'failed', key).expect(1, 'idempotency.conflict');
  box.decide('a', 'staging', key).expect(1, 'idempotency.conflict');
  box.decide('a', 'prod', image(2), key).expect(1, 'release.conflict');
  assert.equal(box.records().length, 3);
  assert.doesNotMatch(JSON.stringify(box.records()), /job-secret/);
  deny(box, 'a', 'prod');
  box.decide('a', 'prod', key).expect(1, 'idempotency.outdated');
});

test('names are one clean line, and any other text stays text', (t) => {
  const box = new Sandbox(t).init();
  for (const [name, cause] of [['a\r', 'white space'], ['a\x1b[1m', 'invisible character, U+001B'],
    ['\ufeffa', 'U+FEFF'], ['a'.repeat(256), 'longer than 255 bytes']]) {
    box.decide(name, 'prod', image(1)).expect(2, 'release name', cause);
  }
  const name = 'リリース \'); DROP TABLE records; -- %s $1';
  box.decide(name, 'prod', image(1)).expect(0);
  box.record('deployment', name, 'prod', '--override', 'two\nlines').expect(0, 'two\\nlines');
  assert.equal(box.records('--release', name).length, 2);
});
