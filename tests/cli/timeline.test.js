// The timeline: snapshots, their filters, and the state at a time.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Key, writeLines } from './support/forge.js';
import { HOSTS, History, approval, modelRunning, person, randomHistory, readCsv,
  targets } from './support/history.js';
import { IMAGE } from './support/policies.js';
import { forgePolicy } from './support/receipts.js';
import { Sandbox, savedForms } from './support/sandbox.js';

const snapshots = (timeline, ...flags) => timeline('--json', flags).expect(0).json.snapshots;
const sequences = (timeline, ...flags) => snapshots(timeline, flags).map((snapshot) => snapshot.sequence);
const stateAt = (timeline, time, ...flags) => timeline('--json', '--at', time, flags)
  .expect(0).json.states[0];
const running = (timeline, time = '2030-01-01') =>
  stateAt(timeline, time).state.environments.prod.running.map((p) => [p.release, p.targets, p.exceptTargets]);

// An independent reading of a diff, as changes to make.
function patched(state, diff) {
  const root = JSON.parse(JSON.stringify(state ?? {}));
  const removals = diff.filter((change) => change.operation === 'removed').reverse();
  for (const { field, before, after, operation } of [...diff.filter((c) => !removals.includes(c)),
    ...removals]) {
    const path = [...field.matchAll(/\[(\d+|"(?:[^"\\]|\\.)*")\]|[^.[]+/g)].map((m) =>
      (m[1] ? JSON.parse(m[1]) : m[0]));
    const last = path.pop();
    const parent = path.reduce((value, step) => value[step], root);
    assert.deepEqual(parent[last], operation === 'added' ? undefined : before, field);
    if (operation !== 'removed') parent[last] = after;
    else if (Array.isArray(parent)) parent.splice(last, 1);
    else delete parent[last];
  }
  return root;
}

for (const seed of [7, 2026]) {
  test(`what ran at any time is what a model of the hosts has (seed ${seed})`, (t) => {
    const { history, facts } = randomHistory(seed, 120);
    const { timeline } = history.open(t);
    for (const [early, late] of [[5, 40], [77, 130], [160, facts.length - 1]]) {
      const times = [facts[early].time - 1, facts[late].time];
      const { states, diff } = timeline('--json', times.map((time) => ['--at', new Date(time).toISOString()]))
        .expect(0).json;
      states.forEach(({ state }, i) => {
        const found = Object.entries(state.environments)
          .flatMap(([name, environment]) => environment.running.flatMap((p) =>
          (p.targets ?? HOSTS[name].filter((host) => !p.exceptTargets?.includes(host)))
            .map((host) => `${host} ${p.release} ${p.approvers[0].split(' ')[0]}`)));
        assert.deepEqual(found.sort(), modelRunning(facts, times[i]));
        for (const [host, target] of Object.entries(state.targets)) {
          assert.deepEqual(target.running.map((p) => p.release).sort(),
            found.filter((line) => line.startsWith(host)).map((line) => line.split(' ')[1]).sort());
        }
      });
      assert.deepEqual(states.map((state) => state.lastSequence), [early, late + 1]);
      assert.deepEqual(patched(states[0].state, diff), states[1].state);
    }
  });
}

test('each snapshot has a diff that leads from one state to the next, whatever is filtered', (t) => {
  const { history, facts } = randomHistory(11, 100);
  const { timeline } = history.open(t);
  const all = snapshots(timeline);
  assert.deepEqual(all.map((s) => [s.snapshotIndex, s.eventId, s.eventType, s.timestamp]),
    history.records.map((record, i) => [i, record.id, record.packetType, record.createdAt]));
  const latest = {};
  for (const snapshot of all) {
    assert.deepEqual(patched(snapshot.stateBefore, snapshot.diff), snapshot.stateAfter);
    if (snapshot.entityType !== 'environment') continue;
    assert.deepEqual(snapshot.stateBefore, latest[snapshot.entityId] ?? null);
    latest[snapshot.entityId] = snapshot.stateAfter;
  }
  const [from, to] = [facts[30].time, facts[150].time];
  const wanted = facts.filter((f) => f.time >= from && f.time <= to && f.environment === 'prod' &&
    ['deployment', 'rollback'].includes(f.kind));
  assert.ok(wanted.length > 5);
  assert.deepEqual(snapshots(timeline, '--from', new Date(from).toISOString(), '--to',
    new Date(to).toISOString(),
    '--entity', 'environment:prod', '--type', 'deployment, rollback'),
  wanted.map((fact, snapshotIndex) => ({ ...all[fact.sequence], snapshotIndex })));
  assert.deepEqual(sequences(timeline, '--severity', 'error', '--type', 'deployment'),
    facts.filter((f) => f.kind === 'deployment' && f.status === 'failed').map((f) => f.sequence));
});

test('a failure changes nothing that runs, a rollback does, and an A/B promotion runs both', (t) => {
  const history = new History();
  history.at('2026-03-01').roll('shop-1', 'prod', []);
  history.at('2026-03-02').roll('shop-2', 'prod', ['a'], (c) => { c.execution.status = 'failed'; });
  history.roll('shop-2', 'prod', ['a'], (c) => { delete c.execution.status; });
  history.at('2026-03-03').roll('shop-2', 'prod', ['a']);
  history.at('2026-03-04').roll('shop-1', 'prod', [], undefined, 'rollback');
  const split = (name, trafficPercent) =>
    (c) => { c.abPromotion = { otherRelease: { id: name, name }, trafficPercent }; };
  history.at('2026-03-05').roll('shop-3', 'prod', [], split('shop-1', 10), 'ab_promotion');
  history.at('2026-03-06').roll('shop-1', 'prod', [], split('shop-3', 70), 'ab_promotion');
  const { timeline } = history.open(t);
  assert.deepEqual(running(timeline, '2026-03-02'), [['shop-1', null, undefined]]);
  timeline('--at', '2026-03-02')
    .expect(0, 'the last failure was of shop-2', 'no recorded outcome was of shop-2');
  assert.deepEqual(running(timeline, '2026-03-03'), [['shop-1', null, ['a']], ['shop-2', ['a'], undefined]]);
  assert.deepEqual(running(timeline, '2026-03-04'), [['shop-1', null, undefined]]);
  timeline('--at', '2026-03-05')
    .expect(0, 'shop-1 on all targets, since', 'shop-3 on all targets (10% of traffic)');
  timeline('--at', '2026-03-06')
    .expect(0, 'shop-1 on all targets (70% of traffic)', 'shop-3 on all targets, since');
  assert.deepEqual(sequences(timeline, '--release', 'shop-2', '--type', 'rollback'), [10]);
  assert.deepEqual(sequences(timeline, '--entity', 'target:a', '--type', 'deployment'), [2, 4, 6, 8]);
});

test('a date, however it is written, gives all that ran that day and who approved it', (t) => {
  const history = new History();
  const decision = history.at('2026-03-01').decide('shop-1', 'prod', (c) => {
    c.actors.approvers = [approval(person('Lead')), approval(person('Owner'), 'rejected')];
  });
  history.deploy(decision, (c) => { c.actors.approvers = [approval(person('Claimed'))]; });
  history.ship('shop-1', 'staging');
  history.at('2026-03-03T12:00Z').packet('deployment', 'shop-2', 'prod', (c) => {
    Object.assign(c, { override: { reason: 'outage' } }).execution.status = 'succeeded';
  });
  history.at('2026-03-04')
    .packet('deployment', 'shop-3', 'prod', (c) => { c.execution.status = 'succeeded'; });
  const { timeline } = history.open(t);
  const { stdout } = timeline('--env', 'prod', '--at', '3 March 2026').expect(0,
    /shop-2 on prod-1.*\n.*no approver; OVERRIDE: outage/,
    /Earlier that day:\n.*shop-1 on prod-1.*replaced 2026-03-03 12:00:00\n.*approved by Lead <lead@example.com>\n/);
  assert.doesNotMatch(stdout, /staging|Claimed|Owner|shop-3/);
  for (const date of ['2026-03-03', '03.03.2026', 'Mar 3, 2026', '2026/3/3']) {
    assert.equal(timeline('--env', 'prod', '--at', date).stdout, stdout);
  }
  assert.equal(running(timeline, '2026-03-03 12:59+01:00')[0][0], 'shop-1');
  assert.deepEqual(stateAt(timeline, '2026-03-03 12:00').replacedThatDay, []);
  assert.deepEqual(Object.keys(stateAt(timeline, 'now', '--entity', 'target:staging-1').state.environments),
    ['staging']);
  timeline('--at', '2027-01-01')
    .expect(0, 'NO DECISION', 'signed at 2026-03-04T00:00:00.000Z, and shows nothing from then');
  timeline('--at', '2025-01-01').expect(0, 'No successful deployment was in force', 'policy: none');
  timeline('--at', '2026-03-02', '--at', '2026-03-03')
    .expect(0, 'environments.prod.running[0].release: "shop-1" → "shop-2"');
  const rows = (...flags) =>
    readCsv(timeline('--format', 'csv', '--env', 'prod', flags).expect(0).stdout, { columns: true });
  assert.deepEqual(rows('--at', '2026-03-03')
    .map((row) => [row.Release, row['Replaced (UTC)'], row['Approved by']]),
    [['shop-1', '2026-03-03 12:00:00', 'Lead <lead@example.com>'],
      ['shop-2', '', 'Override: outage\nNo approver']]);
  assert.deepEqual(rows('--at', '2026-03-02', '--at', '2026-03-03')[0],
    { Field: 'environments.prod.running[0].release',
    Operation: 'modified', Before: 'shop-1', After: 'shop-2', Evidence: 'whole' });
});

test('a record that claims an early time does not change the past, and is pointed out', (t) => {
  const history = new History();
  history.at('2026-03-01').roll('shop-1', 'prod', ['a']);
  history.at('2026-03-09').roll('shop-2', 'prod', ['a']);
  history.at('2026-03-02').roll('shop-3', 'prod', ['a']);
  const { timeline } = history.open(t);
  assert.equal(running(timeline, '2026-03-05')[0][0], 'shop-1');
  timeline('--at', '2026-03-05').expect(0, 'Times are out of order', 'leaves out 2 records');
  assert.equal(running(timeline, '2026-03-09')[0][0], 'shop-3');
  assert.deepEqual(snapshots(timeline).filter((s) => s.exceptions.some((e) => e.kind === 'backdated'))
    .map((s) => s.sequence), [5]);
});

test('policies, keys, drift, replays, actions and unknown records each have their entity', (t) => {
  const history = new History();
  const [first, second, third] = [history.key, new Key('ES256'), new Key()];
  forgePolicy(history, 'version: 1\nenvironments:\n  eu.prod: {gates: [{type: approval, required: 2}]}\n');
  forgePolicy(history, 'version: 1\nenvironments:\n  eu.prod: {gates: [{type: approval, required: 1}]}\n');
  forgePolicy(history, '{ not: [yaml');
  const decision = history.decide('shop-1', 'prod');
  history.drift('prod-1', 'drifted', {}, history.deploy(decision));
  history.drift('prod-1', 'clean', { environment: 'lab' });
  history.replay(decision, 'deny');
  history.refuse('robot', 'db.migrate', { requestToken: { id: 't', name: 'agents', role: 'pipeline' } });
  history.append('attestation_v9', { release: { name: 'shop-1' }, override: { reason: 'x' } });
  history.changeKey('rotate', second);
  history.append('key_revocation', { revocation: { ref: first.ref, reason: 'leaked' } });
  history.changeKey('rotate', third);
  history.append('drift_report', { drift: null });
  history.append('replay');
  const { timeline } = history.open(t);
  const all = snapshots(timeline);
  assert.deepEqual(all.map((s) => `${s.entityType} ${s.entityId} ${s.severity}`), [`key ${first.ref} info`,
    ...Array(3).fill('policy policy warning'), 'release shop-1 warning', 'environment prod info',
    'target prod-1 error',
    'target prod-1 info', 'release shop-1 error', 'action db.migrate warning', 'ledger ledger warning',
    `key ${second.ref} warning`, `key ${first.ref} warning`, `key ${third.ref} warning`,
    'ledger ledger warning',
    'ledger ledger error']);
  assert.deepEqual(all[2].diff.at(-1),
    { field: 'rules.environments["eu.prod"].gates[0].required', before: '2', after: '1',
    operation: 'modified' });
  assert.equal(all[3].stateAfter.rules, null);
  assert.deepEqual([all[6].release, all[6].environment, all[10].release, all[10].diff],
    ['shop-1', 'prod', null, []]);
  assert.deepEqual(sequences(timeline, '--type', 'unknown'), [10]);
  assert.deepEqual(sequences(timeline, '--entity', `key:${first.ref}`), [0, 12]);
  assert.deepEqual(sequences(timeline, '--entity', 'policy'), [1, 2, 3]);
  assert.deepEqual(Object.values(stateAt(timeline, '2027-01-01').state.keys).map((key) => key.status),
    ['revoked', 'retired', 'active']);
  timeline('--at', '2027-01-01')
    .expect(0, 'prod-1 in prod: last reported as drifted', 'prod-1 in lab: last reported as clean');
  timeline('--diff').expect(0, /Use of db.migrate by robot: denied\n +requested by robot; token agents/,
    'shop-1 for prod replayed: was allow, now deny', 'required: "2" → "1"');
});

test('what other writers leave out or make null is no obstacle, and their text stays text', (t) => {
  const history = new History();
  history.packet('ab_promotion', 'a\u001b[2J\nVALID', 'prod', (c) => {
    Object.assign(c,
      { promotionId: null, abPromotion: null, override: null, timeline: { requestedAt: history.now },
      generatedAt: '2026-01-01T05:30:00+02:00',
      execution: { artifacts: [], status: 'succeeded', logs: { odd: 1 } },
      actors: { requester: { id: 'u1', name: '' },
      approvers: [{ id: 'u2', name: 'a\0b', action: 'approved' }] },
      decision: { result: 'allow', reasons: ['\0'],
      gates: [{ type: 't', name: '', status: 'warning', details: 7 }] } });
    c.release = { id: 'r', name: c.release.name, components: [] };
    c.environment.targets = targets();
  });
  const { timeline, report } = history.open(t);
  const { stdout } = timeline('--diff')
    .expect(0, '2026-01-01 03:30:00', 'a\\x1b[2J\\nVALID', 'requested by u1; approved by a�b');
  assert.equal(stdout.match(/^VALID/gm).length, 1);
  timeline('--at', '2027-01-01').expect(0, 'on all targets');
  for (const which of [['--packet', '1'],
    ['--type', 'release_audit', '--logs', '--decision-details', '--approver-details']]) {
    assert.ok(!report(which, '--format', 'csv')
      .expect(0, 'a\\x1b[2J', '{""odd"":1}').stdout.includes('\u001b'));
  }
});

test('invalid evidence gives its problems in every format, and nothing of a record', (t) => {
  const history = new History();
  history.ship('shop-1', 'prod');
  const { box, timeline } = history.open(t);
  writeLines(box, 'bundle', history.records.slice(0, -1));
  for (const at of [[], ['--at', '2027-01-01']]) {
    for (const [format, start] of [['text', /^INVALID/], ['csv', /^\ufeffINVALID,/],
      ['json', /^{\s*"verdict": {\s*"status": "invalid"/]]) {
      assert.doesNotMatch(timeline('--format', format, at).expect(1, start, 'tree.size_mismatch').stdout,
        /shop-1/);
    }
  }
  assert.deepEqual(timeline('--json', '--release', 'misspelt').expect(1, 'invalid evidence').json.snapshots,
    []);
});

test('a partial bundle says so in every format, and never that nothing ran', (t) => {
  const history = new History();
  history.at('2026-03-01').ship('shop-1', 'prod');
  history.at('2026-03-05').ship('shop-2', 'prod');
  const { timeline } = history.open(t, (record) => record.content.release?.name === 'shop-2');
  timeline().expect(0, /^VALID BUT PARTIAL: .* only 3 of the ledger's 5 records/);
  assert.equal(timeline('--json').json.partial, true);
  assert.deepEqual(sequences(timeline), [0, 3, 4]);
  assert.doesNotMatch(timeline('--at', '2026-03-02')
    .expect(0, 'does not show what ran', 'policy: not in this partial').stdout,
    /No successful/);
  for (const flags of [[], ['--type', 'rollback'], ['--at', '2026-03-02']]) {
    const rows = readCsv(timeline('--format', 'csv', flags).expect(0, 'This bundle is partial').stdout,
      { columns: true });
    assert.deepEqual([...new Set(rows.map((row) => row.Evidence))], ['partial']);
  }
  timeline('--release', 'shop-1')
    .expect(2, 'no release shop-1; check the name, or ask for a bundle that is not partial');
});

test('a question that cannot be answered is refused, with nothing printed', (t) => {
  const history = new History();
  history.ship('shop-1', 'prod');
  const { timeline } = history.open(t);
  for (const [flags, reason] of [
    ['--env porod', 'the evidence has no environment porod'],
    ['--entity release:shop', 'the evidence has no release shop'],
    ['--entity target:web --at now', 'the evidence has no target web'],
    ['--entity host:web', '"host" is no entity type; give environment, target'],
    ['--entity target:', 'has no name after its colon'],
    ['--entity release:a --release b', 'the release is given twice'],
    ['--type deployment,deploy', '"deploy" is no event type'],
    ['--severity grave', 'give info, warning or error'],
    ['--format pdf', '"pdf" is no format; give text, json or csv'],
    ['--format csv --json', '--json and --format csv disagree'],
    ['--from 2026-02-01 --to 2026-01-01', 'the start 2026-02-01 is after the end 2026-01-01'],
    ['--to 2026-02-30', 'is not a day in the calendar'],
    ['--at 03/04/2026', 'is ambiguous'],
    ['--at yesterday', '--at: "yesterday" is not a date'],
    ['--at 2026-02-01 --at 2026-01-01', 'give the earlier one first'],
    ['--at now --at now --at now', 'give one time for a state, or two'],
    ['--at now --severity error', 'can be narrowed only to a release, an environment or a target'],
  ]) assert.equal(timeline(flags.split(' ')).expect(2, reason).stdout, '');
  timeline('--type', 'rollback').expect(0, 'No record in this evidence matches.');
});

test('a ledger, its bundle, a pipe and files as people save them give the same snapshots', (t) => {
  const box = new Sandbox(t).init();
  box.ship('shop-1', 'prod', IMAGE);
  box.shell('relevi export -o all.tar.gz && mkdir b && tar -xf all.tar.gz -C b').expect(0);
  const expected = box.ok('relevi timeline --json').json.snapshots;
  assert.equal(expected.length, 3);
  const piped = box.shell('cat all.tar.gz | relevi-verify timeline - --trust trust.json --json');
  assert.deepEqual(piped.json.snapshots, expected);
  for (const bytes of Object.values(savedForms(box.read('b/records.jsonl')))) {
    box.write('b/records.jsonl', bytes);
    assert.deepEqual(box.ok('relevi-verify timeline b --trust trust.json --json').json.snapshots, expected);
  }
  box.run(['relevi', 'timeline', '--trust', box.write('other.pem', new Key().pem)])
    .expect(1, /^INVALID/, 'trust.unknown_key');
});
