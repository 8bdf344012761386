// What one client, or one failure, may not take from the others.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { IMAGE } from './support/policies.js';
import { Postgres, boxOn } from './support/postgres.js';
import { Sandbox } from './support/sandbox.js';
import { decision, served } from './support/server.js';
import { TOKEN, Vault } from './support/vault.js';
import { eventually } from './support/wait.js';

// Sends the start of a request, and reads nothing.
function begin(server, token, route, rest) {
  const socket = net.connect(server.port, '127.0.0.1').on('error', () => {});
  server.box.after(() => socket.destroy());
  socket.write(`${route.replace(' ', ' /api/v1/')} HTTP/1.1\r\nHost: h\r\n` +
    `Authorization: Bearer ${token}\r\n${rest}`);
  return socket;
}

test('unfinished uploads stop no small request, and end when their token is revoked', async (t) => {
  const { server, token, as } = served(t, { flags: ['--max-body', '1'] });
  const [greedy, pipeline] = [token('greedy', 'pipeline'), token('ci', 'pipeline')];
  const held = [];
  const padded = (size) => Buffer.from(JSON.stringify(decision('a', 'prod')).padEnd(size));
  const status = async (size) => (await server.request(pipeline, 'POST decisions', padded(size))).status;
  await eventually(async () => {
    held.push(begin(server, greedy, 'POST decisions',
      `Content-Length: ${1 << 20}\r\n\r\n${' '.repeat(1_040_000)}`));
    await sleep(200);
    return await status(100_000) === 429;
  });
  assert.ok(held.length >= 4);
  assert.equal(await status(60_000), 201);
  as(token('o', 'owner')).ok('relevi token revoke greedy');
  const drip = setInterval(() => held.forEach((socket) => socket.write(' ')), 200);
  await eventually(async () => await status(100_000) === 201).finally(() => clearInterval(drip));
});

test('a route that takes no evidence takes no large body', async (t) => {
  const { server, token } = served(t);
  const viewer = token('v', 'viewer');
  for (const route of ['POST checkpoints', 'POST bundle']) {
    (await server.request(viewer, route, Buffer.from('{}'.padEnd(1_100_000))))
      .expect(413, 'request.too_large', 'for this route');
  }
});

test('a large reply waits for a slow reader on the disk, and arrives whole', async (t) => {
  const { box, server, token, as } = served(t);
  const secret = token('ci', 'pipeline');
  // Full of what a form's reader could take for the start of a boundary.
  const bytes = Buffer.concat(Array.from({ length: 80 }, (_, i) =>
    [crypto.randomBytes(60_000 + i), Buffer.from(`\r\n${'-'.repeat(i % 40)}`)]).flat());
  as(secret).decide('a', 'prod', IMAGE, '--attach', `dump=${box.path(box.write('dump', bytes))}`).expect(0);
  const route = 'GET evidence-packets/1/attachments/dump';
  await once(begin(server, secret, route, '\r\n'), 'readable');
  const folder = `/proc/${server.pid}/fd`;
  assert.ok(fs.readdirSync(folder).map((fd) => fs.statSync(`${folder}/${fd}`, { throwIfNoEntry: false }))
    .some((file) => file?.nlink === 0 && file.size === bytes.length));
  assert.ok((await server.request(secret, route)).expect(200).bytes.equals(bytes));
});

test('a page of large records ends early, and the next goes on from there', async (t) => {
  const { server, token } = served(t, { box: boxOn(t, Postgres.shared().database()).init() });
  const secret = token('ci', 'pipeline');
  for (const release of ['a', 'b', 'c', 'd']) {
    const facts = { notes: ' '.repeat(release < 'c' ? 4_300_000 : 1) };
    (await server.request(secret, 'POST decisions', decision(release, 'prod', { facts }))).expect(201);
  }
  const first = (await server.request(secret, 'GET records')).expect(200);
  assert.deepEqual([first.json.length, first.headers.link], [3, '<?cursor=3>; rel="next"']);
  const second = await server.get(secret, 'records?cursor=3');
  assert.deepEqual(second.map(({ content }) => content.sequence), [3, 4]);
});

test('the server takes the file descriptors that its connections need, or does not start', (t) => {
  const box = new Sandbox(t).init();
  const start = 'relevi-server --listen 127.0.0.1:0 --max-connections 300';
  box.run(['bash', '-c', `ulimit -n 256; timeout 20 ${start}`])
    .expect(2, 'need 728 open files, and the hard limit is 256');
  assert.match(box.shell(`ulimit -S -n 256; mkfifo out; ${start} > out & read -r < out
    cat /proc/$!/limits; kill $!; wait $!`).stdout, /open files +728 /);
});

test('a key that stops signing is opened again, so a renewed Vault token needs no restart', async (t) => {
  const vault = await Vault.start(t);
  const box = new Sandbox(t);
  vault.create('transit/release', 'ed25519');
  Object.assign(box.env, { VAULT_ADDR: vault.address, VAULT_TOKEN_FILE: box.write('vault-token', TOKEN) });
  (await box.start('relevi init --key vault://transit/release')).expect(0);
  const secret = (await box.start('relevi token create ci --role pipeline')).expect(0).stdout.trim();
  // This process is Vault, and cannot answer while the server starts; a second tenant lets it start.
  box.ok('relevi init --tenant other --add');
  const { server } = served(t, { box, env: { VAULT_CLIENT_TIMEOUT: '2', VAULT_MAX_RETRIES: '0' } });
  const decide = () => server.request(secret, 'POST decisions', decision('a', 'prod'));
  await eventually(async () => (await decide()).status === 201);
  vault.intercept = ({ headers }) => {
    headers['x-vault-token'] = headers['x-vault-token'] === 'renewed' ? TOKEN : 'expired';
  };
  box.write('vault-token', 'renewed');
  (await decide()).expect(503, 'server.unavailable');
  (await decide()).expect(201);
});
