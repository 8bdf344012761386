// relevi replay: today's data under a decision's original policy.
import assert from 'node:assert/strict';
import test from 'node:test';
import { hash } from './support/forge.js';
import { IMAGE, junitOf, scanOf, setPolicy } from './support/policies.js';
import { Sandbox } from './support/sandbox.js';
import { directTest } from './support/stores.js';

const THEN = [['CVE-1', 'LOW'], ['CVE-2', 'LOW'], ['CVE-3', 'MEDIUM']];
const TODAY = [['CVE-9', 'CRITICAL'], ['CVE-3', 'MEDIUM'], ['CVE-1', 'LOW']];

function decided(t, findings = THEN) {
  const box = new Sandbox(t).init();
  setPolicy(box, '{type: tests}', '{type: vulnerabilities, max: {critical: 0}}');
  const decision = box.decide('a', 'prod', IMAGE, '--scan', box.write('then', scanOf(findings)),
    '--junit', box.write('j', junitOf(2)), '--fact', 'ticket=CHG-1', '--json').json;
  setPolicy(box, '{type: approval, required: 9}');
  const replay = (...flags) => box.run(['relevi', 'replay', decision.id, flags]);
  return { box, decision, replay };
}

test('with no new data nothing changes, though the policy since has', (t) => {
  const { decision, replay } = decided(t);
  const diff = replay('--json').expect(0).json;
  const { inputsHash } = decision.content;
  assert.deepEqual(diff.inputsHash, { original: inputsHash, replay: inputsHash, changed: false });
  assert.deepEqual([diff.inputs.added, diff.inputs.removed, diff.gates], [[], [], []]);
  replay().expect(0, 'UNCHANGED: allow then, allow with this data');
});

test('inputs are matched by identity, and changed gates are named', (t) => {
  const { box, decision, replay } = decided(t);
  const flags = ['--scan', box.write('today', scanOf(TODAY)), '--fact', 'ticket=CHG-2'];
  const diff = replay(flags, '--json').expect(1, '"changed": true').json;
  const brief = (inputs) => inputs.filter(({ kind }) => kind !== 'attachment')
    .map(({ name, value }) => `${name}=${value}`).sort();
  assert.deepEqual(brief(diff.inputs.added), ['CVE-9=critical', 'ticket=CHG-2']);
  assert.deepEqual(brief(diff.inputs.removed), ['CVE-2=low', 'ticket=CHG-1']);
  assert.deepEqual(brief(diff.inputs.common),
    ['CVE-1=low', 'CVE-3=medium', 'failed=0', 'skipped=0', 'total=2']);
  assert.deepEqual(diff.gates.map(({ type, original, replay: now }) => [type, original, now]),
    [['vulnerabilities', 'passed', 'failed']]);
  assert.deepEqual(diff.result, { original: 'allow', replay: 'deny', changed: true });
  assert.equal(diff.inputsHash.changed, true);

  const { packetType, content } = box.ok(['relevi', 'show', diff.id, '--json']).json;
  assert.deepEqual([packetType, content.mode, content.parentEvidenceId, content.parentEvidenceHash],
    ['replay', 'as_of_replay', decision.id, decision.contentHash]);
  assert.equal(box.ok(['relevi', 'show', diff.id, '--attachment', 'scan']).stdout, scanOf(TODAY));
  replay(flags).expect(1, 'CHANGED: allow then, deny', /added +vulnerability CVE-9 in lib/);
  box.ok('relevi export --release a -o a.tar.gz');
  box.run('relevi-verify check a.tar.gz --trust trust.json').expect(0, 'VALID: 4 records');
});

test('a finding that has gained a fix is not in common', (t) => {
  const { box, replay } = decided(t, [['CVE-1', 'LOW']]);
  replay('--scan', box.write('today', scanOf([['CVE-1', 'LOW', '1.1']])))
    .expect(0, /added +vulnerability CVE-1 in lib: "low", fixable/, /removed +vulnerability CVE-1/);
});

test('a replay authorizes nothing', (t) => {
  const { box, replay } = decided(t, TODAY);
  replay('--scan', box.write('fixed', scanOf([]))).expect(1, 'deny then, allow with this data');
  box.record('deployment', 'a', 'prod').expect(1, '[decision.denied]');
});

test('refusals have stable codes, and record nothing', (t) => {
  const { box, decision, replay } = decided(t);
  // A server signs no snapshot but its own.
  const onStore = box.store.name === 'server' ? ['--ledger', '.relevi'] : [];
  const sign = (members) => box.ok(['relevi', 'sign', box.write('in.json', { ...decision.content,
    ...members }), '--type', 'release_decision', '--override', 'test', '--json', onStore]).json.id;
  const refusals = [
    [replay('--json').json.id, 'nested_replay'],
    [box.record('deployment', 'a', 'prod', '--json').json.id, 'missing_policy_snapshot'],
    [sign({ policySnapshot: undefined }), 'missing_policy_snapshot'],
    [sign({ policySnapshot: { bundleYaml: 'a: [', bundleHash: hash('a: [') } }), 'invalid_snapshot'],
  ];
  const size = box.records().length;
  for (const [id, code] of refusals) {
    const { json } = box.run(['relevi', 'replay', id, '--json']).expect(1, `[unreplayable.${code}]`);
    assert.equal(json.error.code, `unreplayable.${code}`);
  }
  assert.equal(box.records().length, size);
});

directTest('if the record cannot be written, the diff is still printed, with a null ID', (t) => {
  const { box, replay } = decided(t);
  box.ok('rm -r .relevi/keys');
  const { json } = replay('--scan', box.write('today', scanOf(TODAY)), '--json')
    .expect(3, 'the replay was not recorded');
  assert.deepEqual([json.id, json.result.replay], [null, 'deny']);
});
