// The routes for evidence, as a client other than relevi meets them.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Forge, hash } from './support/forge.js';
import { OPENAPI, holdToOpenApi } from './support/openapi.js';
import { IMAGE, junitOf, scanOf, setPolicy } from './support/policies.js';
import { Sandbox, fakeDigest } from './support/sandbox.js';
import { Reply, decision, served } from './support/server.js';
import { check } from './support/verdicts.js';

const BOUNDARY = 'a-boundary';
const FORM = { 'content-type': `multipart/form-data; boundary=${BOUNDARY}` };
const form = (parts) => Buffer.concat([...parts.flatMap(([name, data]) => [
  `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`, data, '\r\n']),
`--${BOUNDARY}--\r\n`].map((piece) => Buffer.from(piece)));
const artifact = (type, data) => ({ type, name: type, contentHash: hash(data) });

function team(t, box) {
  const all = served(t, { box });
  const pipeline = all.token('ci', 'pipeline');
  return { ...all, pipeline, get: (path) => all.server.get(pipeline, path),
    send: (...request) => all.server.request(pipeline, ...request) };
}

test('the OpenAPI document is valid, is served, and can fail a reply', async (t) => {
  assert.deepEqual(await new Validator().validate(structuredClone(OPENAPI)), { valid: true });
  assert.deepEqual(await served(t).server.get(null, 'openapi.json'), OPENAPI);
  const reply = (statusCode, body) =>
    new Reply('', { statusCode, headers: { 'content-type': 'application/json' } }, Buffer.from(body));
  assert.throws(() => holdToOpenApi('GET', '/api/v1/keys', undefined, reply(200, '[{}]')), /not as the/);
  assert.throws(() => holdToOpenApi('GET', '/api/v1/new', undefined, reply(200, '[]')), /not in the/);
  assert.throws(() => holdToOpenApi('GET', '/api/v1/keys', undefined, reply(400, '{}')), /not as the/);
});

test('lists are filtered, and paged by Link without a gap or a repeat', async (t) => {
  const box = new Sandbox(t);
  const forge = new Forge();
  for (let i = 0; i < 520; i++) forge.ship(`r${i % 4}`, i % 2 ? 'prod' : 'qa/eu');
  box.ok(['relevi', 'import', forge.write(box), '--key',
    box.write('k', forge.key.privatePem, { mode: 0o600 })]);
  box.write('trust.json', forge.key.pem);
  const { send, get, as, pipeline } = team(t, box);
  const walk = async (path) => {
    const pages = [];
    for (let url = new URL(path, 'http://h/api/v1/'); url;) {
      const reply = (await send(`GET ${url.pathname}${url.search}`)).expect(200);
      pages.push(reply.json);
      const next = /^<(.*)>; rel="next"$/.exec(reply.headers.link ?? '');
      url = next && new URL(next[1], url);
    }
    return pages;
  };
  const packets = forge.records.slice(1);
  const where = (keep) => packets.filter(({ content }) => keep(content));
  assert.deepEqual((await walk('evidence-packets?limit=520')).map((page) => page.length), [520, 520]);
  assert.deepEqual((await walk('evidence-packets')).flat(), packets);
  assert.deepEqual((await walk('evidence-packets?type=deployment&environment=qa%2Feu')).flat(),
    where((content) => content.packetType === 'deployment' && content.environment.name === 'qa/eu'));
  assert.deepEqual((await walk('records?last=150')).flat(), packets.slice(-150));
  assert.deepEqual(await get(`evidence-packets?promotionId=${packets[6].promotionId}`), packets.slice(6, 8));
  assert.deepEqual(await get(`evidence-packets?from=${packets[9].createdAt}&to=${packets[11].createdAt}`),
    packets.slice(9, 12));
  for (const id of ['r1', packets[2].content.release.id]) {
    assert.deepEqual((await walk(`releases/${id}/evidence-chain`)).flat(),
      where(({ release }) => release.name === 'r1'));
  }
  assert.deepEqual(as(pipeline).records(), forge.records);
  assert.deepEqual(as(pipeline).records('--last', '1020'), forge.records.slice(-1020));

  for (const [query, message] of [['limit=0', 'from 1 to 1000'], ['limit=1001', 'from 1 to 1000'],
    ['cursor=x', 'Link header'], ['promotionid=1', 'did you mean "promotionId"'], ['type=', 'not empty'],
    ['from=01/02/2026', 'ambiguous'], ['type=deploymnt', 'did you mean deployment'],
    ['type=a&type=b', 'given twice'], ['release=%ff', 'UTF-8'], ['release=a%00b', 'UTF-8']]) {
    (await send(`GET evidence-packets?${query}`)).expect(400, 'request.invalid', message);
  }
  assert.deepEqual(await get(`evidence-packets?release=${encodeURIComponent('\' OR 1=1 --')}`), []);
});

test('a refusal names members to a program and flags to relevi, and an unknown type is noted', async (t) => {
  const { as, pipeline, send } = team(t);
  const unnamed = { release: 'r', environment: 'prod' };
  for (const [route, body, status, code, message] of [
    ['POST decisions', unnamed, 400, 'request.invalid', /^say who asks for this, with `requester`$/],
    ['POST decisions', decision('r', 'prod', { components: [] }), 400, 'request.invalid', /with `components`$/],
    ['POST deployments', unnamed, 422, 'decision.missing', /an emergency with a reason in `override`$/],
    ['POST deployments', { release: '--today', environment: 'a--to' }, 422, 'decision.missing',
      '--today in a--to;'],
    ['POST deployments', { ...unnamed, override: 'fire' }, 403, 'auth.forbidden', /made without `override`$/],
    ['GET records?from=2026-02-02&to=2026-01-01', undefined, 400, 'request.invalid',
      /^`from` 2026-02-02 is after `to` 2026-01-01$/],
  ]) (await send(route, body)).expect(status, code, message);
  const client = as(pipeline);
  client.record('deployment', 'r', 'prod').expect(1, 'an emergency with --override REASON');

  const known = /^No record matches\. relevi writes no such type, only release_decision, deployment, /;
  const unknown = (await send('GET records?type=postmortem')).expect(200);
  assert.deepEqual(unknown.json, []);
  assert.match(unknown.headers['relevi-note'], known);
  assert.equal((await send('GET records?type=rollback')).expect(200).headers['relevi-note'], undefined);
  const listed = client.ok('relevi list --type postmortem --json');
  assert.deepEqual(listed.json, []);
  assert.match(listed.stderr, known);
  assert.equal(client.ok('relevi list --type rollback --json').stderr, '');
});

test('a packet downloads as JSON and as PDF, and a bundle in each format', async (t) => {
  const { box, send, get } = team(t);
  const packet = box.ship('店/1 "x"', 'prod', IMAGE, '--attach', `sbom=${box.write('bom', '<b>x')}`);
  assert.deepEqual(await get(`evidence-packets/${packet.id.toUpperCase()}`), packet);
  const json = (await send(`GET evidence-packets/${packet.id}/download`)).expect(200);
  assert.equal(json.headers['content-disposition'], 'attachment; filename="evidence-2.json"');
  box.run(['relevi-verify', 'packet', box.write('p.json', json.bytes), '--trust', 'trust.json'])
    .expect(0, 'VALID');
  box.write('p.pdf', (await send('GET evidence-packets/2/download?format=pdf')).expect(200).bytes);
  box.run('pdftotext p.pdf -').expect(0, 'VALID', packet.id, '店/1');
  (await send('GET evidence-packets/2/download?format=doc')).expect(400, 'request.invalid', 'json or pdf');

  const attachment = (await send('GET evidence-packets/1/attachments/sbom')).expect(200);
  assert.deepEqual([attachment.text, attachment.headers['x-content-type-options']], ['<b>x', 'nosniff']);
  (await send('GET evidence-packets/1/attachments/log')).expect(404, 'not_found', 'no attachment log');
  for (const [format, magic] of [['tar.gz', '1f8b'], ['zip', '504b'], ['tar.zst', '28b5']]) {
    const { bytes } = (await send(`GET bundle?format=${format}`)).expect(200);
    assert.equal(bytes.toString('hex', 0, 2), magic);
    check(box, box.write('b', bytes)).expect(0, 'VALID: 3 records');
  }
  assert.equal((await get(`releases/${encodeURIComponent('店/1 "x"')}/evidence-chain`)).length, 2);
});

for (const [what, script, code] of [
  ['content', 'UPDATE records SET body = replace(body, \'Pipeline\', \'Other\') WHERE sequence = 1',
    'content.hash_mismatch'],
  ['place in the look-ups', 'UPDATE records SET release_id = \'x\', release_name = \'x\' WHERE sequence = 1',
    'chain.'],
  ['seal', 'UPDATE tenants SET seal = replace(seal, \'"treeSize":5\', \'"treeSize":4\')', 'ledger.damaged'],
]) {
  test(`verify says no to a packet and its chain after a change of its ${what}`, async (t) => {
    const { box, get, as, pipeline, token } = team(t);
    const unseen = token('v', 'viewer');
    box.ship('a', 'prod', IMAGE);
    box.ship('b', 'prod', IMAGE);
    const routes = ['evidence-packets/1/verify', 'evidence-packets/2/verify',
      'releases/a/evidence-chain/verify'];
    for (const route of [...routes, 'evidence-packets/0/verify', 'ledger/verify']) {
      assert.equal((await get(route)).valid, true, route);
    }
    const { signatureValid, contentValid, chainValid } = await get(routes[0]);
    assert.deepEqual([signatureValid, contentValid, chainValid], [true, true, true]);
    box.forceEdit(script);
    for (const route of routes) assert.equal((await get(route)).valid, false, route);
    assert.ok((await get(routes[1])).problems.some((problem) => problem.code.startsWith(code)));
    assert.equal((await get(routes[0])).contentValid, false);
    as(pipeline).run('relevi verify --trust trust.json').expect(1, 'INVALID');
    assert.doesNotMatch(JSON.stringify(await get(routes[1])), /\.relevi|relevi-test/);
    as(unseen).run('relevi verify').expect(1, what === 'seal' ? 'where the server runs' : 'INVALID');
    as(pipeline).run('relevi export --release a -o out').expect(1, /\[(evidence.invalid|ledger.damaged)\]/);
  });
}

test('verify does not answer for another record that was copied over the one asked for', async (t) => {
  const { box, get } = team(t);
  const { id, content } = box.ship('a', 'prod', IMAGE);
  box.ship('b', 'prod', IMAGE);
  box.ok('relevi replay 3');
  setPolicy(box, '{type: tests}');
  for (const other of [5, 6]) assert.equal((await get(`evidence-packets/${other}/verify`)).valid, true);
  box.forceEdit('UPDATE records SET body = (SELECT body FROM records WHERE sequence = 4) WHERE sequence = 2');
  for (const route of [`evidence-packets/${id}`, 'evidence-packets/2', 'releases/a/evidence-chain',
    `releases/${content.release.id}/evidence-chain`]) {
    const { valid, problems, contentValid } = await get(`${route}/verify`);
    assert.deepEqual([valid, problems[0]?.code, Boolean(contentValid)],
      [false, 'ledger.damaged', false], route);
  }
});

test('the server reads reports itself, stamps the time and names the token', async (t) => {
  const { box, send } = team(t);
  setPolicy(box, '{type: vulnerabilities, max: {critical: 0}}');
  const scan = scanOf([['CVE-2026-1', 'CRITICAL']]);
  const request = decision('a', 'prod', { artifacts: [artifact('scan', scan), artifact('empty', '')],
    facts: { vulnerabilities: 'none' }, idempotencyKey: 'k' });
  const body = form([[hash(''), ''], ['request', JSON.stringify(request)], [hash(scan), scan]]);
  const before = Date.now();
  const { record } = (await send('POST decisions', body, FORM)).expect(201).json;
  assert.deepEqual([record.content.decision.result, record.content.facts.vulnerabilities.critical],
    ['deny', 1]);
  assert.ok(Date.parse(record.createdAt) >= before);
  const [{ id }] = box.ok('relevi token list --json').json;
  assert.deepEqual(record.content.requestToken, { id, name: 'ci', role: 'pipeline' });
  assert.deepEqual((await send('POST decisions', body, FORM)).expect(200).json, { record, repeated: true });
  (await send('POST deployments', { release: 'a', environment: 'prod' })).expect(422, 'decision.denied');
  box.ok('relevi export -o all.tar.gz');
  box.run('relevi-verify replay all.tar.gz --trust trust.json').expect(0, 'CLEAN: 1 of 1');
});

// `reports` are each sent once, and listed under as many names as `times`.
function withReports(type, reports, times = 1) {
  const artifacts = reports.flatMap((report) => Array(times).fill(artifact(type, report)))
    .map((listed, i) => ({ ...listed, name: `report-${i}` }));
  return form([['request', JSON.stringify(decision('a', 'prod', { artifacts }))],
    ...reports.map((report) => [hash(report), report])]);
}

test('a report counts once, and findings that no record could hold are not gathered', async (t) => {
  const { box, send } = team(t);
  setPolicy(box, '{type: tests, min_run: 2}');
  const twice = withReports('junit', [junitOf(1)], 2);
  const { content } = (await send('POST decisions', twice, FORM)).expect(201).json.record;
  assert.deepEqual([content.facts.tests.total, content.decision.result], [1, 'deny']);

  // A result of 16 bytes is a finding of more than a KiB.
  const scan = (name, count) => JSON.stringify({ version: '2.1.0', runs: [{
    tool: { driver: { name, rules: [{ id: 'x'.repeat(1024) }] } },
    results: Array(count).fill({ ruleIndex: 0 }) }] });
  for (const scans of [[scan('a', 8000)], [scan('a', 4000), scan('b', 4000)]]) {
    (await send('POST decisions', withReports('scan', scans), FORM)).expect(400, 'request.invalid',
      `report-${scans.length - 1}: runs[0]: with these findings the record would pass the limit of 8 MiB`);
  }
});

test('a client cannot supply what the ledger decides, or name a file that it does not send', async (t) => {
  const { box, send } = team(t);
  setPolicy(box, '{type: artifact, requires: [sbom]}');
  const lead = { name: 'Lead', email: 'lead@example.com', action: 'approved', comment: null };
  const component = (more) => ({ components: [{ ...decision().components[0], ...more }] });
  for (const [more, message] of [
    [{ decision: { result: 'allow' } }, 'decision is not a known member'],
    [{ policySnapshot: {} }, 'not a known member'], [{ generatedAt: 'x' }, 'not a known member'],
    [{ override: 'x' }, 'not a known member'], [{ requestToken: {} }, 'not a known member'],
    [{ facts: { tests: { failed: 0 } } }, 'facts.tests must be text'],
    [{ artifacts: [artifact('sbom', 'x')] }, 'does not carry it'],
    [component({ kind: 'directory' }), 'does not carry it'],
    [component({ digest: 'latest' }), 'must be sha256:'],
    [{ external: { opa: { verdict: 'allow', contentHash: fakeDigest(2) } } }, 'names no artifact'],
    [{ external: { opa: { verdict: 'yes', contentHash: fakeDigest(2) } } }, 'allow or deny'],
    [{ approvers: [{ ...lead, id: 'x' }] }, 'approvers[0].id is not a known member'],
    [{ approvers: [{ ...lead, email: 'leаd@example.com' }] }, 'in ASCII'],
    [{ approvers: [{ ...lead, email: ' lead@example.com' }] }, 'white space'],
    [{ approvers: [{ ...lead, at: '2999-01-01T00:00:00Z' }] }, 'in the future'],
    [{ requester: { name: 'a\nb' } }, 'requester'], [{ release: 'a\u0000b' }, 'release must be text'],
    [{ targets: Array(5001).fill({ name: 'h', type: 'host' }) }, 'limit of 5000'],
  ]) {
    (await send('POST decisions', decision('a', 'prod', more))).expect(400, 'request.invalid', message);
  }
  const request = ['request', JSON.stringify(decision('a', 'prod'))];
  for (const [body, headers, message] of [
    [form([request, [hash('x'), 'x']]), FORM, 'does not name it'],
    [form([request, [hash('x'), 'y']]), FORM, 'does not hash to its name'],
    [form([request, ['file', 'y']]), FORM, 'name each part'],
    [form([request]).subarray(0, -20), FORM, 'not well-formed'],
    [form([request]), { 'content-type': 'multipart/form-data' }, 'not well-formed'],
    [Buffer.from('{"release":"a","release":"b"}'), {}, 'duplicate'],
    [Buffer.from('[]'), {}, 'a JSON object'], [Buffer.from('['.repeat(100_000)), {}, 'the body'],
  ]) {
    (await send('POST decisions', body, headers)).expect(400, 'request.invalid', message);
  }
  (await send('POST decisions?dryRun=true', decision('a', 'prod'))).expect(400,
    'request.invalid', 'no query');
  (await send('POST decisions', Buffer.from('a=b'), { 'content-type': 'text/plain' }))
    .expect(415, 'request.media_type');
  assert.equal(box.records().length, 2);
  (await send('POST decisions', Buffer.from(`\ufeff${request[1]}`, 'utf16le'))).expect(201);
});

test('replay answers with the difference, or with 422 and why it cannot', async (t) => {
  const { box, send } = team(t);
  box.ship('a', 'prod', IMAGE);
  const { id, result } = (await send('POST evidence-packets/1/replay', {})).expect(200).json;
  assert.deepEqual(result, { original: 'allow', replay: 'allow', changed: false });
  (await send(`POST evidence-packets/${id}/replay`)).expect(422, 'unreplayable.nested_replay');
  (await send('POST evidence-packets/2/replay')).expect(422, 'unreplayable.missing_policy_snapshot');
  (await send('POST evidence-packets/9/replay')).expect(404, 'not_found');
});

test('unknown routes and methods are errors of the same form, and metrics count them', async (t) => {
  const { box, server, send } = team(t);
  for (const path of ['/api/v2/keys', 'keys/', 'evidence-packets//verify', '/api/v1', '/../etc/passwd']) {
    (await send(`GET ${path}`)).expect(404, 'not_found', 'no such route');
  }
  assert.equal((await send('DELETE policy')).expect(405, 'request.method').headers.allow, 'POST, GET');
  (await send('HEAD keys')).expect(200);
  assert.deepEqual(await server.get(null, '/healthz'), { status: 'ok' });
  const { text } = (await server.request(null, 'GET /metrics')).expect(200);
  assert.match(text, /^relevi_server_requests_total{method="-",route="-",status="404"} 5$/m);
  assert.match(text, /^relevi_server_request_duration_seconds_count 8$/m);
  box.ok('promtool check metrics', { input: text });
});
