// Valid evidence, scopes and names that could make a report or a timeline say what is not so.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Fleet } from './support/fleet.js';
import { hash } from './support/forge.js';
import { History, approval, person, readCsv, targets } from './support/history.js';

const table = (document, id) => document.tables.find((found) => found.id === id);
const column = (document, id, title) => table(document, id).rows
  .map(({ cells }) => cells[table(document, id).columns.findIndex((c) => c.title === title)]);
const found = (document, ...kinds) => document.exceptions.filter(({ kind }) => kinds.includes(kind))
  .map(({ sequence, detail }) => `${sequence} ${detail}`);
const approvedBy = (...people) => (c) => { c.actors.approvers = people.map((who) => approval(who)); };
const uncounted = (document) => document.notes.filter((note) => note.startsWith('Not counted'));

test('approvers are the decision\'s in every table, and one that a deployment adds is an exception', (t) => {
  const history = new History();
  const decision = history.at('2026-03-01').decide('shop-1', 'prod', approvedBy(person('Lead')));
  history.at('2026-03-02').deploy(decision, approvedBy(person('Lead'), person('Owner')));
  history.deploy(decision, approvedBy(person('Lead')));
  history.deploy(decision);
  const { report } = history.open(t);
  for (const [flags, rows] of [['--packet 2', 1], ['--type environment_audit --approver-details', 1],
    ['--type change_log --from 2026-03-02 --approver-details', 3]]) {
    const document = report(flags.split(' ')).expect(0).json;
    assert.deepEqual(column(document, 'approvers', 'Person'), Array(rows).fill('Lead <lead@example.com>'));
    assert.deepEqual(found(document, 'contradiction'),
      ['2 It claims approvals that its decision does not have: Owner <owner@example.com>']);
  }
});

test('a deployment neither sheds its decision\'s override nor widens its targets unseen', (t) => {
  const history = new History();
  history.ship('shop-1', 'staging', (c) => { c.override = { reason: 'outage' }; });
  for (const names of [['a'], ['a', 'c'], []]) {
    history.roll('shop-1', 'prod', ['a', 'b'], (c) => { c.environment.targets = targets(...names); });
  }
  history.roll('shop-1', 'test', [], (c) => { c.environment.targets = targets('z'); });
  const { report, timeline } = history.open(t);
  const document = report('--type', 'compliance_summary').expect(0).json;
  assert.deepEqual(found(document, 'override', 'undecided'), ['1 outage', '2 outage',
    ...[6, 8].map((sequence) => `${sequence} It went to targets that its decision does not name`)]);
  timeline('--at', 'now').expect(0, /staging: shop-1.*\n.*OVERRIDE: outage/,
    /prod: shop-1 on all targets.*\n.*NO DECISION/);
});

test('a name that stood for two sets of components is listed with both', (t) => {
  const history = new History();
  history.ship('shop-1', 'staging');
  history.ship('shop-1', 'prod', (c) => { c.release.components[0].digest = hash('other'); });
  const { report, timeline } = history.open(t);
  const document = report('--type', 'release_audit').expect(0).json;
  assert.deepEqual(document.releases.map((r) => [r.components[0].digest, r.wentLiveIn]),
    [[hash('shop-1'), ['staging']], [hash('other'), ['prod']]]);
  assert.deepEqual(found(document, 'contradiction'), ['3 Its release had other components before']);
  assert.deepEqual(timeline('--at', 'now', '--json').json.states[0].state.releases['shop-1'].components,
    { api: hash('other') });
});

test('a rolling deployment replaces a release on each target at its own time', (t) => {
  const history = new History();
  history.at('2026-03-01').roll('shop-1', 'prod', ['a', 'b', 'c']);
  history.roll('blog-1', 'prod', []);
  history.at('2026-03-03T10:00Z').roll('shop-2', 'prod', ['a']);
  history.roll('blog-2', 'prod', ['a']);
  history.at('2026-03-03T14:00Z').roll('shop-2', 'prod', ['b', 'd']);
  history.roll('blog-2', 'prod', []);
  const { timeline } = history.open(t);
  const replaced = (...flags) =>
    readCsv(timeline('--at', '2026-03-03', '--format', 'csv', flags).expect(0).stdout, { columns: true })
      .filter((row) => row['Replaced (UTC)'])
      .map((row) => `${row.Release} ${row.Targets} ${row['Replaced (UTC)'].slice(11, 13)}`);
  assert.deepEqual(replaced(),
    ['shop-1 a 10', 'blog-1 a 10', 'shop-1 b 14', 'blog-1 all targets but a 14', 'blog-2 a 14']);
  assert.deepEqual(replaced('--entity', 'target:b'), ['shop-1 b 14', 'blog-1 all targets but a 14']);
});

test('a report says which exceptions reach into it from before its period', (t) => {
  const history = new History();
  const decision = history.at('2026-03-31').decide('shop-1', 'prod', approvedBy(person('Ci')));
  history.drift('a', 'drifted', { environment: 'prod' });
  history.drift('b', 'clean', { environment: 'prod' });
  history.drift('c', 'unchecked', { environment: 'staging' });
  history.at('2026-04-01').deploy(decision);
  const { report } = history.open(t);
  const notes = (...flags) => uncounted(report(flags).expect(0).json);
  const behind = 'Not counted: the exceptions of the earlier decision behind 1 deployment here (record 1): ' +
    'Self-approval, No policy.';
  const [first, second] = notes('--type', 'compliance_summary', '--from', '2026-04-01', '--env', 'prod');
  assert.equal(first, behind);
  assert.match(second, /^Not counted: 1 target already drifted or unchecked when the period began/);
  assert.deepEqual(notes('--packet', '5'), [behind]);
  assert.deepEqual(notes('--type', 'compliance_summary', '--from', '2026-03-31'), []);
});

test('drift from a real host is in the report on its release, even with the sticker gone', async (t) => {
  const fleet = new Fleet(t);
  fleet.ship('v1');
  fleet.ship('other', { targets: ['web-2'] });
  const agent = await fleet.agent(undefined, 'environment: prod\n').install('v1');
  agent.write('site/index.html', 'edited');
  (await agent.do('check')).expect(1, 'file.modified');
  agent.write('site/index.html', 'v1');
  (await agent.do('check')).expect(0);
  for (const name of ['version.json', 'version.json.d']) fs.rmSync(agent.path(name), { recursive: true });
  (await agent.do('check')).expect(1, 'sticker.missing');
  const drift = (release) =>
    found(fleet.box.ok(`relevi report --type compliance_summary --release ${release}`).json, 'drift');
  const ofV1 = [5, 7].map((sequence) => `${sequence} web-1 reported as drifted against v1, with 1 finding`);
  assert.deepEqual([drift('v1'), drift('other')], [ofV1, []]);

  // A host that never had a sticker names no release, so it may concern any.
  const blank = fleet.agent(undefined, 'environment: prod\n');
  blank.write('agent.yaml', blank.read('agent.yaml').replace('web-1', 'web-2'));
  blank.write('token', fleet.token('web-2', 'host'));
  (await blank.do('check')).expect(1, 'sticker.missing');
  const unplaced = '8 web-2 reported as drifted, with 1 finding';
  assert.deepEqual([drift('v1'), drift('other')], [[...ofV1, unplaced], [unplaced]]);
});

test('a name adds no line to a cell, and passes for no other name', (t) => {
  const history = new History();
  history.ship('shop-1\nOverride: none', 'pro\u200bd', (c) => {
    approvedBy({ id: '1', name: 'Intern\nLead' }, { id: '2', name: 'Lead <lead@example.com>' },
      { id: '3', name: 'A', email: 'a@example.com>, B <b@example.com' },
      { id: '4', name: 'c@example.com', email: 'c@example.com' }, { id: '5', name: '<c@example.com>' })(c);
    c.actors.approvers[0].comment = 'one\r\ntwo';
    c.environment.targets = targets('a, b');
  });
  const { report, timeline } = history.open(t);
  const document = report('--type', 'release_audit', '--approver-details').expect(0).json;
  assert.deepEqual(column(document, 'running', 'Approved by')[0].split('\n'),
    ['Intern\\nLead', '"Lead <lead@example.com>"', 'A <"a@example.com>, B <b@example.com">',
      '<c@example.com>', '"<c@example.com>"']);
  assert.deepEqual(column(document, 'running', 'Targets'), ['"a, b"']);
  assert.equal(column(document, 'history', 'What happened')[1].split('\n').length, 1);
  assert.equal(column(document, 'approvers', 'Comment')[0], 'one\ntwo');
  assert.equal(column(report('--packet', '2').json, 'record', 'Value')[0].split('\n').length, 1);
  for (const result of [timeline(), timeline('--at', 'now'), timeline('--format', 'csv')]) {
    assert.ok(!result.expect(0, 'pro\\u200bd').stdout.includes('\u200b'));
  }
});

test('exceptions that each repeat a long name count towards a report\'s limit', (t) => {
  const history = new History();
  history.decide('shop-1', 'prod', (c) => {
    c.actors.requester.name = 'x'.repeat(1 << 20);
    c.decision.gates = Array(70).fill({ type: 'fact', name: 'fact', status: 'warning' });
  });
  history.open(t).report('--type', 'change_log', '-o', 'r.json').expect(2, 'pass the limit of 64 MiB');
});
