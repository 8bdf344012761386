// The commands that write, for the tests that make them fail. Each case prepares a sandbox and gives:
//   command   what is made to fail; `status` is its usual one, if that is not 0
//   state     looks at what there is, and fails unless that is whole
//   next      a command that must work once it has taken effect
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { hash } from './forge.js';
import { Host, PLACE, TARGET } from './host.js';
import { IMAGE, junitOf, policyOf, scanOf } from './policies.js';
import { PastForge } from './receipts.js';
import { REQUESTER, Sandbox } from './sandbox.js';

const deciding = (release, ...flags) => ['relevi', 'decide', '--release', release, '--env', 'prod',
  '--requester', REQUESTER, IMAGE, flags];
const REPORTS = ['--scan', 'scan.json', '--junit', 'junit.xml'];
const POLICY = policyOf('{type: tests, max_failed: 0}', '{type: vulnerabilities, max: {critical: 0}}') +
  'actions:\n  migrate: {actors: [bot], scope: ["db:*"]}\n';

// A ledger with a policy, and one deployment that has attachments.
export function withLedger(t) {
  const box = new Sandbox(t).init();
  box.ok(['relevi', 'policy', 'set', box.write('policy.yaml', POLICY)]);
  box.write('scan.json', scanOf([['CVE-2026-1', 'LOW']]));
  box.write('junit.xml', junitOf(2));
  box.ship('a', 'prod', IMAGE, REPORTS);
  return box;
}

function untar(bytes) {
  const members = {};
  for (let at = 0; bytes[at]; ) {
    const size = parseInt(bytes.toString('latin1', at + 124, at + 136), 8);
    members[bytes.toString('latin1', at, bytes.indexOf(0, at))] = bytes.subarray(at + 512, at + 512 + size);
    at += 512 + Math.ceil(size / 512) * 512;
  }
  return members;
}

// An export verifies the ledger, and needs its key. A new key differs from run to run.
async function stateOfLedger(run, box) {
  const exported = await run('relevi export -o state.tar');
  if (exported.status === 2 && /no ledger in .*`relevi init`/.test(exported.stderr)) return 'no ledger';
  exported.expect(0);
  const { 'records.jsonl': lines, ...others } = untar(fs.readFileSync(box.path('state.tar')));
  return { attachments: Object.keys(others), records: lines.toString().trim().split('\n').map(JSON.parse)
    .map(({ content, contentHash }) => content.key?.action ?? contentHash) };
}

const onLedger = (box, command, more) =>
  ({ box, command, state: stateOfLedger, next: deciding('next', REPORTS), ...more });
const appending = (prepare, more) => (t) => {
  const box = withLedger(t);
  return onLedger(box, prepare(box), more);
};

// The file is there already, and must be replaced whole or not at all.
const writing = (file, command, prepare = () => {}) => (t) => {
  const box = withLedger(t);
  prepare(box);
  box.write(file, 'what was here');
  return { box, command, next: command, state: () => hash(fs.readFileSync(box.path(file))) };
};

const starting = (box, command) =>
  onLedger(box, command, { next: ['relevi', 'policy', 'set', box.write('new.yaml', POLICY + '# new\n')] });

export const LEDGER_CASES = {
  init: (t) => starting(new Sandbox(t), 'relevi init'),
  'policy set': appending((box) =>
    ['relevi', 'policy', 'set', box.write('new.yaml', policyOf('{type: tests, max_failed: 1}'))]),
  'decide that allows': appending((box) => deciding('b', REPORTS, '--json', '--dir', 'site=site', '--attach',
    `sbom=${box.write('site/bom', 'a part\n'.repeat(1500))}`)),
  'decide that denies': appending((box) => deciding('b', '--json',
    '--scan', box.write('bad.json', scanOf([['CVE-2026-1', 'LOW'], ['CVE-2026-2', 'CRITICAL']])),
    '--junit', box.write('bad.xml', junitOf(1, 1))), { status: 1 }),
  record: appending((box) => ['relevi', 'record', 'rollback', '--release', 'a', '--env', 'prod', '--log',
    box.write('log', 'rolled back\n')]),
  sign: appending((box) => ['relevi', 'sign', '--type', 'release_decision', '--override', 'urgent',
    box.write('in.json', {
    release: { name: 'b', components: [{ name: 'api', digest: hash('b') }] }, environment: { name: 'qa' },
    actors: { requester: { name: 'Pipeline', email: 'ci@example.com' } }, decision: { result: 'allow' } })]),
  authorize: appending(() => 'relevi authorize --actor bot --tool migrate --scope db:qa --intent index'),
  'settings set': appending(() => 'relevi settings set --retention 7y'),
  'key rotate': appending(() => 'relevi key rotate'),
  'key recover': appending(() => 'relevi key recover --trust trust.json'),
  'token create': appending(() => 'relevi token create ci --role pipeline', {
    state: async (run, box) => [await stateOfLedger(run, box),
      (await run('relevi token list --json')).expect(0).json.map(({ name, status }) => [name, status])] }),
  import(t) {
    const box = withLedger(t);
    box.shell('relevi export -o all.tar.gz; mv .relevi/keys/*.pem key.pem; rm -r .relevi').expect(0);
    return starting(box, 'relevi import all.tar.gz --key key.pem');
  },
  prune(t) {
    const forge = new PastForge().daysAgo(400);
    forge.deploy(forge.decide('old', 'prod'), (content) => content.execution.artifacts.push(
      { type: 'log', name: 'log', contentHash: forge.attach('a line\n'.repeat(1500)) }));
    return onLedger(forge.restore(new Sandbox(t)), 'relevi prune', { next: 'relevi prune' });
  },
};

export const OUTPUT_CASES = {
  export: writing('out.tar.gz', 'relevi export -o out.tar.gz'),
  'export as zip': writing('out.zip', 'relevi export -o out.zip'),
  checkpoint: writing('out.json', 'relevi checkpoint -o out.json'),
  attest: writing('out.json', 'relevi attest 3 -o out.json'),
  report: writing('out.html', 'relevi-verify report all.tar --trust trust.json --type compliance_summary ' +
    '--format html -o out.html', (box) => box.ok('relevi export -o all.tar')),
  apply(t) {
    const box = new Host(t);
    const applying = (name) =>
      ['relevi-agent', 'apply', name, PLACE, '--target', TARGET, '--map', `site=${name}-files`];
    for (const name of ['v1', 'v2', 'v3']) {
      box.release(name, [{ ...box.directory(`${name}-files`, { page: name }), name: 'site' }]);
    }
    box.ok(applying('v1'));
    const state = async (run) => {
      const checked = await run(['relevi-agent', 'check', PLACE, '--json']);
      const [{ release }] = checked.expect(0).json.applications;
      assert.equal(box.sticker.release_name, release);
      return release;
    };
    return { box, command: applying('v2'), state, next: applying('v3') };
  },
};
