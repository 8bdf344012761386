// Several tenants in one store, each with a ledger of its own.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Forge, Key, unpack } from './support/forge.js';
import { DECIDE, IMAGE, restore } from './support/ledgers.js';
import { Sandbox, fakeDigest } from './support/sandbox.js';

const [ACME, BETA] = ['acme', 'beta'].map((name) => ['--tenant', name]);

function shared(t) {
  const box = new Sandbox(t).init(ACME);
  box.ok(['relevi', 'init', BETA, '--add']);
  return box;
}

test('each tenant has its own key, tree, policy, releases and attachments', (t) => {
  const box = shared(t);
  const flags = ['--idempotency-key', 'job', '--json'];
  box.ok(['relevi', 'policy', 'set', ACME,
    box.write('policy.yaml', 'version: 1\nenvironments: {prod: {gates: []}}\n')]);
  const ours = box.decide('a', 'prod', ACME, IMAGE, flags, '--attach', `sbom=${box.write('bom', 'x')}`)
    .expect(0).json;
  box.record('deployment', 'a', 'prod', BETA).expect(1, '[decision.missing]');
  const theirs = box.decide('a', 'prod', BETA, '--image', `api=api@${fakeDigest(2)}`, flags)
    .expect(0).json;
  assert.notEqual(theirs.signerKeyRef, ours.signerKeyRef);
  assert.deepEqual([theirs.content.sequence, theirs.content.previousEvidenceId,
    theirs.content.policySnapshot.bundleYaml], [1, null, null]);
  box.run(['relevi', 'show', ours.id, BETA]).expect(2, `has no record ${ours.id}`);
  for (const [tenant, filter, counts] of [[ACME, [], [3, 1]], [BETA, [], [2, 0]],
    [BETA, ['--release', 'a'], [2, 0]]]) {
    box.ok(['relevi', 'export', tenant, filter, '-o', 'out.tar.gz']);
    const { recordCount, attachmentCount } = unpack(box, 'out.tar.gz').manifest.content;
    assert.deepEqual([recordCount, attachmentCount], counts);
  }
  box.ok(['relevi', 'verify', ACME, '--trust', 'trust.json']);
  box.run(['relevi', 'verify', BETA, '--trust', 'trust.json']).expect(1, 'INVALID');
});

test('among several tenants, one must be named: by flag, variable or ID', (t) => {
  const box = shared(t);
  const { tenantId } = box.records(BETA)[0];
  box.run(DECIDE).expect(2, 'holds several tenants; name one with --tenant');
  box.run([DECIDE, '--tenant', 'gamma']).expect(2, 'has no tenant gamma');
  box.run(['relevi', 'init', BETA, '--add']).expect(2, 'already holds a ledger for this tenant');
  box.run('relevi init').expect(2, 'already holds a ledger', '--add');
  assert.equal(box.records('--tenant', tenantId.toUpperCase())[0].tenantId, tenantId);
  box.env.RELEVI_TENANT = 'beta';
  assert.equal(box.records()[0].tenantId, tenantId);
  assert.notEqual(box.records(ACME)[0].tenantId, tenantId);
});

test('a bundle joins as a tenant, however its writer spelt the ID', (t) => {
  const box = new Sandbox(t).init(ACME);
  const upper = 'ABCDEF00-0000-4000-8000-000000000000';
  for (const [id, named] of [[upper, upper.toLowerCase()], [' Not a UUID', ' Not a UUID']]) {
    const forge = new Forge(new Key(), id);
    forge.ship('a', 'prod');
    restore(box, forge, '--add');
    assert.deepEqual(box.records('--tenant', named), forge.records);
  }
  const twin = new Forge(new Key(), upper.toLowerCase());
  const again = (...flags) => box.run(['relevi', 'import', twin.write(box, 'twin'), '--add',
    '--trust', box.write('twin.pem', twin.key.pem), flags]);
  again().expect(2, 'already holds a ledger for this tenant');
  again(BETA).expect(2, `the bundle is of tenant ${upper.toLowerCase()}, not beta`);
});

test('rows that are moved between tenants are noticed, and other tenants work on', (t) => {
  const box = shared(t);
  box.ok(['relevi', 'init', '--tenant', 'gamma', '--add']);
  box.forceEdit(`DELETE FROM records WHERE tenant = 2; DELETE FROM nodes WHERE tenant = 2;
    UPDATE records SET tenant = 2 WHERE tenant = 1; UPDATE nodes SET tenant = 2 WHERE tenant = 1;
    UPDATE tenants SET seal = (SELECT seal FROM tenants WHERE tenant = 1) WHERE tenant = 2`);
  box.run([DECIDE, BETA]).expect(1, 'changed outside relevi', '[ledger.damaged]');
  box.ok([DECIDE, '--tenant', 'gamma']);
});
