// relevi-agent with a server: one that works, is away, is slow, or lies.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { claim, Fleet, startProxy } from './support/fleet.js';
import { assertFindings } from './support/host.js';
import { processesAtHome } from './support/processes.js';
import { Sandbox, savedForms } from './support/sandbox.js';
import { makeCertificate, Server } from './support/server.js';
import { eventually, until } from './support/wait.js';

const hangUp = (request) => request.socket.destroy();
const check = (agent, ...flags) => agent.do('check', '--json', flags);
const queueOf = (agent) =>
  `spool/${fs.readdirSync(agent.path('spool')).find((name) => name.startsWith('target-'))}`;
const waiting = (agent) =>
  fs.readdirSync(agent.path(queueOf(agent))).filter((name) => /^\d+\.json$/.test(name)).sort();
const answer = (value, status = 200) => ({ status, bytes: Buffer.from(JSON.stringify(value)) });

async function behindProxy(t, settings) {
  const fleet = new Fleet(t);
  const proxy = await startProxy(t, fleet.server);
  const v1 = fleet.ship('v1');
  return { fleet, proxy, v1, agent: await fleet.agent(proxy.url, settings).install('v1') };
}

test('apply fetches from a server, and believes only its own trust', async (t) => {
  const fleet = new Fleet(t);
  const agent = fleet.agent(null);
  const { url } = fleet.server;

  (await agent.do('apply')).expect(2, 'BUNDLE is missing');
  (await agent.do('apply', url)).expect(1, 'no successful deployment to target web-1');
  fleet.ship('v1');
  agent.write('stranger.json', new Sandbox(t).init().read('trust.json'));
  (await agent.do('apply', url, '--trust', 'stranger.json')).expect(1, 'trust.unknown_key');
  (await agent.do('apply', url, '--target', 'web-2')).expect(2, 'is for target web-1, not web-2');
  (await agent.do('apply', url, '--token-file', agent.write('wrong', 'rlv_wrong'))).expect(2, 'token');
  assert.ok(!agent.exists('version.json'));

  assert.equal((await agent.do('apply', url)).expect(0, 'APPLIED: v1 in prod on web-1').stderr, '');
  const [sticker] = await fleet.get('version-stickers');
  assert.deepEqual([sticker.sticker, sticker.verifiedAt],
    [JSON.parse(agent.read('version.json')), null]);
  assert.equal((await fleet.target()).state, 'unknown');
  for (const bytes of Object.values(savedForms(`${fleet.hostToken}\n`))) {
    agent.write('token', bytes);
    (await agent.do('apply', url)).expect(0, 'UNCHANGED');
  }
  fleet.box.ok('relevi key rotate');
  fleet.ship('v2');
  (await agent.do('apply', '--ledger', url)).expect(0, 'APPLIED: v2');
  assert.equal(fs.readdirSync(agent.path('version.json.d')).length, 4);
  await fleet.server.stop();
  (await agent.do('apply', url)).expect(3, url);
});

test('only a server\'s URL switches the server on', async (t) => {
  const { fleet, proxy, agent } = await behindProxy(t);
  const run = (env, ...flags) => agent.start(['relevi-agent', 'check', '--json', flags], { env });
  agent.write('agent.yaml', 'trust: trust.json\nsticker: version.json\nspool: spool\nmap: {site: site}');
  proxy.requests = 0;

  for (const [ledger, ...flags] of [[''], [fleet.box.path('.relevi')],
    [proxy.url.replace('http', 'postgres')], [proxy.url, '--offline']]) {
    const result = await run({ RELEVI_LEDGER: ledger, RELEVI_TOKEN: fleet.hostToken }, flags);
    assert.deepEqual([assertFindings(result, 0, []).ledger, result.stderr], [undefined, '']);
  }
  assert.deepEqual([proxy.requests, agent.exists('spool')], [0, false]);
  (await run({}, '--ledger', '.relevi')).expect(2, 'only by a server\'s https:// URL');
  (await run({ RELEVI_LEDGER: proxy.url })).expect(0, 'needs a token', '"reported": false');
  const leaky = await run({ RELEVI_LEDGER: proxy.url.replace('//', '//user:hunter2@') });
  assert.doesNotMatch(leaky.expect(0, 'the token goes in RELEVI_TOKEN').stderr, /hunter2/);
  const result = await run({ RELEVI_LEDGER: proxy.url, RELEVI_TOKEN: fleet.hostToken });
  assert.deepEqual([result.json.ledger, result.stderr], [{ asked: true, reported: true }, '']);
  assert.deepEqual(fleet.states, ['clean']);
});

test('the token travels only over TLS that verifies, unless plain HTTP is allowed', async (t) => {
  const fleet = new Fleet(t);
  const { box } = fleet;
  fleet.ship('v1');
  const secure = `https://localhost:${new Server(t, box, { flags: makeCertificate(box) }).port}`;
  const agent = fleet.agent(secure);

  (await agent.do('apply')).expect(3, 'certificate');
  agent.configure(secure, `ca_file: ${box.path('fullchain.pem')}`);
  await agent.install('v1');
  (await check(agent)).expect(0, '"reported": true');
  // This reaches the test's own server, without being a loopback address.
  const plain = `http://0.0.0.0:${fleet.server.port}`;
  (await agent.do('apply', plain)).expect(2, 'would send the token unencrypted');
  (await check(agent, '--ledger', plain)).expect(0, 'would send the token unencrypted');
  (await agent.do('apply', plain, '--allow-plain-http')).expect(0, 'UNCHANGED');
});

test('a deployment that was missed is drift until it is applied', async (t) => {
  const { fleet, proxy, agent } = await behindProxy(t);
  fleet.ship('blog-1', { component: 'posts' });
  fleet.ship('elsewhere', { targets: ['web-2'] });
  assert.equal(assertFindings(await check(agent), 0, []).ledger.asked, true);

  const v2 = fleet.ship('v2');
  const superseded = [['sticker.superseded', agent.path('version.json'),
    `v2 (record ${v2.content.sequence})`]];
  assertFindings(await check(agent), 1, superseded);
  proxy.requests = 0;
  assertFindings(await check(agent), 1, superseded);
  assert.equal(proxy.requests, 2, 'the evidence is downloaded once');
  proxy.meddle = hangUp;
  assertFindings(await check(agent), 1, superseded);
  assertFindings(await check(agent, '--offline'), 0, []);
  proxy.meddle = null;
  await agent.install('v2');
  assertFindings(await check(agent), 0, []);
  assert.deepEqual(fleet.states, ['clean', 'drifted', 'clean']);
});

test('a server that lies changes no verdict, and takes no host back', async (t) => {
  const { fleet, proxy, agent } = await behindProxy(t);
  const evidence = (of) => of.server.request(of.hostToken, 'GET targets/web-1/evidence');
  const old = await evidence(fleet);
  fleet.ship('v2');
  await agent.install('v2');
  const stranger = new Fleet(t);
  for (const release of ['v1', 'v2', 'v3']) stranger.ship(release);
  const offering = (bundle) => (request) =>
    (request.url.includes('/evidence') ? bundle : answer({ content: { sequence: 99 } }));

  for (const [meddle, note, settings] of [
    [offering(await evidence(stranger)), /does not prove it: .*trust.unknown_key/],
    [offering(old), /does not prove it: v1 .* is older than v2/],
    [offering(await evidence(fleet)), 'but sends an older one'],
    [offering(answer('hello')), 'does not prove it'],
    [offering(answer({ error: { code: 'spool.unusable', message: 'made up' } }, 422)), 'made up'],
    [() => answer({}), 'the reply is not a packet'],
    [() => answer({ error: { code: 'x', message: 'no\x1b[2J' } }, 422), 'no\\x1b[2J'],
    [() => answer({ outcome: 'accepted', sequence: 1, lastSequence: 1 }), 'does not acknowledge'],
    [() => {}, 'timed out', 'ledger_timeout: 1s'],
  ]) {
    agent.configure(proxy.url, settings);
    proxy.meddle = meddle;
    const result = (await check(agent)).expect(0, note);
    assert.deepEqual(assertFindings(result, 0, []).ledger, { asked: false, reported: false });
    assert.equal(waiting(agent).length, 1);
  }
  agent.configure(proxy.url);
  proxy.meddle = offering(old);
  (await agent.do('apply')).expect(1, 'is older than v2');
  assert.equal(JSON.parse(agent.read('version.json')).release_name, 'v2');
});

test('changes wait while the server is away, and arrive once and in order', async (t) => {
  const { fleet, proxy, agent } = await behindProxy(t);
  const times = [];
  const step = async (text, status, note) => {
    agent.write('site/index.html', text);
    times.push((await check(agent)).expect(status, note).json.checkedAt);
  };

  proxy.meddle = hangUp;
  await step('v1', 0, '1 change waits');
  await step('edited', 1, '2 changes wait');
  await step('edited again', 1, '2 changes wait');
  await step('v1', 0, '3 changes wait');
  proxy.meddle = (request, _, forward) => forward().then(() => hangUp(request));
  await step('v1', 0, '3 changes wait');
  await step('v1', 0, '3 changes wait');
  assert.deepEqual(fleet.states, ['clean']);
  proxy.meddle = null;
  await step('v1', 0, '"reported": true');
  assert.deepEqual(fleet.driftReports.map(({ content: { drift } }) =>
    [drift.state, drift.checkedAt, drift.findings[0]?.subject]),
  [['clean', times[0], undefined], ['drifted', times[1], 'index.html'], ['clean', times[3], undefined]]);
  assert.deepEqual(waiting(agent), []);
  assert.equal((await fleet.target()).lastCheckedAt, times.at(-1));
});

test('a spool that is full, damaged, lost or unusable', async (t) => {
  const { fleet, proxy, v1, agent } = await behindProxy(t);
  const away = async (text, status, note) => {
    proxy.meddle = hangUp;
    agent.write('site/index.html', text);
    (await check(agent)).expect(status, note);
    proxy.meddle = null;
  };

  await t.test('a full one still takes a change for the worse', async () => {
    await away('v1', 0, '1 change waits');
    const first = parseInt(waiting(agent)[0]);
    for (let i = 1; i < 1000; i++) agent.write(`${queueOf(agent)}/${first + i}.json`, '{"cut off');
    await away('edited', 1, /1001 changes wait in .*, which is full/);
    await away('v1', 0, '1001 changes wait');
    await away('edited', 1, '1001 changes wait');
    agent.write('site/index.html', 'v1');
    (await check(agent)).expect(0, '999 damaged files');
    assert.deepEqual([fleet.states, waiting(agent)], [['clean', 'drifted', 'clean'], []]);
    agent.write(`${queueOf(agent)}/1.json`, '');
    await away('edited', 1, /1 damaged file had to be set aside as .*; 1 change waits/);
  });

  await t.test('a later version\'s file is left alone', async () => {
    const name = agent.write(`${queueOf(agent)}/1.json`, { version: 2 });
    (await check(agent)).expect(1, 'written by a later relevi-agent');
    fs.rmSync(agent.path(name));
  });

  await t.test('numbers from a clock that ran ahead do not silence the host', async () => {
    fs.rmSync(agent.path('spool'), { recursive: true });
    await fleet.report(claim(v1, 'clean', { path: agent.path('version.json') }),
      { sequence: Date.now() + 1e10 });
    (await check(agent)).expect(1, '"reported": true');
    assert.equal((await fleet.target()).state, 'drifted');
  });

  await t.test('a change for a wrong environment is set aside once the right one works', async () => {
    const limited = agent.write('limited', fleet.token('p', 'host', '--target', 'web-1', '--env', 'prod'));
    agent.write('site/index.html', 'v1');
    (await check(agent)).expect(0);
    (await check(agent, '--token-file', limited, '--env', 'typo')).expect(1, /1 change waits.*typo/);
    (await check(agent, '--token-file', agent.write('admin', fleet.admin))).expect(0, '"reported": false');
    assert.equal(waiting(agent).length, 2);
    (await check(agent, '--token-file', limited)).expect(0, '1 earlier change had to be set aside');
    assert.deepEqual(waiting(agent), []);
    agent.write('site/index.html', 'edited');
    (await check(agent)).expect(1, '"reported": true');
  });

  await t.test('without one, the check is still sent', async () => {
    agent.write('site/index.html', 'v1');
    (await check(agent, '--spool', 'token')).expect(0, 'it was sent, but the spool is unusable');
    assert.equal((await fleet.target()).state, 'clean');
  });
});

test('what the agent finds reaches the server within its limits', async (t) => {
  const fleet = new Fleet(t);
  fleet.ship('shop-1');
  fleet.ship('blog-1', { component: 'posts' });
  const agent = fleet.agent(undefined, `applications:
  shop: {sticker: shop.json, release: "shop-*", map: {site: site}}
  blog: {sticker: blog.json, components: [posts], map: {posts: posts}}`);
  agent.write('site/index.html', 'shop-1');
  agent.write('posts/index.html', 'blog-1');
  for (const app of ['shop', 'blog']) (await agent.do('apply', '--app', app)).expect(0, `${app}-1`);
  const after = async (status, ...flags) => {
    (await check(agent, flags)).expect(status, '"reported": true');
    return fleet.target();
  };
  assert.deepEqual((await after(0)).applications.map(({ running }) => running.release),
    ['shop-1', 'blog-1']);

  for (let i = 0; i < 30; i++) agent.write(`posts/${'雪'.repeat(80)}/${'雪'.repeat(80)}${i}`, '');
  const { findings, findingCount } = await after(1);
  assert.deepEqual([findings.length, findingCount, findings[0].application], [20, 30, 'blog']);
  assert.equal(findings[0].subject, `${'雪'.repeat(80)}/${'雪'.repeat(4)}...`);
  assert.equal((await after(0, '--app', 'shop')).state, 'drifted');

  fs.rmSync(agent.path(`posts/${'雪'.repeat(80)}`), { recursive: true });
  assert.equal((await after(3, '--unknown-containers', '--docker-host',
    `unix://${agent.path('none.sock')}`)).state, 'unchecked');
  for (const name of ['shop.json', 'shop.json.d']) fs.rmSync(agent.path(name), { recursive: true });
  const wiped = await after(1, '--app', 'shop');
  assert.deepEqual([wiped.environment, wiped.findings[0].code], ['prod', 'sticker.missing']);
  assert.equal((await fleet.get('targets')).length, 1);
});

test('watch goes on through an outage, and says once that it began and ended', async (t) => {
  const { fleet, proxy, agent } = await behindProxy(t);
  const watcher = agent.do('watch', '--interval', '1h');
  let log = '';
  watcher.child.stdout.on('data', (piece) => { log += piece; });
  const round = (what, condition) => {
    watcher.child.kill('SIGHUP');
    return until(what, condition);
  };
  await eventually(async () => (await fleet.target()).state === 'clean');
  await until('the acknowledgement', () => waiting(agent).length === 0);

  proxy.meddle = hangUp;
  agent.write('site/index.html', 'edited');
  await round('the failure', () => log.includes('ledger_failed'));
  agent.write('site/index.html', 'v1');
  proxy.requests = 0;
  await round('another round', () => proxy.requests === 2);
  proxy.meddle = null;
  await round('the recovery', () => log.includes('ledger_recovered'));
  assert.deepEqual(fleet.states, ['clean', 'drifted', 'clean']);

  proxy.meddle = () => {};
  proxy.requests = 0;
  await round('a request that hangs', () => proxy.requests === 1);
  watcher.child.kill('SIGTERM');
  const events = (await watcher).expect(0).stdout.trim().split('\n').map((line) => JSON.parse(line))
    .filter(({ event }) => event !== 'reloaded').map(({ event, status }) => status ?? event);
  assert.deepEqual(events, ['clean', 'drift', 'ledger_failed', 'clean', 'ledger_recovered', 'stopped']);
});

test('a round that is killed while it reports keeps its verdict, and the log says so', async (t) => {
  const { proxy, agent } = await behindProxy(t);
  agent.write('site/index.html', 'edited');
  const watcher = agent.do('watch', '--count', '2', '--interval', '0s');
  const { pid } = watcher.child;
  proxy.meddle = (request, _, forward) => (request.method === 'GET' ? forward()
    : process.kill(Number(processesAtHome(agent.folder).find((other) => other !== `${pid}`)), 'SIGKILL'));
  const events = (await watcher).expect(1, 'the report to the server did not finish').stdout
    .trim().split('\n').map((line) => JSON.parse(line));
  assert.deepEqual(events.map(({ event, status }) => status ?? event), ['drift', 'ledger_failed']);
});

test('a slow server does not fail a check, and a failed check is not clean', async (t) => {
  const { fleet, proxy, agent } = await behindProxy(t);
  agent.configure(proxy.url, 'ledger_timeout: 3s');
  proxy.meddle = (request) => (request.method === 'POST' ? hangUp(request) : undefined);
  const slow = (await agent.do('watch', '--count', '1', '--timeout', '2s')).expect(0, 'ledger_failed');
  assert.doesNotMatch(slow.stdout, /check\.failed/);
  proxy.meddle = null;
  agent.configure(proxy.url);
  agent.write('trust.json', 'no key');
  (await agent.do('watch', '--count', '1')).expect(3, 'check.failed');
  assert.deepEqual(fleet.states, ['clean', 'unchecked']);
  assert.equal((await fleet.target()).findings[0].code, 'check.failed');
});

test('no report has so high a sequence that the host cannot follow it', async (t) => {
  const fleet = new Fleet(t);
  const packet = fleet.ship('v1');
  const agent = await fleet.agent().install('v1');
  const clean = claim(packet, 'clean', { path: agent.path('version.json') });
  agent.write('site/index.html', 'changed');
  for (const [sequence, status] of [[2 ** 53 - 1, 400], [2 ** 51 + Date.now(), 200]]) {
    const reply = await fleet.post(fleet.body(clean, { sequence }));
    (await agent.do('check')).expect(1, 'file.modified');
    assert.equal((await fleet.target()).state, 'drifted');
    reply.expect(status, 'request.invalid', status === 400 ? 'sequence passes the limit' : undefined);
  }
});
