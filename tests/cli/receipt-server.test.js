// Receipts, settings and pruning through a server, from relevi and from clients that are not.
import assert from 'node:assert/strict';
import test from 'node:test';
import { hash } from './support/forge.js';
import { IMAGE } from './support/policies.js';
import { PastForge, assertNowhere, githubToken, makeCertificate, randomText } from './support/receipts.js';
import { Sandbox } from './support/sandbox.js';
import { served } from './support/server.js';

const POLICY = 'version: 1\nenvironments: {prod: {gates: []}}\n' +
  'actions: {migrate: {actors: bot, redaction: NONE}}\n';
const ASK = ['relevi', 'authorize', '--tool', 'migrate', '--intent', 'Add an index', '--actor'];

test('through a server', async (t) => {
  const forge = new PastForge().daysAgo(400);
  const expired = randomText(30);
  forge.decide('old', 'prod', (content) =>
    content.execution.artifacts.push({ type: 'log', name: 'log', contentHash: forge.attach(expired) }));
  const { box, server, as, token } = served(t, { box: forge.restore(new Sandbox(t)) });
  box.ok(['relevi', 'policy', 'set', box.write('p.yaml', POLICY)]);
  const tokens = { owner: token('boss', 'owner'), pipeline: token('ci', 'pipeline') };
  const [owner, pipeline] = [as(tokens.owner), as(tokens.pipeline)];
  const post = (body) => server.request(tokens.pipeline, 'POST action-receipts',
    { actor: 'bot', tool: 'migrate', intent: 'i', ...body });
  const decrypt = (id) => owner.shell(`relevi show ${id} --attachment arguments |
    openssl cms -decrypt -inform PEM -inkey audit.key`).expect(0).json.arguments;
  const planted = [githubToken(), randomText(14), randomText(14)];

  await t.test('only an owner sets the certificate, and the server encrypts to it', async () => {
    pipeline.run('relevi settings set --retention 1d').expect(2, 'this needs owner');
    owner.ok(['relevi', 'settings', 'set', '--certificate', makeCertificate(owner, 'audit')]);
    assert.equal((await server.get(tokens.pipeline, 'settings')).certificate.subject, 'CN=audit');
    const { id, content } = pipeline.ok([ASK, 'bot', '--arg', 'n=1', '--arg', `x=${planted[1]}`, '--json'],
      { env: { DB_PASSWORD: planted[1] } }).json;
    assert.deepEqual([decrypt(id), content.requestToken.name], [{ n: '1' }, 'ci']);
    pipeline.run([ASK, 'other']).expect(1, 'other may not use it');
    pipeline.run(['relevi', 'replay', id]).expect(0, 'UNCHANGED');
    const replay = () => server.request(tokens.pipeline, `POST evidence-packets/${id}/replay`,
      { idempotencyKey: 'k' });
    const first = (await replay()).expect(200).json.id;
    assert.equal((await replay()).expect(200).json.id, first);
    as(token('staging', 'pipeline', '--env', 'staging')).run([ASK, 'bot'])
      .expect(2, 'is limited to environments');
  });

  await t.test('another client can store no secret, and no claim of its own', async () => {
    const { record } = (await post({ arguments: [{ name: 'n', value: '2' }, { name: 'x', value: planted[0] },
      { name: 'password', value: planted[2] }] })).expect(201).json;
    assert.deepEqual(decrypt(record.id), { n: '2' });
    (await post({ intent: planted[0] })).expect(400, 'secret.refused', 'intent holds a GitHub token');
    for (const [body, message] of [
      [{ decision: 'ALLOW' }, 'decision is not a known member'],
      [{ arguments: [{ name: planted[0], value: '' }] }, 'its name holds a GitHub token'],
      [{ artifacts: [{ type: 'sbom', name: 's', contentHash: hash('s') }] }, 'does not carry it'],
      [{ intent: 'i'.repeat(4097) }, 'at most 4 KiB'],
      [{ arguments: [{ name: 'n', value: 'v'.repeat(2 ** 20 + 1) }] }, 'limit of 1 MiB'],
    ]) (await post(body)).expect(400, 'request.invalid', message);
    (await server.request(tokens.owner, 'POST settings', { certificate: 'x' }))
      .expect(400, 'request.invalid', 'not an X.509');
  });

  await t.test('a log that relevi masked is accepted', () => {
    pipeline.decide('new', 'prod', IMAGE).expect(0);
    pipeline.write('d.log', Buffer.from(`https://ci:${planted[2]}@host ${planted[0]} ${tokens.pipeline}`,
      'utf16le'));
    pipeline.record('deployment', 'new', 'prod', '--log', 'd.log').expect(0, 'Masked 3 secrets');
  });

  await t.test('only an owner prunes, and nothing planted or expired is left', async () => {
    pipeline.run('relevi prune').expect(2, 'this needs owner');
    owner.run('relevi prune --dry-run').expect(0, 'WOULD PRUNE: 1 attachment');
    (await server.request(tokens.owner, 'POST prune', { dryRun: true })).expect(200);
    owner.run('relevi prune').expect(0, 'PRUNED: 1 attachment');
    assert.equal((await server.request(tokens.owner, 'POST prune', {})).expect(201).json.scrubbed, true);
    assertNowhere(box, [...planted, expired, tokens.pipeline], 'Add an index');
    assert.deepEqual(planted.filter((secret) => server.log.includes(secret)), []);
    box.run('relevi-verify replay all.tar.gz --trust trust.json').expect(0, '3 of 3 receipts match');
  });
});
