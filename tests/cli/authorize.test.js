// relevi authorize: verdicts, receipts, retries and what is kept of arguments.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import test from 'node:test';
import { hash } from './support/forge.js';
import { junitOf } from './support/policies.js';
import { assertNowhere, derivedMembers, githubToken, makeCertificate,
  randomText } from './support/receipts.js';
import { ROOT, Sandbox, savedForms } from './support/sandbox.js';
import { directTest, sqliteTest } from './support/stores.js';

const POLICY = `version: 1
actions:
  migrate: {actors: [bot, "*@example.com"], scope: ["db:staging*", "logs/*"]}
  ping: {actors: "*"}
  shell:
    actors: ["*@example.com", bot]
    gates: [{type: approval}, {type: separation_of_duties}, {type: fact, fact: ticket, matches: "CHG-*"}]
  seed: {actors: bot, gates: [{type: tests},
    {type: freeze, from: 2001-01-01, to: 2001-01-02, zone: Asia/Tokyo}]}
  some: {actors: bot, redaction: PARTIAL, store: [table, "opt_*", password]}
  all: {actors: bot, redaction: NONE}
`;
const setPolicy = (box, yaml) => box.ok(['relevi', 'policy', 'set', box.write('p.yaml', yaml)]) && box;
const start = (t) => setPolicy(new Sandbox(t).init(), POLICY);
const ask = (box, actor, tool, flags = [], options = {}) =>
  box.run(['relevi', 'authorize', '--actor', actor, '--tool', tool, '--intent', 'Tidy up', flags], options);
const args = (values) => Object.entries(values).map(([name, value]) => ['--arg', `${name}=${value}`]);
const decrypt = (box, id, name) => box.shell(`relevi show ${id} --attachment arguments |
  openssl cms -decrypt -inform PEM -inkey ${name}.key -recip ${name}.crt`);

test('a receipt has the members of the format, on a denial too', (t) => {
  const box = start(t);
  ask(box, 'bot', 'migrate', ['--scope', 'db:staging', '--credential-ref', 'lease-7'])
    .expect(0, 'ALLOWED: migrate for bot');
  ask(box, 'bot', 'drop').expect(1, 'DENIED: drop for bot', 'the policy does not list tool drop');
  const records = box.records();
  for (const [sequence, credential, decision] of [[2, 'lease-7', 'ALLOW'], [3, null, 'DENY']]) {
    const { content, id, tenantId, createdAt, packetType } = records[sequence];
    assert.deepEqual(content.receipt, { ...derivedMembers(content, tenantId, records.slice(0, sequence)),
      receipt_id: id, timestamp: createdAt, credential_ref: credential, inputs_redaction_policy: 'FULL' });
    assert.deepEqual([packetType, content.receipt.policy_decision_ref.decision,
      content.policySnapshot.bundleHash],
      ['action_receipt', decision, hash(POLICY)]);
  }
  assert.deepEqual(records[2].content.receipt.capability_granted,
    { tool_name: 'migrate', scope: ['db:staging'] });
  box.run('relevi list').expect(0, 'allow migrate', 'deny drop');
  box.run('relevi show 2').expect(0, /intent +Tidy up/, /credential +lease-7/);
  box.ok('relevi verify');
});

sqliteTest('with no policy, or one without actions, every tool is denied', (t) => {
  const box = new Sandbox(t).init();
  ask(box, 'bot', 'ping').expect(1, 'no policy is active');
  setPolicy(box, 'version: 1\nenvironments: {ping: {gates: []}}\n');
  ask(box, 'bot', 'ping').expect(1, 'does not list tool ping');
  box.shell('relevi export -o - | relevi-verify replay - --trust trust.json')
    .expect(0, '2 of 2 receipts match');
});

sqliteTest('actors, scopes and gates each say no, and all of it replays', (t) => {
  const box = start(t);
  const ticket = ['--fact', 'ticket=CHG-1'];
  const cases = [
    ['robot', 'migrate', ['--scope', 'db:staging'], 'robot may not use it'],
    ['bot', 'migrate', ['--scope', 'db:staging', '--scope', 'db:prod'], 'db:prod is out of scope'],
    ['bot', 'migrate', ['--scope', 'logs/../keys'], 'logs/../keys is out of scope'],
    ...['logs/%2e%2E/keys', 'logs/a%2f..%5ckeys', 'logs/..;/keys', 'logs/a ../keys', 'logs/..'].map((scope) =>
      ['bot', 'migrate', ['--scope', scope], `${scope} is out of scope`]),
    ['bot', 'migrate', [], 'no scope is given'],
    ['bot', 'ping', ['--scope', 'db:prod'], 'leave --scope out'],
    ['ops@example.com', 'shell', [ticket, '--approver', 'Ops@example.com'], '0 of 1 approvals'],
    ['ops@example.com', 'shell', ['--approver', 'lead@example.com'], 'ticket is not given'],
    ['bot', 'shell', [ticket, '--approver', 'lead@example.com'], 'the requester has no e-mail address'],
    ['bot', 'seed', ['--junit', box.write('bad.xml', junitOf(1, 1))], '1 of 2 tests failed'],
    ['ops@example.com', 'migrate', ['--scope', 'logs/a..b', '--scope', 'logs/...', '--scope', 'logs/%2']],
    ['ops@example.com', 'shell', [ticket, '--approver', 'lead@example.com']],
    ['bot', 'shell', [ticket, '--requester', 'ops@example.com', '--approver', 'lead@example.com']],
    ['bot', 'seed', ['--junit', box.write('good.xml', junitOf(2))]],
  ];
  for (const [actor, tool, flags, reason] of cases) ask(box, actor, tool, flags)
    .expect(reason ? 1 : 0, reason ?? 'ALLOWED');
  box.shell('relevi export -o - | relevi-verify replay - --trust trust.json')
    .expect(0, 'CLEAN', '18 of 18 receipts match');
  box.run('relevi replay 17').expect(0, 'UNCHANGED: allow then, allow', /replayed +the same/);
  box.run('relevi replay 17 --fact ticket=none').expect(1, 'CHANGED: allow then, deny');
  box.ok('relevi verify');
});

sqliteTest('a bad request is refused, and records nothing', (t) => {
  const box = start(t);
  for (const [actor, flags, message] of [
    ['ops@example.com', ['--requester', 'lead@example.com'], 'leave --requester out'],
    ['Ops <ops@example.com>', [], 'must be a bare address'],
    ['bot\nALLOWED', [], 'actor'],
    ['bot', ['--arg', 'bare'], '--arg takes NAME=VALUE'],
    ['bot', ['--arg', 'a=1', '--arg', 'a=2'], 'argument 2: a is given twice'],
    ['bot', ['--attach', 'arguments=p.yaml'], "is relevi's own"],
    ['bot', Array.from({ length: 101 }, (_, i) => ['--scope', `s${i}`]), 'limit of 100'],
    ['bot', Array.from({ length: 1001 }, (_, i) => ['--arg', `a${i}=1`]), 'limit of 1000'],
  ]) ask(box, actor, 'ping', flags).expect(2, message);
  box.run(['relevi', 'authorize', '--actor', 'bot', '--tool', 'ping', '--intent', ' '])
    .expect(2, 'must say why');
  assert.equal(box.records().length, 2);
});

sqliteTest('mistakes under actions name their line', (t) => {
  const box = new Sandbox(t);
  for (const [tool, message] of [
    ['{scope: a}', '"actors" is missing'],
    ['{actors: []}', 'the list is empty'],
    ['{actors: a, scopes: b}', 'did you mean "scope"'],
    ['{actors: a, redaction: some}', 'FULL, PARTIAL or NONE'],
    ['{actors: a, redaction: PARTIAL}', 'go together'],
    ['{actors: a, store: [b]}', 'go together'],
    ['{actors: a, gates: {type: tests}}', 'gates must be a list'],
    ['{actors: a, gates: [{type: source}]}', 'about a release'],
    ['{actors: a, gates: [{type: promoted_from, environment: b}]}', 'about a release'],
    ['{actors: a, gates: [{type: artifact, requires: [plan, arguments]}]}', 'cannot require the arguments'],
    ['{actors: a, gates: [{type: actor}]}', 'unknown gate type "actor"'],
  ]) {
    box.run(['relevi', 'policy', 'check', box.write('p.yaml', `version: 1\nactions:\n  tool: ${tool}\n`)])
      .expect(2, 'line 3', message);
  }
});

test('a retry records once, and is not told ALLOW when that no longer holds', (t) => {
  const box = start(t);
  const retry = (pin) => ask(box, 'bot', 'ping', ['--idempotency-key', 'job-1', args({ n: pin }), '--json']);
  const first = retry(1).expect(0).json;
  assert.equal(retry(1).expect(0, 'Already recorded').json.id, first.id);
  retry(2).expect(1, 'used for another request');
  setPolicy(box, 'version: 1\nactions: {ping: {actors: nobody}}\n');
  retry(1).expect(1, 'no longer holds');
  assert.equal(box.records('--type', 'action_receipt').length, 1);
  // Were this hash not keyed, another ledger would give the same for the right guess.
  const elsewhere = ask(start(t), 'bot', 'ping',
    ['--idempotency-key', 'job-1', args({ n: 1 }), '--json']).json;
  assert.notEqual(elsewhere.content.idempotency.requestHash, first.content.idempotency.requestHash);
});

directTest('by default an argument is a keyed hash, whose key no bundle holds', (t) => {
  const box = start(t);
  const value = randomText(12);
  const action = (...flags) => ask(box, 'bot', 'ping', [args({ row: value, note: '' }), '--json', flags])
    .expect(0).json.content.action;
  const { arguments: [row], hashKeyRef } = action();
  const key = box.sql('SELECT value FROM settings').expect(0).stdout.trim();
  const code = crypto.createHmac('sha256', key).update(JSON.stringify(['row', value])).digest('hex');
  assert.deepEqual([row, hashKeyRef],
    [{ name: 'row', keyedHash: `hmac-sha256:${code}`, stored: false }, hash(key)]);
  assert.deepEqual(action().arguments[0], row);
  assertNowhere(box, [value], 'Tidy up');
  assert.ok(!box.read('bundle/records.jsonl').includes(key));

  const restored = box.vacant('restored');
  const locator = `.relevi/keys/${fs.readdirSync(box.path('.relevi/keys'))[0]}`;
  box.ok(['relevi', 'import', 'all.tar.gz', '--trust', 'trust.json', '--ledger', restored, '--key', locator]);
  assert.notEqual(action('--ledger', restored).hashKeyRef, hashKeyRef);
  box.sql("UPDATE settings SET value = ''").expect(0);
  ask(box, 'bot', 'ping', args({ a: 1 })).expect(1, 'is not 64 hex digits');
});

test('with no arguments to store, a missing certificate is no cause for a warning', (t) => {
  assert.equal(ask(start(t), 'bot', 'all', []).expect(0).stderr, '');
});

for (const [kind, key] of [['RSA', 'rsa:2048'], ['EC', undefined]]) {
  test(`openssl cms decrypts what is stored for an ${kind} certificate, and it has no secret`, (t) => {
    const box = start(t);
    const [table, inVariable, named, token] = [randomText(12), randomText(14), randomText(4), githubToken()];
    const given = args({ table, opt_é: 'a=b\n', other: 'x', password: named, opt_token_ttl: 60,
      opt_url: `https://h/?t=${token}`,
      opt_line: `run ${inVariable}`, opt_sql: `ALTER ROLE a PASSWORD '${randomText(9)}'` });
    const authorize = (tool) => ask(box, 'bot', tool, [given, '--json'],
      { env: { DEPLOY_TOKEN: inVariable } });
    const before = authorize('all').expect(0, 'only their hashes were kept').json.content;
    assert.deepEqual([before.receipt.inputs_redaction_policy, before.execution.artifacts], ['FULL', []]);

    box.ok(['relevi', 'settings', 'set', '--certificate', makeCertificate(box, 'audit', key)]);
    const stored = { table, opt_é: 'a=b\n', opt_token_ttl: '60' };
    for (const [tool, redaction, expected] of [['some', 'PARTIAL', stored],
      ['all', 'NONE', { ...stored, other: 'x' }]]) {
      const { id, content } = authorize(tool).expect(0).json;
      const plain = decrypt(box, id, 'audit').expect(0);
      assert.deepEqual(plain.json, { receipt_id: id, arguments: expected });
      assert.equal(plain.bytes.length, 256);
      assert.equal(content.receipt.inputs_redaction_policy, redaction);
      assert.deepEqual(content.action.arguments.filter((item) => !item.keyedHash).map((item) => item.name),
        ['password', 'opt_url', 'opt_line', 'opt_sql']);
    }
    box.shell('relevi show 4 --attachment arguments | openssl cms -inform PEM -cmsout -print')
      .expect(0, 'aes-256-gcm', kind === 'RSA' ? 'rsaesOaep' : 'sha256kdf');
    box.ok('relevi replay 4');
    assert.deepEqual(box.records().at(-1).content.execution.artifacts, []);
    assert.deepEqual(authorize('ping').expect(0).json.content.execution.artifacts, []);
    box.ok('relevi settings set --no-certificate');
    assert.equal(authorize('all').json.content.receipt.inputs_redaction_policy, 'FULL');
    assertNowhere(box, [table, inVariable, token], 'BEGIN CMS');
    box.run('relevi-verify replay all.tar.gz --trust trust.json').expect(0, '5 of 5 receipts match');
  });
}

sqliteTest('settings change one at a time, and a certificate is read as people save it', (t) => {
  const box = new Sandbox(t).init();
  const show = () => box.ok('relevi settings show --json').json;
  assert.deepEqual(show(), { retentionDays: 365, certificate: null, evidenceId: null });
  const pem = box.read(makeCertificate(box, 'audit'));
  const { raw } = new crypto.X509Certificate(pem);
  box.run('relevi settings set --retention 7y').expect(0, '2557 days');
  for (const form of [raw, box.read('audit.key') + pem, ...Object.values(savedForms(pem))]) {
    const { settings } = box.ok(['relevi', 'settings', 'set', '--certificate', box.write('c', form),
      '--json']).json.content;
    assert.deepEqual([settings.retentionDays, settings.certificate.pem, settings.certificate.fingerprint],
      [2557, pem, hash(raw)]);
  }
  const retry = () => box.ok('relevi settings set --retention 30d --idempotency-key k --json').json.id;
  assert.equal(retry(), retry());
  assert.deepEqual([show().retentionDays, show().certificate.subject], [30, 'CN=audit']);
  assertNowhere(box, [box.read('audit.key').split('\n')[1]], 'CN=audit');
});

sqliteTest('settings that cannot work are refused', (t) => {
  const box = new Sandbox(t).init();
  const pem = box.read(makeCertificate(box, 'audit'));
  box.ok('openssl x509 -in audit.crt -signkey audit.key -days -1 -out old.crt');
  for (const [flags, message] of [
    [[], 'nothing to set'],
    [['--retention', '0d'], 'from 1 to 36525 days'],
    [['--retention', '101y'], 'from 1 to 36525 days'],
    [['--retention', '6m'], 'give days or years'],
    [['--certificate', 'audit.key'], 'not an X.509 certificate'],
    [['--certificate', 'old.crt'], 'it expired on'],
    [['--certificate', box.write('two.crt', pem + pem)], 'several certificates'],
    [['--certificate', makeCertificate(box, 'ed', 'ed25519')], 'must be RSA of 2048 bits or more, or EC'],
    [['--certificate', makeCertificate(box, 'short', 'rsa:1024')], 'must be RSA of 2048 bits or more, or EC'],
    [['--certificate', makeCertificate(box, 'ca', undefined, '-addext', 'keyUsage=keyCertSign')],
      'key usage'],
    [['--certificate', 'audit.crt', '--no-certificate'], 'not both'],
  ]) box.run(['relevi', 'settings', 'set', flags]).expect(2, message);
  assert.equal(box.records().length, 1);
});

directTest('editing the store brings back neither an old certificate nor an old policy', (t) => {
  const box = start(t);
  box.ok(['relevi', 'settings', 'set', '--certificate', makeCertificate(box, 'old')]);
  ask(box, 'bot', 'all', args({ a: 1 })).expect(0);
  box.ok(['relevi', 'settings', 'set', '--certificate', makeCertificate(box, 'new')]);
  setPolicy(box, `${POLICY}# changed\n`);
  for (const [sequence, type] of [[4, 'settings_change'], [5, 'policy_change']]) {
    box.forceEdit(`UPDATE records SET type = 'other' WHERE sequence = ${sequence}`);
    ask(box, 'bot', 'all', args({ a: 1 })).expect(1, `the look-up columns hide record ${sequence}`);
    box.forceEdit(`UPDATE records SET type = '${type}' WHERE sequence = ${sequence}`);
  }
  const { id } = ask(box, 'bot', 'all', [args({ a: 1 }), '--json']).expect(0).json;
  assert.deepEqual(decrypt(box, id, 'new').expect(0).json.arguments, { a: '1' });
  assert.notEqual(decrypt(box, id, 'old').status, 0);
  box.forceEdit("UPDATE records SET type = 'other' WHERE sequence = 4");
  assert.equal(box.ok('relevi settings set --retention 9d --json').json.content.settings.certificate.subject,
    'CN=new');
});

sqliteTest('the manual\'s policy and commands work', (t) => {
  const box = new Sandbox(t).init();
  const blocks = (language) => [...fs.readFileSync(`${ROOT}/docs/actions.md`, 'utf8')
    .matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map((match) => match[1]).join('');
  box.write('policy.yaml', blocks('yaml'));
  box.shell(blocks('sh')).expect(0, 'ALLOWED', '"arguments":{"version":"42"}');
});
