// Secrets are planted wherever a pipeline could leak them, and then searched for.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Key, hash } from './support/forge.js';
import { IMAGE } from './support/policies.js';
import { assertNowhere, githubToken, randomText } from './support/receipts.js';
import { REQUESTER, Sandbox, fakeDigest, savedForms } from './support/sandbox.js';

const base64 = (text) => Buffer.from(text).toString('base64');
const decided = (t, env = {}) => {
  const box = new Sandbox(t).init();
  Object.assign(box.env, env);
  box.decide('r', 'prod', IMAGE).expect(0);
  return box;
};
const logged = (box, log, flag = ['--log', 'd.log']) => {
  box.write('d.log', log);
  const result = box.record('deployment', 'r', 'prod', flag, '--json').expect(0);
  const { logs: tail, artifacts: [{ contentHash }] } = result.json.content.execution;
  const kept = box.ok(['relevi', 'show', result.json.id, '--attachment', contentHash]).bytes;
  return { result, tail, kept, contentHash };
};

test('no planted secret reaches the ledger or a bundle, in any spelling of a log', (t) => {
  const cores = Array.from({ length: 6 }, () => randomText(16));
  const password = `${cores[0]} /é"&+`;
  const long = randomText(90);
  const lines = [randomText(30), randomText(30)];
  const box = decided(t, { DB_PASSWORD: password, API_KEY: long, SIGNING_SECRET: lines.join('\n') });
  const token = githubToken();
  const key = new Key('RS256').privatePem;
  const encoded = ['', 'u:', 'us:', 'user:'].map((user) => base64(user + password));
  const log = ['started', `using ${password}`, `x=${encodeURIComponent(password)}`,
    new URLSearchParams({ q: password }),
    JSON.stringify({ said: password }), ...encoded, base64(long)
      .replace(/.{76}/, '$&\n'), ...lines.map((line) => `12:00 ${line}`),
    `\x1b[32m${token}\x1b[0m`, `git clone https://ci:${cores[1]}@git.example/shop`,
      `Authorization: Bearer ${cores[2]}7`,
    `+ export OTHER_TOKEN=${cores[3]}`, key.replace(/^/gm, '12:01 '), 'finished', ''].join('\n');
  const forms = { plain: log, ...savedForms(log),
    'UTF-16 appended': Buffer.concat([Buffer.from('odd'), Buffer.from(log, 'utf16le')]),
    binary: Buffer.concat([Buffer.from([0xff, 0, 0x80]), Buffer.from(log), Buffer.from([0, 0xfe])]) };
  for (const form of Object.values(forms)) {
    const { result, kept, contentHash } = logged(box, form);
    result.expect(0, /Masked \d+ secrets in the log/);
    assert.equal(contentHash, hash(kept));
  }
  assert.match(logged(box, log).tail,
    /^started\nusing \[masked\]\nx=\[masked\]\nq=\[masked\]\n\{"said":"\[masked\]"\}\n.*finished\n$/s);
  assert.match(logged(box, forms['UTF-16LE and CRLF']).kept.toString('utf16le'),
    /^\ufeffstarted\r\nusing \*+.?\*+\r\n.*finished\r\n$/s);
  logged(box, log, ['--attach', 'log=d.log']);
  logged(box, log, ['--attach', 'Build-Log=d.log']);
  assertNowhere(box, [...cores, long, ...lines, token, ...encoded.map((text) => text.slice(8, 24)),
    base64(long).slice(0, 20),
    base64(long).slice(80, 100), ...key.split('\n').slice(1, -2)], 'git.example/shop');
  assert.equal(box.read('d.log'), log);
});

test('a secret that the tail would cut in two is masked before the cut', (t) => {
  const token = githubToken();
  const { tail } = logged(decided(t), `${' '.repeat(5000)}${token}${' '.repeat(4096 - 20)}`);
  assert.equal(tail.trim(), '[masked]');
});

test('ordinary variables and text change nothing, nor are other attachments touched', (t) => {
  const commit = hash('c').slice(7, 47);
  const box = decided(t, { TOKEN_TTL: '3600000', PWD: '/srv/shop/work', SSH_AUTH_SOCK: '/run/agent.1234',
    CI_COMMIT_SHA: commit,
    POSTGRES_PASSWORD: 'postgres', ISSUE_KEY: 'CHG-123456', USE_AUTH: 'true', RELEASE_TOKEN: 'shop-1.0.0' });
  const text = `3600000 /srv/shop/work /run/agent.1234 ${commit} postgres CHG-123456 true ${fakeDigest(1)}`;
  const { result, kept, tail } = logged(box, text);
  assert.deepEqual([kept.toString(), tail, result.stderr.includes('Masked')], [text, text, false]);
  box.decide('shop-1.0.0', 'prod', IMAGE, '--fact', `note=${text}`, '--approver',
    `Lead <lead@example.com>: ${text}`).expect(0);
  assert.equal(logged(box, 'shop-1.0.0', ['--attach', 'sbom=d.log']).kept.toString(), 'shop-1.0.0');
});

for (const [kind, secret, env] of [['a GitHub token', githubToken(), false],
  ['the value of $DEPLOY_TOKEN', randomText(14), true]]) {
  test(`${kind} is refused in free text, by the field's name`, (t) => {
    const box = decided(t, env ? { DEPLOY_TOKEN: secret } : {});
    const decide = ['decide', '--release', 'r', '--env', 'prod', '--requester', REQUESTER];
    const authorize = ['authorize', '--actor', 'bot', '--tool', 'x'];
    const content = (more) => ({ release: { name: 'r' }, environment: { name: 'prod' },
      actors: { requester: { name: 'Pipeline' } }, decision: { result: 'allow' }, ...more });
    for (const [command, field] of [
      [[decide, '--fact', `ticket=see ${secret}`], 'facts.ticket'],
      [[decide, '--fact', `${secret}=1`], 'a name in facts'],
      [[decide, '--approver', `Lead <lead@example.com>: use ${secret}`], 'approvers[0].comment'],
      [[decide, '--request', box.write('r.yaml', `fact: {note: ${secret}}`)], 'facts.note'],
      [['record', 'deployment', '--release', 'r', '--env', 'prod', '--override', secret], 'override'],
      [['replay', '1', '--fact', `a=${secret}`], 'facts.a'],
      [[authorize, '--intent', secret], '--intent'],
      [[authorize, '--intent', 'i', '--credential-ref', secret], '--credential-ref'],
      [[authorize, '--intent', 'i', '--scope', secret], '--scope'],
      [[authorize, '--intent', 'i', '--arg', `${secret}=`], 'argument 1: its name'],
      [['prune', '--reason', secret], '--reason'],
      [['settings', 'set', '--retention', '9d', '--reason', secret], '--reason'],
      [['policy', 'set', box.write('p.yaml', 'version: 1\nenvironments: {}'), '--reason', secret], 'reason'],
      [['key', 'rotate', '--reason', secret], 'reason'],
      [['sign', box.write('c.json', content({ facts: { a: secret } })), '--type', 'release_decision'],
        'content.facts.a'],
    ]) {
      const { stdout, stderr } = box.run(['relevi', command]).expect(2, `${field} holds ${kind}`);
      assert.ok(!(stdout + stderr).includes(secret));
    }
    assert.ok(!box.run(['relevi', decide, '--approver', `Lead: ${secret}`])
      .expect(2, '"Lead: [masked]" is not one person').stderr.includes(secret));
    assert.equal(box.records().length, 2);
    box.write('c.json', content({ execution: { logs: `a ${secret} b` } }));
    assert.equal(box.ok('relevi sign c.json --type release_decision --json').json.content.execution.logs,
      'a [masked] b');
    assertNowhere(box, [secret], 'a [masked] b');
  });
}

test('a secret in a report, which is kept as it is, gets a warning that does not repeat it', (t) => {
  const password = randomText(16);
  const box = decided(t, { DB_PASSWORD: password });
  const reporting = (output) => box.decide('r', 'prod', '--dry-run', '--junit', box.write('junit.xml',
    `<testsuite><testcase name="a"><system-out>${output}</system-out></testcase></testsuite>`)).expect(0);
  for (const secret of [password, githubToken()]) {
    const { stderr } = reporting(`logging in with ${secret}`);
    assert.match(stderr, /warning: junit\.xml holds .* Only logs are masked/);
    assert.ok(!stderr.includes(secret));
  }
  assert.doesNotMatch(reporting('token=expired').stderr, /masked/);
});
