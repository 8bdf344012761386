import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import test from 'node:test';
import { cleanUp } from './support/clean-up.js';
import { hash } from './support/forge.js';
import { Host, PLACE } from './support/host.js';
import { SANITIZED } from './support/sandbox.js';
import { until } from './support/wait.js';

const parseLines = (text) => text.split('\n').slice(0, -1).map((line) => JSON.parse(line));
const summarize = (events) => events.map((event) => event.status ?? event.event);

function site(t, settings = 'version: 1') {
  const box = new Host(t);
  box.write('agent.yaml', settings);
  return box.install(box.directory('site', { page: 'one' }));
}

class Watcher {
  constructor(box, ...flags) {
    this.done = box.start(['relevi-agent', 'watch', PLACE, flags]);
    this.child = this.done.child;
    this.text = '';
    this.child.stdout.on('data', (piece) => { this.text += piece; });
  }

  async event(count) {
    await until(`event ${count} after ${this.text}`, () => parseLines(this.text).length >= count);
    return parseLines(this.text)[count - 1];
  }

  async stop() {
    this.child.kill('SIGTERM');
    return summarize(parseLines((await this.done).expect(0).stdout));
  }

  // The kernel drops and reloads pages of libraries as it likes, so growth is judged by `ownKib`.
  get memory() {
    const text = fs.readFileSync(`/proc/${this.child.pid}/smaps_rollup`, 'utf8');
    const kib = (name) => Number(text.match(new RegExp(`^${name}:\\s*(\\d+)`, 'm'))[1]);
    return { residentKib: kib('Rss'), ownKib: kib('Anonymous') + kib('Swap') };
  }
}

async function listen(t, server, ...address) {
  await once(server.listen(...address), 'listening');
  cleanUp(t, () => {
    server.close();
    server.closeAllConnections();
  });
  return server;
}

// Answers with each of `statuses` in turn, and then with 204.
async function receiver(t, statuses = [], tls = null) {
  const posts = [];
  const handle = async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()));
    posts.push({ body, headers: request.headers });
    response.writeHead(statuses.shift() ?? 204).end();
  };
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  const { port } = (await listen(t, server, 0, '127.0.0.1')).address();
  return { posts, setting: `webhook_url: http${tls ? 's' : ''}://127.0.0.1:${port}/SECRET\n` };
}

const rounds = (box, count, ...flags) =>
  box.start(['relevi-agent', 'watch', PLACE, '--interval', '0s', '--count', `${count}`, flags]);

function replace(box, name, text) {
  fs.renameSync(box.path(box.write('staged', text)), box.path(name));
}

test('only changes are reported, and SIGTERM stops it cleanly', async (t) => {
  const hook = await receiver(t);
  const box = site(t, `interval: 1s\n${hook.setting}`);
  const watcher = new Watcher(box);
  assert.equal((await watcher.event(1)).previousStatus, null);
  replace(box, 'site/page', 'two');
  const { previousStatus, findings: [finding] } = await watcher.event(2);
  assert.deepEqual([previousStatus, finding.code, finding.actual],
    ['clean', 'file.modified', hash('two')]);
  replace(box, 'site/page', 'three');
  await watcher.event(3);
  replace(box, 'site/page', 'one');
  await watcher.event(4);
  await until('the fourth post', () => hook.posts.length === 4);
  box.release('v2', [box.directory('copy', { page: 'one' }, { name: 'site' })]);
  box.apply('v2').expect(0);
  assert.equal((await watcher.event(5)).applications[0].release, 'v2');
  await until('the last post', () => hook.posts.length === 5);
  const states = ['clean', 'drift', 'drift', 'clean', 'clean'];
  assert.deepEqual(await watcher.stop(), [...states, 'stopped']);
  assert.deepEqual(summarize(hook.posts.map(({ body }) => body)), states);
});

test('a state that lasts is one line and one post, and --count gives its status', async (t) => {
  const hook = await receiver(t);
  const box = site(t, hook.setting);
  box.remove('site/page');
  const result = (await rounds(box, 5)).expect(1, 'file.removed');
  assert.deepEqual([summarize(parseLines(result.stdout)), hook.posts.length], [['drift'], 1]);
});

test('SIGHUP reloads and checks at once; bad settings or trust do not stop it', async (t) => {
  const box = site(t, 'interval: 1d\n');
  const watcher = new Watcher(box);
  const hangUp = (count) => watcher.child.kill('SIGHUP') && watcher.event(count);
  await watcher.event(1);
  box.write('agent.yaml', 'interval: 1d\ntarget: other\n');
  assert.equal((await hangUp(3)).findings[0].code, 'sticker.other_target');
  box.write('agent.yaml', 'intervall: 1d\n');
  box.remove('site/page');
  assert.deepEqual((await hangUp(5)).findings.map(({ code }) => code),
    ['sticker.other_target', 'file.removed']);
  box.remove('trust.pem');
  assert.match((await hangUp(7)).findings[0].actual, /trust.pem: cannot open/);
  assert.deepEqual(await watcher.stop(), ['clean', 'reloaded', 'drift', 'reload_failed', 'drift',
    'reload_failed', 'unchecked', 'stopped']);
});

test('a webhook that a reload brings in is told of the drift that there is', async (t) => {
  const hooks = [await receiver(t), await receiver(t)];
  const box = site(t, `interval: 1d\n${hooks[0].setting}`);
  box.remove('site/page');
  const watcher = new Watcher(box);
  await until('the first post', () => hooks[0].posts.length === 1);
  box.write('agent.yaml', `interval: 1d\n${hooks[1].setting}`);
  watcher.child.kill('SIGHUP');
  await until('a post to the new webhook', () => hooks[1].posts.length === 1);
  const { previousStatus, status } = hooks[1].posts[0].body;
  assert.deepEqual([previousStatus, status], [null, 'drift']);
  assert.deepEqual(await watcher.stop(), ['drift', 'reloaded', 'stopped']);
});

test('a log that cannot be written does not leave the metrics and the webhook clean', async (t) => {
  const hook = await receiver(t);
  const box = site(t, `metrics_file: relevi.prom\n${hook.setting}`);
  (await rounds(box, 1)).expect(0);
  box.remove('site/page');
  (await box.start(['sh', '-c', `relevi-agent watch ${PLACE.join(' ')} > /dev/full`]))
    .expect(3, 'cannot write to standard output');
  assert.match(box.read('relevi.prom'), /^relevi_agent_clean 0$/m);
  assert.deepEqual(summarize(hook.posts.map(({ body }) => body)), ['clean', 'drift', 'unchecked']);
});

test('a check that hangs does not hold up a stop, and is given up', async (t) => {
  const box = new Host(t).install({ name: 'api', digest: hash('api') });
  let asked = false;
  await listen(t, http.createServer(() => { asked = true; }), box.path('engine.sock'));
  const watcher = new Watcher(box);
  await until('the engine to be asked', () => asked);
  assert.deepEqual(await watcher.stop(), ['stopped']);
  (await rounds(box, 1, '--timeout', '1s')).expect(3, 'check.failed', 'longer than the timeout');
});

test('the metrics pass promtool, whatever is in a name', async (t) => {
  const box = new Host(t);
  const name = 'a"b\\c\nd';
  const twin = { name, kind: 'helm', digest: hash('') };
  box.release('v"1', [box.directory('site', { page: 'one' }), twin, twin]);
  box.apply('v"1', '--map', 'site=site').expect(0);
  (await rounds(box, 1, '--metrics-file', 'relevi.prom')).expect(3, 'component.unknown_kind');
  box.ok('promtool check metrics', { input: box.read('relevi.prom') });
  const samples = () => box.read('relevi.prom').split('\n').filter((line) => /^[^#]/.test(line));
  assert.deepEqual(samples().slice(0, -2).map((line) => line.replace('relevi_agent_', '')), [
    'clean 0', 'findings{status="drift"} 0', 'findings{status="unchecked"} 2',
    'release_info{application="default",release="v\\"1",environment="prod",target="prod-1"} 1',
    'component_clean{application="default",component="site"} 1',
    'component_clean{application="default",component="a\\"b\\\\c\\nd"} 0']);
  box.apply('v"1', '--component', 'site').expect(0);
  const before = Date.now();
  (await rounds(box, 1, '--metrics-file', 'relevi.prom')).expect(0);
  assert.equal(samples()[0], 'relevi_agent_clean 1');
  assert.ok(Math.round(samples().at(-2).split(' ')[1] * 1000) >= before);
});

test('metrics that cannot be written are logged once, and are not exit 0', async (t) => {
  const result = await rounds(site(t), 3, '--metrics-file', 'absent/relevi.prom');
  assert.deepEqual(summarize(parseLines(result.expect(3, 'cannot create').stdout)),
    ['clean', 'metrics_failed']);
});

test('a webhook is tried four times, and again at the next check', async (t) => {
  const hook = await receiver(t, [500, 503, 429, 500, 502]);
  const box = site(t, `${hook.setting}webhook_token_file: token\n`);
  box.write('token', Buffer.from('\ufeffSECRET\r\n', 'utf16le'));
  const result = (await rounds(box, 3)).expect(0, 'HTTP status 500');
  assert.deepEqual(summarize(parseLines(result.stdout)), ['clean', 'webhook_failed']);
  assert.equal(hook.posts.length, 6);
  assert.equal(hook.posts[5].headers.authorization, 'Bearer SECRET');
  assert.doesNotMatch(result.stdout + result.stderr, /SECRET/);
});

test('a refusal is not retried, and an unknown certificate is not trusted', async (t) => {
  const box = site(t);
  box.ok('openssl req -x509 -newkey ed25519 -nodes -subj /CN=hook -keyout key -out cert ' +
    '-addext subjectAltName=IP:127.0.0.1');
  const hook = await receiver(t, [403], { key: box.read('key'), cert: box.read('cert') });
  box.write('agent.yaml', hook.setting);
  (await rounds(box, 1)).expect(3, 'webhook_failed', 'certificate');
  box.write('agent.yaml', `${hook.setting}webhook_ca_file: cert\n`);
  (await rounds(box, 1)).expect(3, 'HTTP status 403');
  assert.equal(hook.posts.length, 1);
  (await rounds(box, 1)).expect(0);
});

test('the watcher stays under 15 MiB, and does not grow', async (t) => {
  const box = new Host(t).install({ name: 'api', digest: hash('api') });
  const sizes = [];
  const engine = http.createServer((request, response) => {
    sizes.push(watcher.memory);
    response.end('[]');
  });
  await listen(t, engine, box.path('engine.sock'));
  const watcher = new Watcher(box, '--interval', '0s', '--count', SANITIZED ? '30' : '300');
  (await watcher.done).expect(1, 'image.not_running');
  const [early, last] = [sizes[20], sizes.at(-1)];
  // A sanitizer's own memory is large, and grows.
  assert.ok(SANITIZED || (last.residentKib <= 15 * 1024 && last.ownKib <= early.ownKib + 4),
    JSON.stringify([early, last]));
});

test('it refuses to start on settings that cannot work', (t) => {
  const box = site(t);
  box.agent('watch', '--interval', '0s').expect(2, 'at least 1s');
  box.agent('watch', '--timeout', '0s').expect(2, 'at least 1s');
  box.agent('watch', '--count', '0').expect(2, 'a whole number from 1');
  box.agent('watch', '--trust', 'absent').expect(2, 'absent: cannot open');
});
