// relevi policy set, check and show.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Forge, hash } from './support/forge.js';
import { IMAGE, policyOf, setPolicy } from './support/policies.js';
import { REQUESTER, Sandbox, savedForms } from './support/sandbox.js';
import { sqliteTest } from './support/stores.js';

test('setting a policy appends a signed change, which later decisions carry verbatim', (t) => {
  const box = new Sandbox(t).init();
  box.run('relevi policy show').expect(1, '[policy.none]');
  const first = setPolicy(box, '{type: approval}');
  const yaml = `# Größe\r\n${policyOf('{type: tests}')}`;
  const change = box.ok(['relevi', 'policy', 'set', box.write('p.yaml', yaml), '--reason', 'audit',
    '--requester', REQUESTER, '--json']).json;
  assert.equal(change.packetType, 'policy_change');
  assert.deepEqual(change.content.policy, { bundleHash: hash(yaml), bundleYaml: yaml, reason: 'audit',
    previousHash: first.content.policy.bundleHash,
    requester: { name: 'Pipeline', email: 'ci@example.com' } });
  assert.equal(box.ok('relevi policy show').stdout, yaml);
  const { policySnapshot } = box.decide('a', 'staging', IMAGE, '--json').expect(0).json.content;
  assert.deepEqual([policySnapshot.bundleHash, policySnapshot.bundleYaml], [hash(yaml), yaml]);
  box.ok('relevi verify');
});

test('a policy means the same however it was saved or spelled', (t) => {
  const box = new Sandbox(t).init();
  const yaml = 'version: 1\nenvironments:\n  no: &strict\n    gates:\n      - type: freeze\n' +
    '        from: 1 Jan 2020\n        to: 31.12.2999\n  1.10: *strict\n';
  for (const bytes of Object.values(savedForms(yaml))) {
    box.ok(['relevi', 'policy', 'set', box.write('p.yaml', bytes)]);
    for (const name of ['no', '1.10']) box.decide('a', name, IMAGE).expect(1, 'is inside the freeze');
  }
});

sqliteTest('a mistake is an error with its line and a suggestion, and changes nothing', (t) => {
  const box = new Sandbox(t).init();
  const onLine6 = [
    ['{type: aproval}', 'unknown gate type "aproval"; did you mean "approval"?'],
    ['{type: canary}', 'unknown gate type "canary"; use approval, artifact'],
    ['{type: approval, requried: 2}', 'unknown key "requried"; did you mean "required"?'],
    ['{type: approval, required: 2, required: 1}', 'duplicate key "required", first on line 6'],
    ['{type: approval, required: 0}', 'required must be 1 or more'],
    ['{type: approval, required: two}', 'required: "two" is not a whole number'],
    ['{type: approval, required: }', 'required: give it one value'],
    ['{type: approval, from: []}', 'from: the list is empty'],
    ['{type: approval, from: [*@example.com]}', 'in quotes'],
    ['{type: source, branches: [!main ]}', 'YAML tags are not used here'],
    ['{type: source, clean: maybe}', 'clean: "maybe" is not true or false'],
    ['{required: 2}', 'a gate needs a type'],
    ['{type: freeze, from: 2026-02-30, to: 2026-03-01}', '"2026-02-30" is not a day in the calendar'],
    ['{type: freeze, from: 01/02/2026, to: 2026-03-01}', 'ambiguous'],
    ['{type: freeze, from: 2026-12-23, to: 2026-01-02}', 'the freeze ends before it starts'],
    ['{type: freeze, from: 2026-12-23}', '"to" is missing'],
    ['{type: schedule, days: [mon], zone: Europe/Berln}', 'has no "Europe/Berln"'],
    ['{type: schedule, days: [mon], zone: Europe/../UTC}', 'has no "Europe/../UTC"'],
    ['{type: schedule, days: [thurs]}', 'did you mean "thu"?'],
    ['{type: schedule, hours: "9-5"}', 'not a range of hours'],
    ['{type: schedule, hours: "09:00-24:30"}', 'not a range of hours'],
    ['{type: schedule}', 'a schedule needs days or hours'],
    ['{type: vulnerabilities, max: {critcal: 0}}', 'did you mean "critical"?'],
    ['{type: vulnerabilities, max: {}}', 'max needs a limit'],
    ['{type: vulnerabilities, max: 0}', 'expected keys with values'],
    ['{type: vulnerabilities, max: {high: 0}, except: [{id: CVE-1}]}', '"until" is missing'],
    ['{type: promoted_from, environment: prod}', 'cannot be promoted from itself'],
    ['{type: promoted_from, environment: staging, min_age: 2}', 'not a length of time'],
    ['{type: fact, fact: coverage, min: "80,5"}', 'not a number'],
    ['{type: external}', 'needs the engine\'s name'],
  ].map(([gate, message]) => [policyOf(gate), 'line 6: ', message]);
  for (const [yaml, ...messages] of [...onLine6,
    ['version: 1\nenvironments:\n  prod: {gates: []}\n  prod: {gates: []}\n', 'line 4: duplicate key'],
    ['version: 1\nenvironments:\n  prod:\n    gates:\n', 'line 4: gates must be a list'],
    ['version: 1\nenvironments:\n  prod:\n    gate: []\n', 'line 4: ', 'did you mean "gates"?'],
    ['version: 1\nenviroments: {}\n', 'line 2: ', 'did you mean "environments"?'],
    ['version: 1\nenvironments: [prod]\n', 'line 2: environments must map'],
    ['version: 2\nrules: []\n', 'line 1: this relevi reads "version: 1" only'],
    ['version: 1\nenvironments:\n\tprod: {}\n', 'line 3: bad YAML', 'not tabs'],
    [`${policyOf('{type: tests}')}---\nversion: 1\n`, 'line 7: a second YAML document'],
    ['# nothing\n', 'the file is empty'],
  ]) {
    box.write('bad.yaml', yaml);
    box.run('relevi policy check bad.yaml').expect(2, 'relevi: bad.yaml: ', ...messages);
  }
  box.write('bad.yaml', onLine6[0][0]);
  box.run('relevi policy set bad.yaml').expect(2, 'line 6');
  assert.equal(box.records().length, 1);
});

sqliteTest('check needs no ledger, and warns of a promotion from an unlisted environment', (t) => {
  const box = new Sandbox(t);
  box.write('p.yaml', policyOf('{type: promoted_from, environment: stagin}'));
  const { json } = box.run('relevi policy check p.yaml --json').expect(0, 'promoted from stagin, which');
  assert.deepEqual(json.gateCounts, { staging: 0, prod: 1 });
});

test('while a policy is active, sign needs --override', (t) => {
  const box = new Sandbox(t).init();
  box.decide('a', 'prod', IMAGE).expect(0);
  setPolicy(box, '{type: approval}');
  box.write('in.json', { release: { name: 'a' }, environment: { name: 'prod' },
    actors: { requester: { name: 'Pipeline' } }, decision: { result: 'allow' },
    override: { reason: 'in the file' } });
  for (const type of ['release_decision', 'deployment', 'rollback', 'ab_promotion']) {
    box.run(`relevi sign in.json --type ${type}`).expect(1, '[policy.active]');
    box.run(`relevi sign in.json --type ${type} --override outage`).expect(0, 'OVERRIDE: outage');
  }
});

test('an active policy that cannot be read never counts as no policy', (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  forge.append('policy_change', { rules: 'of another program' });
  box.write('key.pem', forge.key.privatePem, { mode: 0o600 });
  box.ok(['relevi', 'import', forge.write(box), '--key', 'key.pem']);
  box.decide('a', 'prod', IMAGE).expect(2, 'cannot use the policy of record 1');
});
