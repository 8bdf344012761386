// Reports: their figures, their exceptions, and what they say of evidence that is not whole and valid.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Key, hash, omitted, writeLines } from './support/forge.js';
import { History, approval, modelRunning, modelSummary, person, randomHistory,
  readCsv } from './support/history.js';
import { IMAGE, approvers, scanOf, setPolicy } from './support/policies.js';
import { forgePolicy, forgeReceipt, forgeRetention } from './support/receipts.js';
import { REQUESTER, ROOT, Sandbox } from './support/sandbox.js';
import { served } from './support/server.js';

const TYPES = ['release_audit', 'environment_audit', 'compliance_summary', 'change_log'];
const DETAILS = ['--decision-details', '--approver-details', '--logs', '--artifacts'];
const iso = (time) => new Date(time).toISOString();
const table = (document, id) => document.tables.find((found) => found.id === id);
const kinds = (document) => document.exceptions.map(({ sequence, kind }) => `${sequence} ${kind}`);

for (const seed of [3, 99]) {
  test(`totals and exceptions are those of a history worked out separately (seed ${seed})`, (t) => {
    const { history, facts } = randomHistory(seed, 130);
    const { report } = history.open(t);
    const [from, to] = [facts[40].time, facts[170].time];
    const { release } = facts.slice(100).find((fact) => fact.status === 'succeeded');
    const scopes = [
      [[], () => true],
      [['--release', release], (f) => f.wide || f.release === release || f.exceptions.includes('drift')],
      [['--env', 'prod', '--from', iso(from), '--to', iso(to)],
        (f) => (f.wide || f.environment === 'prod') && f.time >= from && f.time <= to],
    ];
    for (const [flags, covers] of scopes) {
      for (const type of seed === 3 ? TYPES.slice(0, 2) : TYPES.slice(2)) {
        const document = report('--type', type, flags).expect(0).json;
        const covered = facts.filter((fact) => covers(fact) && !(fact.wide && type.endsWith('_audit')));
        assert.deepEqual(document.summary, modelSummary(covered));
        assert.deepEqual(kinds(document),
          covered.flatMap((f) => f.exceptions.map((kind) => `${f.sequence} ${kind}`)));
        const isDecision = (f) => ['allowed', 'denied'].includes(f.kind);
        const listed = covered.filter((f) => f.exceptions.length > 0 ||
          (type === 'environment_audit' ? !isDecision(f) : type !== 'compliance_summary'));
        assert.deepEqual(document.entries.map((entry) => entry.sequence).filter(Boolean),
          listed.map((f) => f.sequence));
        for (const { name, ...figures } of document.environments) {
          const expected = modelSummary(covered.filter((fact) => fact.environment === name));
          assert.deepEqual({ ...expected, ...figures }, expected);
        }
        assert.deepEqual(document.signatureChain,
          { valid: true, verifiedPackets: facts.filter((f) => f.release).length,
          invalidPackets: 0, verifiedRecords: facts.length + 1, invalidRecords: 0 });
      }
    }
  });
}

test('the picture and the tables of what ran agree with the model throughout a period', (t) => {
  const { history, facts } = randomHistory(5, 130);
  const [from, to] = [facts[60].time, facts[180].time];
  const document = history.open(t)
    .report('--type', 'environment_audit', '--env', 'prod', '--from', iso(from), '--to', iso(to))
    .expect(0).json;
  const names = (list) => [...new Set(list)].sort();
  const modelled = (time) =>
    names(modelRunning(facts, time).filter((line) => line[0] === 'p').map((line) => line.split(' ')[1]));
  const { flow } = document;
  assert.deepEqual([flow.from, flow.to, flow.environments], [iso(from), iso(to), ['prod']]);
  for (const { time } of facts.slice(60, 181)) {
    const spans = flow.spans.filter((span) => span.from <= iso(time) &&
      (span.to === null || span.to > iso(time)));
    assert.deepEqual(spans.map((span) => span.release).sort(), modelled(time));
  }
  assert.deepEqual(flow.marks.filter((mark) => mark.kind === 'failed').map((mark) => mark.sequence),
    facts.slice(60, 181).filter((f) => f.environment === 'prod' && f.status === 'failed')
    .map((f) => f.sequence));
  for (const [id, time] of [['running_at_start', from - 1], ['running', to]]) {
    assert.deepEqual(names(table(document, id).rows.map((row) => row.cells[1])), modelled(time));
  }
});

// Records: 1 no policy, 2 the policy, 3 and 4 an approved release, 5 a denial,
// 6 its override, 7 a replay, 8 a rotation.
function ledger(t) {
  const box = new Sandbox(t).init();
  box.decide('early', 'prod', IMAGE).expect(0);
  setPolicy(box, '{type: approval}', '{type: fact, fact: ticket, matches: "CHG-*", blocking: false}',
    '{type: vulnerabilities, max: {high: 0}, except: [{id: CVE-1, until: 2999-01-01, reason: unreachable}]}');
  const scan = (id) => ['--scan', box.write('scan.json', scanOf([[id, 'HIGH']]))];
  box.decide('shop-1', 'prod', IMAGE, scan('CVE-1'),
    approvers('CI@example.com', 'Lead <lead@example.com>: looks right')).expect(0);
  box.record('deployment', 'shop-1', 'prod', '--log', box.write('log', 'line one\r\n=line two\n')).expect(0);
  box.decide('shop-2', 'prod', IMAGE, approvers('ci@example.com')).expect(1, 'DENIED');
  box.record('deployment', 'shop-2', 'prod', '--override', 'outage', '--requester', REQUESTER).expect(0);
  box.run(['relevi', 'replay', '3', scan('CVE-2')]).expect(1, 'deny');
  box.ok('relevi key rotate');
  box.ok('relevi export -o all.tar.gz');
  return box;
}

test('on a real ledger', async (t) => {
  const box = ledger(t);
  const report = (...flags) => box.ok(['relevi', 'report', flags]).json;

  await t.test('a compliance summary leads with the exceptions, and the bundle gives the same', () => {
    const document = report('--type', 'compliance_summary');
    assert.deepEqual(kinds(document), ['1 no_policy', '2 policy_change', '3 self_approval', '3 gate_warning',
      '3 waived_vulnerability', '6 override', '7 replay_divergence', '8 key_change']);
    assert.equal(document.exceptions[4].detail, 'CVE-1, until 2999-01-01: unreachable');
    assert.deepEqual(document.tables.map(({ id }) => id),
      ['exception_counts', 'exceptions', 'environments', 'keys']);
    assert.deepEqual(table(document, 'exception_counts').rows.slice(0, 2).map((row) => row.cells.slice(0, 2)),
      [['Override', '1'], ['No decision', '0']]);
    assert.match(document.notes[0], /3 of 3 decisions came out the same/);
    assert.match(document.verdict.notProved[0], /Whose ledger this is/);
    const offline =
      box.ok('relevi-verify report all.tar.gz --trust trust.json --type compliance_summary').json;
    for (const member of ['entries', 'summary', 'exceptions', 'flow']) {
      assert.deepEqual(offline[member], document[member]);
    }
    assert.equal(offline.checkpoint.rootHash, document.checkpoint.rootHash);
    assert.deepEqual(offline.keys.map((key) => key.ref),
      box.ok('relevi key export').json.keys.map((key) => key.ref));
    assert.notEqual(offline.id, document.id);
  });

  await t.test('each detail is there only with its switch', () => {
    const signs = ['"policyHash"', 'looks right', 'line one', 'scan.json'];
    for (const [i, flag] of [...DETAILS, []].entries()) {
      const document = report('--type', 'release_audit', '--release', 'shop-1', flag);
      assert.deepEqual(signs.map((sign) => JSON.stringify(document).includes(sign)),
        signs.map((_, j) => i === j));
      assert.equal(document.tables.at(-2).id, ['gates', 'approvers', 'logs', 'artifacts', 'running'][i]);
    }
    const document = report('--type', 'release_audit', '--release', 'shop-1', DETAILS);
    assert.deepEqual(table(document, 'gates').rows.map((row) => `${row.sequence} ${row.tone}`),
      ['3 good', '3 caution', '3 good']);
    assert.equal(table(document, 'logs').rows[0].cells[2], 'line one\n=line two');
  });

  await t.test('one packet has its gates, components, people, hashes and signature', () => {
    const record = box.records()[4];
    const document = report('--packet', record.id.toUpperCase());
    assert.deepEqual(document.record, record);
    assert.deepEqual(document.tables.map(({ id }) => id),
      ['record', 'components', 'gates', 'approvers', 'artifacts', 'logs', 'integrity', 'keys']);
    box.run('relevi-verify report all.tar.gz --trust trust.json --packet 4 -o one.PDF')
      .expect(0, /^VALID/, 'Wrote one.PDF');
    box.run('relevi report --packet 4 -o one.xlsx').expect(0, 'Wrote one.xlsx, as JSON');
    const text = box.ok('pdftotext -raw one.PDF -').stdout.replace(/\s/g, '');
    for (const part of [record.contentHash, record.signature, record.signerKeyRef, 'lead@example.com',
      'waivedCVE-1']) {
      assert.ok(text.includes(part), part);
    }
    assert.deepEqual(report('--packet', '5').totals[0],
      { label: 'Record', value: 'release_decision: denied', kind: 'text', tone: 'caution' });
  });
});

test('through a server, reports and the timeline name the token that asked', (t) => {
  const { token, as } = served(t);
  const client = as(token('ci', 'pipeline'));
  client.ship('shop-1', 'prod', IMAGE);
  client.run('relevi authorize --actor robot --tool shell --intent look').expect(1, 'DEN');
  const document = client.ok('relevi report --type compliance_summary --trust trust.json').json;
  assert.deepEqual(table(document, 'exceptions').rows.map(({ cells }) => [cells[2], cells[5]]), [
    ['No policy', `${REQUESTER}\nwith token ci, role pipeline`],
      ['Denied action', 'robot\nwith token ci, role pipeline']]);
  client.run('relevi timeline --entity action:shell').expect(0, 'Use of shell by robot: denied', 'token ci');
});

test('signed lies and the newer records are exceptions too', (t) => {
  const history = new History();
  history.refuse('robot', 'shell');
  forgeReceipt(history, 'version: 1\nenvironments: {}\n');
  forgePolicy(history, 'version: 1\nenvironments:\n  prod: {gates: [{type: approval}]}\n');
  const decision = history.decide('shop-1', 'prod');
  history.decide('shop-1', 'prod',
    (c) => { c.decision.result = 'deny'; c.override = { reason: 'signed elsewhere' }; });
  history.drift('prod-1', 'unchecked', {}, history.deploy(decision));
  history.replay(decision, 'allow');
  history.append('settings_change',
    { settings: { retentionDays: 30, certificate: null, requester: person('Owner'), reason: null } });
  history.append('from_the_future');
  forgeRetention(history, [hash('a'), hash('b')], { droppedCount: 2 });
  const { report } = history.open(t);
  const { entries } = report('--type', 'change_log').expect(0).json;
  assert.deepEqual([entries[9].actor, entries[9].diff[0].after, entries[11].description],
    ['Owner <owner@example.com>', 30, '2 expired attachments pruned']);
  const document = report('--type', 'compliance_summary').expect(0).json;
  assert.deepEqual(kinds(document),
    ['1 denied_action', '2 replay_divergence', '3 policy_change', '4 no_policy',
    '4 replay_divergence', '5 override', '6 undecided', '7 drift', '9 policy_change', '10 unknown_record']);
  assert.match(document.exceptions[4].detail, /policy_divergence/);
  assert.match(document.notes[0], /1 of 3 decisions and receipts came out the same/);
  assert.equal(document.exceptions[6].detail, 'A denial had replaced its decision');
  assert.match(document.verdict.notProved.join(),
    /1 packet recorded as an override.*1 deployment linked to none/);
});

test('a report on invalid evidence says so first in every format, and has nothing of a record', (t) => {
  const history = new History();
  history.ship('shop-1', 'prod');
  const { box, report } = history.open(t);
  history.records[2].content.execution.status = 'failed';
  writeLines(box, 'bundle', history.records);
  for (const which of [...TYPES.map((type) => ['--type', type, DETAILS]), ['--packet', '1']]) {
    const { json, stdout } = report(which)
      .expect(1, /^{\s*"verdict": {\s*"status": "invalid"/, 'content.hash_mismatch');
    assert.deepEqual(json.signatureChain,
      { valid: false, verifiedPackets: 1, invalidPackets: 1, verifiedRecords: 2, invalidRecords: 1 });
    assert.deepEqual([...new Set(Object.values(json.summary)), json.checkpoint, json.flow],
      [null, null, null]);
    assert.deepEqual(json.tables.map(({ id }) => id), ['problems']);
    assert.doesNotMatch(stdout, /shop-1/);
  }
  for (const flags of [[], ['--table', 'exceptions']]) {
    const rows = readCsv(report('--type', 'compliance_summary', '--format', 'csv', flags)
      .expect(1, 'invalid evidence').stdout);
    assert.deepEqual([rows[0][0], rows.at(-1)[0], rows.at(-1)[2]],
      ['INVALID', 'record 2', 'content.hash_mismatch']);
  }
  for (const name of ['r.pdf', 'r.html']) {
    report('--type', 'change_log', '-o', name).expect(1, /^INVALID/, `Wrote ${name}`);
  }
  for (const text of [box.ok('pdftotext -l 1 r.pdf -').stdout, box.read('r.html')]) {
    assert.ok(text.includes('INVALID') && !text.includes('shop-1'));
  }
  box.write('trust.json', new Key().pem);
  assert.equal(report('--type', 'change_log')
    .expect(1, 'trust.unknown_key').json.signatureChain.verifiedRecords, 0);
});

test('a checkpoint that cannot be compared gives no report, and exits 3', (t) => {
  const history = new History();
  history.ship('shop-1', 'prod');
  const since = history.manifest();
  history.append('from_the_future');
  history.ship('shop-2', 'prod');
  const { box, report, timeline } = history.open(t);
  const lines = [history.records[0], omitted(history.records, 1), omitted(history.records, 2, 2),
    ...history.records.slice(4)];
  history.write(box, 'bundle',
    { lines, manifest: history.manifest({ lines, scope: { release: 'shop-2' } }) });
  const { json } = report('--type', 'change_log', '--since', box.write('since.json', since))
    .expect(3, 'exported with --since');
  assert.deepEqual([json.verdict.word, json.valid, json.entries], ['NOT CHECKED', false, []]);
  timeline('--since', 'since.json').expect(3, /^NOT CHECKED/);
});

test('a partial bundle claims neither a total nor an absence', (t) => {
  const history = new History();
  history.decide('shop-1', 'prod', (c) => { c.decision.result = 'deny'; });
  history.packet('deployment', 'shop-2', 'prod', (c) => { c.override = { reason: 'outage' }; });
  const { report } = history.open(t, (record) => record.content.release?.name === 'shop-1');
  for (const type of TYPES) {
    const document = report('--type', type).expect(0).json;
    assert.deepEqual([document.partial, document.verdict.word, document.totals[0].value],
      [true, 'VALID BUT PARTIAL', '0 or more']);
    assert.match(document.notes[0], /may hold other deployments, changes and exceptions/);
    assert.ok(document.tables.every(({ empty }) => empty.includes('partial bundle')));
  }
  const csv = (...flags) =>
    readCsv(report('--type', 'compliance_summary', '--format', 'csv', flags).expect(0).stdout);
  assert.equal(csv()[0][0], 'VALID BUT PARTIAL');
  assert.equal(csv().find((row) => row[0] === 'Override')[1], '0 or more');
  assert.deepEqual(csv('--table', 'exceptions').map((row) => row.at(-1)), ['Evidence', 'partial']);
});

test('CSV keeps any name, runs none as a formula, and has the cells of the other formats', (t) => {
  const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '"=1', '＝1', '=cmd|" /C calc"!A0'];
  const plain = ['発注-1', 'إصدار', 'Ünï, "quoted"', 'a-1'];
  const history = new History();
  for (const name of [...formulas, ...plain, 'a;=1', 'a\n=1', '\t=1', 'a\r=1']) history.decide(name, 'prod');
  history.decide('long', 'prod',
    (c) => { c.actors.approvers = [{ ...approval(person('Lead')), comment: '語'.repeat(20000) }]; });
  const { report, timeline } = history.open(t);
  const flags = ['--type', 'release_audit', DETAILS];
  const whole = report(flags, '--format', 'csv').expect(0);
  assert.deepEqual([...whole.bytes.subarray(0, 3)], [0xef, 0xbb, 0xbf]);
  const expected = [...formulas.map((name) => `'${name}`), ...plain, "a;'=1", 'a\\n=1', '\\x09=1', 'a\\x0d=1',
    'long'];
  const alone = [report(flags, '--format', 'csv', '--table', 'history'),
    timeline('--format', 'csv', '--entity', 'release')];
  for (const { stdout } of alone) {
    assert.deepEqual(readCsv(stdout, { columns: true }).map((row) => row.Release), expected);
  }
  for (const { stdout } of [whole, ...alone]) {
    const pieces = readCsv(stdout).flat().flatMap((cell) => cell.split(/[;\n]/));
    for (const piece of pieces) assert.doesNotMatch(piece, /^[\s"]*[-=+@＝]/);
  }
  const document = report(flags).json;
  const unguarded = (cells) => cells.join('|').replaceAll("'", '').replace(/\|+$/, '');
  const rows = readCsv(whole.stdout).map(unguarded);
  for (const { columns, rows: own } of document.tables) {
    const lines = [columns.map((column) => column.title), ...own.map((row) => row.cells)].map(unguarded);
    assert.deepEqual(rows.slice(rows.indexOf(lines[0]), rows.indexOf(lines[0]) + lines.length), lines);
  }
  assert.match(table(document, 'approvers').rows[0].cells.at(-1), /^語{2000,2666}… \[cut short/);
  assert.equal(document.entries.at(-1).approverDetails[0].comment.length, 20000);
});

test('a report that cannot be made is refused, and replaces no file', (t) => {
  const history = new History();
  history.ship('shop-1', 'prod');
  const { box, report } = history.open(t);
  box.write('old.json', 'old');
  for (const [flags, reason] of [
    ['--logs', 'give --type, such as compliance_summary, or --packet ID'],
    ['--type audit',
      '"audit" is no report type; give release_audit, environment_audit, compliance_summary or change_log'],
    ['--type change_log --format xlsx', '"xlsx" is no format; give json, csv, pdf or html'],
    ['--type change_log --release shop', 'the evidence has no release shop'],
    ['--type change_log --env test', 'the evidence has no environment test'],
    ['--type change_log --from 1/2/2026', 'is ambiguous'],
    ['--type change_log --table changes', '--table is for CSV'],
    ['--type change_log --format csv --table gates',
      '"gates" is no table of this report; give changes or keys'],
    ['--packet 1 --env prod', 'a report on one packet takes no type, release, environment or time'],
    ['--packet 3', 'the evidence has no record 3'],
  ]) report(flags.split(' '), '-o', 'old.json').expect(2, reason);
  assert.equal(box.read('old.json'), 'old');
  report('--packet', '1', '--format', 'csv', '--json').expect(2, 'disagree');
  report('--packet', '1', '-o', './trust.json').expect(2, 'would replace a file that is read');
  box.ok('tar -cf b.tar -C bundle .');
  box.run('relevi-verify report b.tar --trust trust.json --packet 1 -o b.tar')
    .expect(2, 'would replace a file that is read');
  report('--packet', '1', '-o', 'bundle/records.jsonl').expect(2, 'is inside the bundle');
  box.run(['script', '-qec', 'relevi-verify report bundle --trust trust.json --packet 1 --format pdf',
    '/dev/null'])
    .expect(2, 'a PDF is not for a terminal');
  assert.deepEqual(report('--packet', '1', '-o', 'old.json', '--json').expect(0).json,
    JSON.parse(box.read('old.json')));
});

test('a bundle of the first release gives every report', (t) => {
  const box = new Sandbox(t);
  fs.cpSync(`${ROOT}/tests/fixtures/ledger-1`, box.folder, { recursive: true });
  for (const type of TYPES) {
    const { json } =
      box.ok(['relevi-verify', 'report', 'bundle.tar.gz', '--trust', 'trust.json', '--type', type, DETAILS]);
    assert.deepEqual([json.type, json.signatureChain.verifiedRecords], [type, 13]);
    assert.equal(json.summary.allowedDecisions + json.summary.deniedDecisions, 4);
  }
});
