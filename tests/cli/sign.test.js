// Content composed elsewhere.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import test from 'node:test';
import { hash, inputsHash } from './support/forge.js';
import { Sandbox, fakeDigest, savedForms } from './support/sandbox.js';

const content = (members = {}) => ({
  release: { name: 'a', components: [{ name: 'api', digest: fakeDigest(1) }] },
  environment: { name: 'prod' },
  actors: { requester: { name: 'Pipeline', email: 'ci@example.com' } },
  decision: { result: 'allow' },
  ...members,
});

function setUp(t) {
  const box = new Sandbox(t).init();
  const sign = (input, type = 'release_decision', ...flags) =>
    box.run(['relevi', 'sign', box.write('in.json', input), '--type', type, '--json', flags]);
  return { box, sign };
}

test('relevi fills in chain and integrity, whatever the file says of them', (t) => {
  const { box, sign } = setUp(t);
  const first = sign(content()).expect(0).json;
  const second = sign(content({ sequence: 0, id: first.id, previousEvidenceId: null, ours: [1],
    inputsHash: fakeDigest(2), generatedAt: '2001-01-01T00:00:00.000Z' }), 'deployment',
  '--attach', `sbom=${box.write('bom', 'x')}`).expect(0).json.content;
  assert.deepEqual([second.sequence, second.previousEvidenceId, second.previousEvidenceHash],
    [2, first.id, first.contentHash]);
  assert.equal(second.inputsHash, inputsHash(second));
  assert.ok(second.generatedAt >= first.createdAt);
  assert.deepEqual(second.ours, [1]);
  assert.deepEqual(second.execution.artifacts, [{ type: 'sbom', name: 'bom', contentHash: hash('x') }]);
  box.ok('relevi verify');
});

test('numbers, text and times read back as they were given', (t) => {
  const { box, sign } = setUp(t);
  const timeline = { requestedAt: '2026-05-22T11:01:01.5+02:00' };
  const text = JSON.stringify(content({ timeline, odd: 'a\0b', big: 0 }), null, 1)
    .replace('"big": 0', '"big": [100000000000000000000, 9007199254740992, 0.1234567890123456789]');
  for (const bytes of Object.values(savedForms(text))) {
    const signed = sign(bytes).expect(0).json.content;
    assert.deepEqual([signed.big, signed.odd, signed.timeline.requestedAt],
      [[1e20, 2 ** 53, 0.12345678901234568], 'a\0b', timeline.requestedAt]);
  }
  box.ok('relevi export -o all.tar.gz');
  box.ok('relevi-verify check all.tar.gz --trust trust.json');
});

test('what is wrong with the content is named, and nothing is stored', (t) => {
  const { box, sign } = setUp(t);
  const withNumber = (digits) => JSON.stringify(content({ n: 0 })).replace('"n":0', `\n"n":${digits}`);
  for (const [input, message] of [
    [withNumber('9007199254740993'), 'line 2: the integer 9007199254740993 would be rounded'],
    [withNumber('-123456789012345678901234567890'), 'would be rounded'],
    [withNumber('1,"n":2'), 'duplicate object key'],
    [withNumber(`${'['.repeat(64)}${']'.repeat(64)}`), 'limit of 64 levels'],
    [content({ log: 'x'.repeat(9 << 20) }), 'limit of 8 MiB'],
    [content({ release: { name: 'a', components: Array(1001).fill({}) } }), 'limit of 1000'],
    [[1], 'content must be an object'],
    [content({ actors: undefined }), 'content.actors is missing'],
    [content({ decision: { result: 'yes' } }), 'content.decision.result must be allow or deny'],
    [content({ timeline: { requestedAt: '22/05/2026' } }), 'requestedAt must be an RFC 3339 time'],
    [content({ environment: { name: 'prod', id: '7' } }), 'environment prod is not a UUID'],
    [content({ promotionId: '7' }), 'promotion ID is not a UUID'],
    [content({ packetType: 'rollback' }), 'content.packetType is not release_decision'],
    [content({ tenantId: crypto.randomUUID() }), 'content.tenantId is not'],
    [content({ parentEvidenceId: 'x' }), 'name no record here'],
    [content({ policySnapshot: { bundleHash: fakeDigest(1), bundleYaml: 'x' } }),
      box.store.name === 'server' ? 'says that this server evaluated' : 'bundleHash'],
  ]) {
    sign(input).expect(2, 'in.json: ', message);
  }
  for (const type of ['key_change', 'policy_change', 'manifest', 'seal']) {
    sign(content(), type).expect(2, `cannot sign a ${type}`);
  }
  assert.equal(box.records().length, 1);
});

test('a release keeps its digests, its commit and its ID', (t) => {
  const { sign } = setUp(t);
  const id = crypto.randomUUID();
  const release = (members) => content({ release: { ...content().release, ...members } });
  sign(release({ id, sourceRef: { commitSha: 'c1', dirty: true } })).expect(0);
  const later = sign(release({ sourceRef: { commitSha: 'c1', dirty: false } })).expect(0).json;
  assert.deepEqual([later.content.release.id, later.content.release.sourceRef.dirty], [id, true]);
  sign(release({ sourceRef: { commitSha: 'c2' } })).expect(1, 'is from commit c1, not c2');
  sign(release({ components: [{ name: 'api', digest: fakeDigest(2) }] })).expect(1, 'release.conflict');
  sign(release({ name: 'c', sourceRef: { commitSha: 'c1', dirty: false } })).expect(0);
  assert.equal(sign(release({ name: 'c', sourceRef: { commitSha: 'c1' } })).expect(0)
    .json.content.release.sourceRef.dirty, false);
  sign(release({ id: crypto.randomUUID() })).expect(1, `release a already has the ID ${id}`);
  sign(release({ id, name: 'b' })).expect(1, 'belongs to release a');
});

test('a deployment must truly rest on its decision, or be an override', (t) => {
  const { box, sign } = setUp(t);
  const decision = sign(content()).expect(0).json;
  const resting = (members) => content({ decisionEvidenceId: decision.id, ...members });
  assert.equal(sign(resting(), 'deployment').expect(0).json.content.decisionEvidenceHash,
    decision.contentHash);
  sign(resting({ decision: { result: 'allow', reasons: ['x'] } }), 'deployment')
    .expect(1, 'decision.mismatch');
  sign(resting({ environment: { name: 'staging' } }), 'deployment').expect(1, 'decision.not_allowing');
  const denied = content({ decision: { result: 'deny' } });
  sign(denied, 'deployment').expect(1, 'decision.denied');
  assert.deepEqual(sign(denied, 'deployment', '--override', 'outage').expect(0).json.content.override,
    { reason: 'outage' });
  box.ok('relevi verify');
});

test('a deployment may not contradict the ledger\'s latest decision', (t) => {
  const { sign } = setUp(t);
  const to = (name) => content({ environment: { name: 'prod', targets: [{ name, type: 'host' }] } });
  const { id } = sign(to('web-1')).expect(0).json;
  assert.deepEqual(sign(content({ decisionEvidenceId: id }), 'deployment').expect(0)
    .json.content.environment.targets.map(({ name }) => name), ['web-1']);
  sign({ ...to('db'), decisionEvidenceId: id }, 'deployment').expect(1, 'decision.other_target');
  sign(content({ decision: { result: 'deny' } })).expect(1, '"deny"');
  sign(content(), 'deployment').expect(1, 'decision.denied');
});

test('what rests on an override is an override', (t) => {
  const { box, sign } = setUp(t);
  sign(content(), 'release_decision', '--override', 'outage').expect(0);
  box.record('deployment', 'a', 'prod').expect(0, 'OVERRIDE: outage');
});

test('a deployment on an older decision does not make the release forget its source', (t) => {
  const { box, sign } = setUp(t);
  const from = (sourceRef, name) =>
    content({ release: { ...content().release, sourceRef }, environment: { name } });
  sign(from(null, 'staging')).expect(0);
  sign(from({ commitSha: 'c1', dirty: true }, 'prod')).expect(0);
  box.record('deployment', 'a', 'staging').expect(0);
  sign(from({ commitSha: 'c2', dirty: false }, 'prod')).expect(1, 'is from commit c1');
  box.ok('relevi verify');
});

test('a retry signs once', (t) => {
  const { sign } = setUp(t);
  const retry = (input) => sign(input, 'deployment', '--idempotency-key', 'job-1');
  assert.equal(retry(content()).expect(0).json.id, retry(content()).expect(0).json.id);
  retry(content({ other: 1 })).expect(1, 'idempotency.conflict');
  sign(content(), 'release_decision', '--idempotency-key', 'job-1').expect(0);
  sign(content({ decision: { result: 'deny' } })).expect(1, '"deny"');
  sign(content(), 'release_decision', '--idempotency-key', 'job-1').expect(1, 'idempotency.outdated');
});

test('a deployment is shown with its decision\'s approvers, and any others as claims', (t) => {
  const { box, sign } = setUp(t);
  const person = (name, action) => ({ name, email: `${name.toLowerCase()}@example.com`, action });
  const by = (...approvers) => ({ actors: { ...content().actors, approvers } });
  const decided = [person('Lead', 'approved'), person('Security', 'rejected')];
  const decision = sign(content(by(...decided))).expect(0).json;
  const deploy = (...approvers) => {
    const { id } = sign(content({ ...by(...approvers), decisionEvidenceId: decision.id,
      execution: { status: 'succeeded' } }), 'deployment').expect(0).json;
    box.ok('relevi export -o all.tar');
    box.ok('relevi-agent apply all.tar --trust trust.json --target web-1 --env prod --sticker v.json');
    return [['relevi', 'show', id], 'relevi-agent status --sticker v.json'].map((command) =>
      box.ok(command).stdout.split('\n').filter((line) => /Lead|Security|Chief/.test(line))
        .map((line) => line.trim().replace(/ <.*?>/, '').replace(/ +/, ' ')));
  };
  const backed = [['approved Lead', 'rejected Security'],
    ['approver Lead: approved', 'approver Security: rejected']];
  const claims = ['Chief', 'Security'].map((name) => `CLAIMED ${name}, which its decision does not bear out`);
  assert.deepEqual(deploy(), backed);
  assert.deepEqual(deploy(...decided), backed);
  assert.deepEqual(deploy(person('Chief', 'approved'), person('Security', 'approved')),
    backed.map((lines) => [...lines, ...claims]));
  assert.deepEqual(box.ok('relevi-agent status --sticker v.json --json').json.applications[0].approvers,
    decision.content.actors.approvers);
});
