// Every kind of record in one ledger, written through a server beside another tenant.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Fleet, claim } from './support/fleet.js';
import { IMAGE } from './support/policies.js';
import { PastForge } from './support/receipts.js';
import { Sandbox } from './support/sandbox.js';

const AUTHORIZE = 'relevi authorize --actor bot --tool migrate --intent index';
const POLICY = `version: 1
environments: {prod: {gates: []}}
actions: {migrate: {actors: [bot], redaction: NONE}}
`;

function oldLedger(text) {
  const forge = new PastForge().daysAgo(400);
  forge.decide('old', 'prod', (content) => {
    content.execution.artifacts = [{ type: 'log', name: 'log', contentHash: forge.attach(text) }];
  });
  return forge;
}

test('a ledger with every kind of record prunes alone, and comes back whole from its bundle', async (t) => {
  const box = oldLedger('the same bytes').restore(new Sandbox(t));
  const tenant = box.records()[0].tenantId;
  const neighbour = ['--tenant', 'neighbour'];
  box.ok(['relevi', 'init', neighbour, '--add']);
  box.write('log', 'the same bytes');
  box.decide('r', 'prod', neighbour, IMAGE, '--attach', 'log=log').expect(0);
  box.env.RELEVI_TENANT = tenant;
  const fleet = new Fleet(t, { box });
  const [owner, pipeline] = ['owner', 'pipeline'].map((role) => fleet.as(fleet.token(`the-${role}`, role)));

  owner.ok(['relevi', 'policy', 'set', owner.write('policy.yaml', POLICY)]);
  assert.equal(pipeline.ok(AUTHORIZE).stderr, '', 'without arguments, no certificate is missed');
  owner.ok('openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=Audit '
    + '-keyout k -out c');
  owner.ok('relevi settings set --certificate c');
  const packet = fleet.ship('v1');
  await fleet.report(claim(packet, 'drift'));
  const receipt = pipeline.ok(`${AUTHORIZE} --arg v=42 --json`).json;
  owner.ok('relevi key rotate');
  owner.ok(['relevi', 'replay', receipt.id]);
  owner.run('relevi prune').expect(0, 'PRUNED: 1 attachment');
  await fleet.report(claim(packet));
  (await (await fleet.agent().install('v1')).do('check')).expect(0, 'CLEAN');
  owner.ok('relevi key recover');
  assert.equal(box.ok(['relevi', 'show', '1', '--attachment', 'log', neighbour]).stdout, 'the same bytes');

  const copy = new Sandbox(t);
  copy.write('trust.json', box.ok('relevi key export').stdout);
  box.ok(['relevi', 'export', '-o', copy.path('all.tar')]);
  for (const command of ['check', 'replay', 'timeline']) {
    copy.ok(`relevi-verify ${command} all.tar --trust trust.json`);
  }
  copy.ok('relevi import all.tar --trust trust.json');
  copy.ok('relevi verify --trust trust.json');
  assert.deepEqual(copy.records(), box.records());
  assert.deepEqual([...new Set(copy.records().map(({ packetType }) => packetType))].sort(),
    ['action_receipt', 'deployment', 'drift_report', 'key_change', 'policy_change', 'release_decision',
      'replay', 'retention', 'settings_change']);
  const stored = ['relevi', 'show', receipt.id, '--attachment', 'arguments'];
  assert.equal(copy.ok(stored).stdout, box.ok(stored).stdout);
  copy.run('relevi show 1 --attachment log').expect(2, 'it was pruned');
});
