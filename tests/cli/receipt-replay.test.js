// Receipts that are correctly signed, and false.
import assert from 'node:assert/strict';
import test from 'node:test';
import { hash, omitted } from './support/forge.js';
import { PastForge, forgePolicy, forgeReceipt, forgeRetention } from './support/receipts.js';
import { Sandbox } from './support/sandbox.js';
import { assertInvalid, check } from './support/verdicts.js';

const POLICY = 'version: 1\nactions:\n' +
  '  migrate: {actors: bot, scope: db:staging, redaction: PARTIAL, store: [table]}\n';
const OTHER = hash('other');

function forged(box, edits) {
  const forge = new PastForge();
  box.write('trust.json', forge.key.pem);
  forgePolicy(forge, POLICY);
  forgeReceipt(forge, POLICY, edits);
  forge.write(box);
  return forge;
}

const replay = (box, ...flags) => box.run(['relevi-verify', 'replay', 'bundle', '--trust', 'trust.json',
  flags]);
const store = (name) => (content) => {
  content.action.arguments.push({ name, keyedHash: `hmac-${OTHER}`, stored: true });
  content.execution.artifacts.push({ type: 'arguments', name: 'arguments.cms', contentHash: OTHER });
  content.receipt.inputs_redaction_policy = 'PARTIAL';
};

test('a sound receipt replays, in a partial bundle too, and is counted apart from decisions', (t) => {
  const box = new Sandbox(t);
  const forge = forged(box, { after: (content) => { content.receipt.policy_decision_ref.later = 1; } });
  const report = replay(box, '--json').expect(0).json;
  assert.deepEqual([report.total_entries, report.replayed_receipts, report.matched_receipts, report.is_clean],
    [0, 1, 1, true]);
  replay(box, '--to-sequence', '1').expect(3, 'NOTHING REPLAYED');
  replay(box, '--policy', box.write('p.yaml', 'version: 1\nenvironments: {}\n'))
    .expect(1, 'receipt for migrate: verdict_divergence', 'does not list tool migrate');
  const lines = [forge.records[0], omitted(forge.records, 1), forge.records[2]];
  forge.write(box, 'bundle', { lines, manifest: forge.manifest({ lines, scope: { from: forge.now } }) });
  replay(box).expect(0, '1 of 1 receipts match');
});

test('a receipt that contradicts itself or its place is invalid', (t) => {
  const box = new Sandbox(t);
  const set = (members) => ({ after: (content) => Object.assign(content.receipt, members) });
  const reference = (members) => ({ after: (content) =>
    Object.assign(content.receipt.policy_decision_ref, members) });
  const contradictions = [
    ...['receipt_id', 'timestamp', 'tenant_id', 'actor_id', 'intent_hash'].map((name) =>
      [set({ [name]: OTHER }), name]),
    [set({ capability_granted: null }), 'capability_granted'],
    [set({ capability_granted: { tool_name: 'migrate', scope: ['db:prod'] } }), 'scope'],
    [{ before: (content) => { content.decision.result = 'deny'; },
      ...set({ capability_granted: { tool_name: 'migrate', scope: ['db:staging'] } }) },
        'capability_granted'],
    [reference({ decision: 'DENY' }), 'its decision'],
    [reference({ policy_version: OTHER }), 'policy_version'],
    [{ after: (content) => { content.facts.custom.a = '1'; } }, 'eval_trace_id'],
    [{ before: (content) => { content.timeline.decidedAt = '2019-01-01T00:00:00.000Z'; } }, 'timestamp'],
    [{ before: (content) => { content.decision.gates[0].status = 'failed'; } }, 'allows with a failed gate'],
    [{ before: (content) => { content.policySnapshot = { bundleHash: null, bundleYaml: null }; } },
      'no policy'],
    [{ before: (content) => { content.action.actor = 'ops@example.com'; } }, 'not its requester'],
    [{ before: store('table'), ...set({ inputs_redaction_policy: 'FULL' }) }, 'yet it stores'],
    [{ before: store('table'), after: (content) => content.execution.artifacts.pop() }, 'disagree'],
    [{ before: (content) => content.action.arguments.push({ name: 'a', keyedHash: null, stored: true }) },
      'withheld and stored'],
  ];
  for (const [edits, message, code = 'receipt.contradiction'] of [...contradictions,
    [set({ health_snapshot_id: OTHER }), 'health_snapshot_id', 'receipt.misplaced'],
    [{ after: (content) => { content.policySnapshot.bundleYaml += '#'; } }, 'bundleYaml',
      'content.policy_hash'],
    [{ after: (content) => delete content.action }, 'content.action is missing', 'content.malformed'],
    [{ after: (content) => delete content.policySnapshot }, 'content.policySnapshot is missing',
      'content.malformed'],
  ]) {
    forged(box, edits);
    assert.match(assertInvalid(box, [`record 2 ${code}`]).problems[0].message, new RegExp(message));
  }
  replay(box).expect(1, 'INVALID');
});

test('an edit before a receipt is not blamed on the receipt', (t) => {
  const box = new Sandbox(t);
  const forge = forged(box);
  forge.write(box, 'bundle', { lines: [forge.records[0], forge.records[2]] });
  assert.ok(!check(box, 'bundle', '--json').expect(1, 'sequence.gap').stdout.includes('receipt.'));
});

const LAX = 'version: 1\nactions: {migrate: {actors: "*", scope: "*"}}\n';
for (const [what, before, reason, field] of [
  ['an actor who is not listed', (content) =>
    { content.action.actor = 'intruder'; }, 'verdict_divergence', 'decision.result'],
  ['a scope that is not listed', (content) =>
    { content.action.scope = ['db:prod']; }, 'verdict_divergence', 'decision.result'],
  ['a gate left out', (content) => content.decision.gates.pop(), 'policy_divergence', 'decision.gates'],
  ['a policy that was not active', (content) =>
    Object.assign(content.policySnapshot, { bundleYaml: LAX, bundleHash: hash(LAX) }),
    'policy_divergence', 'policySnapshot.bundleHash'],
  ['more stored than the policy names', store('other'), 'policy_divergence', 'action.arguments'],
  ['arguments stored with no certificate', store('table'), 'policy_divergence',
    'receipt.inputs_redaction_policy'],
  ['settings that were not in force', (content) => { content.action.settingsEvidenceId = content.id; },
    'policy_divergence', 'action.settingsEvidenceId'],
]) {
  test(`both kinds of replay refuse a receipt with ${what}`, (t) => {
    const box = new Sandbox(t);
    const forge = forged(box, { before });
    const { mismatches: [mismatch], is_clean: clean } = replay(box, '--json').expect(1, reason).json;
    assert.deepEqual([clean, mismatch.sequence, mismatch.tool, mismatch.release,
      mismatch.differences[0].field],
      [false, 2, 'migrate', null, field]);
    forge.restore(box).run('relevi replay 2').expect(1, 'receipt 2 is invalid', 'does not replay');
    assert.equal(box.records().length, 3);
  });
}

test('retention and settings records must make sense too', (t) => {
  const box = new Sandbox(t);
  for (const [append, code] of [
    [(forge) => forgeRetention(forge, [], { cutoff: forge.now }), 'retention.contradiction'],
    [(forge) => forgeRetention(forge, ['x']), 'content.malformed'],
    [(forge) => forge.append('retention'), 'content.malformed'],
    [(forge) => forge.append('settings_change', { settings: { retentionDays: 0, certificate: null } }),
      'content.malformed'],
  ]) {
    const forge = new PastForge();
    append(forge);
    box.write('trust.json', forge.key.pem);
    forge.write(box);
    assertInvalid(box, [`record 1 ${code}`]);
  }
});
