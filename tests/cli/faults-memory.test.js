// Failed allocations: never a false yes, a false no, or evidence with something missing.
import assert from 'node:assert/strict';
import { LEDGER_CASES, OUTPUT_CASES, withLedger } from './support/fault-cases.js';
import { sweepTest } from './support/faults.js';
import { Forge, hash } from './support/forge.js';
import { Host, PLACE } from './support/host.js';
import { OUT_OF_MEMORY, sweepMemory } from './support/memory-sweep.js';
import { junitOf, policyOf } from './support/policies.js';
import { forgePolicy } from './support/receipts.js';
import { Sandbox } from './support/sandbox.js';

const verifying = (command, bundle) => ['relevi-verify', command, bundle, '--trust', 'trust.json', '--json'];

// Past 64 records, threads do the checking.
function withHistory(t, size, spoil = () => {}) {
  const box = new Sandbox(t);
  const forge = new Forge();
  box.write('trust.json', forge.key.pem);
  while (forge.records.length < size) forge.decide(`r${forge.records.length}`, 'prod');
  spoil(forge.records.at(-1), forge.records[0]);
  return { box, command: verifying('check', forge.write(box)) };
}

const tampered = (size) => (t) => ({ status: 1, says: 'signature.invalid',
  ...withHistory(t, size, (last, first) => { last.signature = first.signature; }) });

// A decision that was allowed, though its own test report has a failure.
function diverging(t) {
  const box = new Sandbox(t);
  const forge = new Forge();
  const yaml = policyOf('{type: tests, max_failed: 0}');
  box.write('trust.json', forge.key.pem);
  forgePolicy(forge, yaml);
  forge.decide('a', 'prod', (content) => {
    content.decision.gates = [{ type: 'tests', name: 'tests', status: 'passed', message: '', details: {} }];
    content.policySnapshot = { bundleHash: hash(yaml), bundleYaml: yaml, capturedAt: forge.now };
    content.facts = { tests: { total: 2, failed: 0, skipped: 0 } };
    content.execution.artifacts.push({ type: 'junit', name: 'j', contentHash: forge.attach(junitOf(1, 1)) });
  });
  return { box, command: verifying('replay', forge.write(box)), status: 1, says: 'inputs_divergence' };
}

function drifted(t) {
  const box = new Host(t);
  box.install(box.directory('site', { 'index.html': 'one', 'css/site.css': 'two' }));
  box.write('site/css/added.css', 'three');
  return { box, command: ['relevi-agent', 'check', PLACE, '--json'], status: 1, says: 'file.added' };
}

const pick = (cases, ...names) => Object.fromEntries(names.map((name) => [name, cases[name]]));
const CASES = {
  'check of a valid bundle'(t) {
    const box = withLedger(t);
    box.ok('relevi key rotate --algorithm ES256');
    box.ok('relevi export -o all.tar.gz');
    return { box, command: verifying('check', 'all.tar.gz') };
  },
  'check of a tampered bundle': tampered(3),
  'check of a long bundle': (t) => withHistory(t, 150),
  'check of a long tampered bundle': tampered(150),
  'replay that diverges': diverging,
  'check of a host that has drifted': drifted,
  ...pick(LEDGER_CASES, 'decide that denies', 'decide that allows', 'import', 'key rotate'),
  ...pick(OUTPUT_CASES, 'export', 'apply'),
};

for (const [name, prepare] of Object.entries(CASES)) {
  sweepTest(`short of memory, ${name} gives up`, (t) => sweepMemory(t, prepare(t)));
}

// No injector: the kernel refuses, and so it does for stacks and mappings.
sweepTest('under a real limit on memory, a check gives up or gives its usual answer', (t) => {
  const { box, command, says } = tampered(150)(t);
  const usual = box.run(command).expect(1, says);
  let refusals = 0;
  for (let kib = 256, answers = 0; answers < 8; kib = Math.ceil(kib * 1.08)) {
    assert.ok(kib < 1 << 20, 'it never ran out, or never had enough');
    const result = box.run(['prlimit', `--data=${kib * 1024}`, command]);
    if (refusals === 0 && result.status !== 3) continue; // too little to load the program
    if (result.status === 3) {
      result.expect(3, OUT_OF_MEMORY);
      refusals++;
    } else {
      assert.equal(result.expect(1, says).stdout, usual.stdout);
      answers++;
    }
  }
});
