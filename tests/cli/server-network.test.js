// The server and its client on the wire: TLS, limits, lost replies and stopping.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUp } from './support/clean-up.js';
import { IMAGE, policyOf } from './support/policies.js';
import { Postgres, boxOn } from './support/postgres.js';
import { REQUESTER, Sandbox, savedForms } from './support/sandbox.js';
import { Server, decision, makeCertificate, served } from './support/server.js';
import { PIN, Token } from './support/softhsm.js';
import { eventually } from './support/wait.js';

const DECIDE = ['relevi', 'decide', '--release', 'a', '--env', 'prod', '--requester', REQUESTER, IMAGE];

function connect(t, server) {
  const socket = net.connect(server.port, '127.0.0.1').on('error', () => {}).resume();
  cleanUp(t, () => socket.destroy());
  return Object.assign(socket, { gone: new Promise((resolve) => socket.on('close', resolve)) });
}

// Stands between a client and the server. `meddle` gets each reply, and may pass it on.
async function proxy(t, server, meddle) {
  const between = http.createServer((request, response) => {
    const { method, headers } = request;
    const url = server.url + request.url.replace('/prefix', '');
    request.pipe(http.request(url, { method, headers, agent: false }, (reply) => {
      const pieces = [];
      reply.on('data', (piece) => pieces.push(piece)).on('end', () => meddle({ request, response,
        body: Buffer.concat(pieces), pass: (body) => response.writeHead(reply.statusCode).end(body) }));
    }));
  });
  await new Promise((resolve) => between.listen(0, '127.0.0.1', resolve));
  cleanUp(t, () => between.close());
  return { RELEVI_LEDGER: `http://127.0.0.1:${between.address().port}/prefix/`, RELEVI_RETRIES: '2' };
}

test('TLS is built in, and the client verifies the certificate and its name', async (t) => {
  const box = new Sandbox(t).init();
  const { server, token, as } = served(t, { box, flags: makeCertificate(box) });
  makeCertificate(box, 'other.pem', 'other.key');
  const client = as(token('ci', 'pipeline'));
  const run = (host, ca) => client.run(DECIDE, { env: { RELEVI_CA_FILE: ca ? box.path(ca) : '',
    RELEVI_LEDGER: `https://${host}:${server.port}` } });
  run('localhost').expect(3, 'certificate');
  run('localhost', 'other.pem').expect(3, 'certificate');
  run('127.0.0.1', 'fullchain.pem').expect(3, 'subject name');
  run('localhost', 'missing.pem').expect(2, 'missing.pem: cannot open');
  assert.equal(box.records().length, 1);
  for (const saved of Object.values(savedForms(box.read('fullchain.pem')))) {
    run('localhost', box.write('roots', saved)).expect(0, 'ALLOWED');
  }
  const handshake = (version) => box.run(['openssl', 's_client', '-connect', `127.0.0.1:${server.port}`,
    version, '-cipher', 'DEFAULT@SECLEVEL=0'], { input: '' });
  handshake('-tls1_2').expect(0, 'TLSv1.2');
  handshake('-tls1_1').expect(1, 'no peer certificate');

  const start = (flags) => box.run(`relevi-server --listen 127.0.0.1:0 ${flags}`);
  start('--tls-cert fullchain.pem').expect(2, 'give both');
  start('--tls-cert fullchain.pem --tls-key other.key').expect(2, 'not a PEM certificate and its');
  for (const saved of Object.values(savedForms(box.read('tls.key')))) {
    await new Server(t, box, { flags: ['--tls-cert', 'fullchain.pem', '--tls-key', box.write('k', saved)] })
      .stop();
  }
});

test('plain HTTP off loopback needs a flag on each side', (t) => {
  const box = new Sandbox(t).init();
  // In a network of its own, where every address is this test's.
  const isolated = (script) => box.run(['unshare', '--net', '--map-root-user', 'bash', '-euc',
    `busybox ip link set lo up; busybox ip address add 192.0.2.1/32 dev lo; ${script}`]);
  isolated('relevi-server --listen 0.0.0.0:8420').expect(2, 'unencrypted', '--allow-plain-http');
  isolated(`export RELEVI_TOKEN=$(relevi token create v --role viewer)
    relevi-server --listen 192.0.2.1:8420 --allow-plain-http & trap 'kill $!; wait $!' EXIT
    export RELEVI_LEDGER=http://192.0.2.1:8420
    relevi list --allow-plain-http; RELEVI_ALLOW_PLAIN_HTTP=1 relevi verify; relevi key list`)
    .expect(2, 'key_change', 'VALID', 'http://192.0.2.1:8420 would send the token unencrypted');
});

test('the server refuses settings that it cannot keep, and makes no ledger for them', (t) => {
  const { box, server } = served(t);
  for (const [flags, status, message] of [['--listen 8420', 2, 'write HOST:PORT'],
    ['--listen 127.0.0.1:65536', 2, 'write HOST:PORT'], ['--workers 0', 2, 'from 1 to 256'],
    ['--idle-timeout 2h', 2, 'from 1s to 1h'], ['--max-body 1G', 2, 'from 1 to 1000'],
    [`--listen 127.0.0.1:${server.port}`, 3, 'Address already in use']]) {
    box.run(`relevi-server --ledger new ${flags}`).expect(status, message);
  }
  assert.ok(!box.exists('new'));
  fs.renameSync(box.path('.relevi/keys'), box.path('away'));
  box.run('relevi-server --listen 127.0.0.1:0').expect(2, 'the ledger\'s key');
});

test('the client names what is wrong with its settings, and never the token', (t) => {
  const { box, server, token, as } = served(t);
  const secret = token('o', 'owner');
  const client = as(secret);
  for (const [command, env, message] of [
    ['list', { RELEVI_TOKEN: '' }, 'needs a token'], ['list', { RELEVI_RETRIES: 'x' }, 'RELEVI_RETRIES'],
    ['list', { RELEVI_LEDGER: server.url.replace('//', `//ci:${secret}@`) }, 'goes in RELEVI_TOKEN'],
    ['list', { RELEVI_LEDGER: `${server.url}/api/v1` }, 'no such route'],
    ['list --tenant other', {}, 'not for tenant other'], ['init', {}, 'no token allows this'],
    ['import x', {}, 'no token allows this'], ['key locate --key k', {}, 'no token allows this'],
    ['key rotate --key k', {}, 'a server uses its own keys'],
  ]) {
    assert.ok(!client.run(`relevi ${command}`, { env }).expect(2, message).stderr.includes(secret));
  }
  client.ok(['relevi', 'list', '--tenant', box.records()[0].tenantId]);
  for (const saved of Object.values(savedForms(`${secret}\n`))) {
    client.ok('relevi list', { env: { RELEVI_TOKEN: '', RELEVI_TOKEN_FILE: client.write('t', saved) } });
  }
  assert.ok(!client.exists('.relevi'));
});

test('a retry after a lost reply records once; a token is not made twice', async (t) => {
  const { box, server, token, as } = served(t);
  const [pipeline, owner] = [as(token('ci', 'pipeline')), as(token('o', 'owner'))];
  let replies = 0;
  const env = await proxy(t, server, ({ request, response, body, pass }) => {
    if (replies++ % 2) pass(body);
    else if (replies % 4 === 1) request.socket.destroy();
    else response.writeHead(502).end('Bad Gateway');
  });
  const named = ['--release', 'a', '--env', 'prod'];
  owner.write('p', policyOf('{type: tests, blocking: false}'));
  for (const [client, command] of [[owner, 'relevi policy set p'], [pipeline, DECIDE],
    [pipeline, 'relevi replay 2'], [pipeline, ['relevi', 'record', 'deployment', named]]]) {
    const before = box.records().length;
    const result = (await client.start(command, { env })).expect(0, 'ID ');
    assert.deepEqual([box.records().length, result.stderr.includes('Already')], [before + 1, false]);
    assert.ok(result.stdout.includes(box.records().at(-1).id));
  }
  for (const command of ['attest 2', 'checkpoint']) {
    (await pipeline.start(`relevi ${command}`, { env })).expect(0);
  }
  assert.equal(replies, 12);
  (await owner.start('relevi token create x --role viewer', { env })).expect(3, 'Empty reply');
  assert.equal(replies, 13);
});

test('a lost decision that another has followed is neither yes nor no, and is recorded once', async (t) => {
  const { box, server, token, as } = served(t);
  const env = await proxy(t, server, ({ request, body, pass }) => {
    if (box.records().length > 2) return pass(body);
    box.ok(DECIDE);
    return request.socket.destroy();
  });
  const result = (await as(token('ci', 'pipeline')).start(DECIDE, { env })).expect(3, 'the reply was lost');
  assert.doesNotMatch(result.stderr, /key/);
  assert.equal(box.records().length, 3);
});

test('a reply that is stale, changed or not the server\'s is never a yes', async (t) => {
  const { server, token, as } = served(t);
  const secret = token('ci', 'pipeline');
  const client = as(secret);
  const stale = (await server.request(secret, 'POST decisions', decision('b', 'prod'))).bytes;
  let change;
  const env = await proxy(t, server, ({ body, pass }) => pass(change(body)));
  for (const [command, status, message, changed] of [
    [DECIDE, 3, 'to another request', () => stale], [DECIDE, 3, 'not a record', () => '{}'],
    [DECIDE, 3, 'content was changed', (body) => `${body}`.replace('Pipeline', 'Other')],
    [DECIDE, 3, 'not from a relevi-server', () => '<html>Sign in</html>'],
    [[DECIDE, '--dry-run'], 3, 'to another request', () => '{}'],
    [[DECIDE, '--dry-run'], 3, 'to another request', () => JSON.stringify(JSON.parse(stale).record)],
    ['relevi replay 1', 3, 'not a replay', () => '{}'],
    ['relevi key export', 3, 'to another request', () => '{}'],
    ['relevi checkpoint', 3, 'to another request', () => '{}'],
    ['relevi list', 3, 'not a list', () => '{}'],
    ['relevi export -o out', 2, 'the server\'s bundle', (body) => body.subarray(0, -30)],
  ]) {
    change = changed;
    (await client.start(command, { env })).expect(status, message);
  }
  assert.ok(!client.exists('out'));
});

test('a body past the limit is refused, with or without its length, and the server goes on', async (t) => {
  const { box, server, token, as } = served(t, { flags: ['--max-body', '1'] });
  const secret = token('ci', 'pipeline');
  const client = as(secret);
  const attach = (size) => client.run([DECIDE, '--attach', `x=${client.write('x', Buffer.alloc(size, 7))}`]);
  attach(5 << 20).expect(2, 'limit of 1024 KiB (--max-body)');
  for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
    (await server.request(secret, 'POST decisions', Buffer.alloc(3 << 19, ' '), headers))
      .expect(413, 'request.too_large');
  }
  assert.equal(box.records().length, 1);
  attach(1_000_000).expect(0, 'ALLOWED');
});

test('connections are limited, and one that idles or dribbles without a token is closed', async (t) => {
  const { server } = served(t, { flags: ['--max-connections', '2'] });
  const held = [connect(t, server), connect(t, server)];
  await Promise.all(held.map((socket) => once(socket, 'connect')));
  await assert.rejects(server.request(null, 'GET /healthz'), /ECONNRESET|hang up|EPIPE/);
  held[0].destroy();
  await eventually(() => server.get(null, '/healthz').catch(() => false));

  const impatient = served(t, { flags: ['--idle-timeout', '1s'] }).server;
  const [silent, dribbling] = [connect(t, impatient), connect(t, impatient)];
  dribbling.write('GET /healthz HTTP/1.1\r\nX: ');
  const drip = setInterval(() => dribbling.write('x'), 200);
  await Promise.all([silent.gone, dribbling.gone]).finally(() => clearInterval(drip));
});

test('a request that waits longer than the idle time, through a SIGTERM, is still answered', async (t) => {
  const database = Postgres.shared().database();
  const box = boxOn(t, database).init();
  const { server, token } = served(t, { box, flags: ['--idle-timeout', '1s'] });
  const secret = token('ci', 'pipeline');
  const holder = database.connect();
  holder.stdin.write('BEGIN; SELECT 1 FROM tenants FOR UPDATE;\n');
  await new Promise((resolve) => holder.stdout.once('data', resolve));
  const reply = server.request(secret, 'POST decisions', decision('a', 'prod'));
  await eventually(() => database.sql('SELECT count(*) FROM pg_locks WHERE NOT granted') !== '0');
  const stopped = server.stop();
  await sleep(2200);
  await assert.rejects(server.request(null, 'GET /healthz'), /ECONNREFUSED/);
  holder.stdin.end();
  (await reply).expect(201);
  await stopped;
});

test('without its key or its store the server says 503, and keeps the cause for its log', async (t) => {
  const postgres = Postgres.start(t);
  const box = boxOn(t, postgres.database()).init();
  const { server, token, as } = served(t, { box });
  const client = as(token('ci', 'pipeline'));
  fs.renameSync(box.path('.relevi/keys'), box.path('away'));
  const { stderr } = client.run(DECIDE).expect(3, 'its log has the cause');
  assert.doesNotMatch(stderr, /keys/);
  assert.match(server.log, new RegExp(`${/error \S+/.exec(stderr)[0]}: the ledger's key`));
  fs.renameSync(box.path('away'), box.path('.relevi/keys'));
  await postgres.stop();
  (await server.request(null, 'GET /healthz')).expect(503, 'server.unavailable');
  client.run(DECIDE).expect(3, 'its log has the cause');
  await postgres.resume();
  client.run(DECIDE).expect(0, 'ALLOWED');
  assert.doesNotMatch(server.log, /could alter records/);
});

test('a key in an HSM and several time zones serve many requests at once', async (t) => {
  const box = new Sandbox(t);
  const uri = new Token(box).generate('release', 'ES256');
  box.env.RELEVI_KEY_PIN = PIN;
  box.init('--key', uri);
  const zones = { 'Asia/Tokyo': 540, 'Asia/Kolkata': 330, 'America/Phoenix': -420 };
  const days = 'days: [mon, tue, wed, thu, fri, sat, sun]';
  box.ok(['relevi', 'policy', 'set', box.write('p', policyOf(...Object.keys(zones)
    .map((zone) => `{type: schedule, ${days}, zone: ${zone}}`)))]);
  const { server, token } = served(t, { box });
  const secret = token('ci', 'pipeline');
  await Promise.all(Array.from({ length: 90 }, async (_, i) => {
    const route = ['POST decisions', 'POST decisions/dry-run', 'POST checkpoints'][i % 3];
    const { json } = (await server.request(secret, route, i % 3 < 2 ? decision('a', 'prod') : {}))
      .expect(i % 3 ? 200 : 201);
    if (i % 3 < 2) assert.deepEqual((json.record ?? json).content.facts.zones, zones);
  }));
  box.run('relevi verify --trust trust.json').expect(0, 'VALID: 32 records');
});
