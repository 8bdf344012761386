// What must not read as clean, or get lost, when a host's spool, clock or stored files fail it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { claim, Fleet, startProxy } from './support/fleet.js';
import { Forge } from './support/forge.js';
import { assertFindings } from './support/host.js';
import { Sandbox } from './support/sandbox.js';

const hangUp = (request) => request.socket.destroy();
const check = (agent, ...flags) => agent.do('check', '--json', flags);
const codes = (target) => target.findings.map(({ code }) => code);

async function spooling(t) {
  const fleet = new Fleet(t);
  const proxy = await startProxy(t, fleet.server);
  const v1 = fleet.ship('v1');
  const agent = await fleet.agent(proxy.url).install('v1');
  (await check(agent)).expect(0, '"reported": true');
  const folder = `spool/${fs.readdirSync(agent.path('spool'))[0]}`;
  const files = (ending) => fs.readdirSync(agent.path(folder)).sort()
    .filter((name) => /^\d/.test(name) && name.endsWith(ending)).map((name) => `${folder}/${name}`);
  const away = async (...texts) => {
    proxy.meddle = hangUp;
    for (const text of texts) {
      agent.write('site/index.html', text);
      (await check(agent)).expect(text === 'v1' ? 0 : 1, '"reported": false');
    }
    proxy.meddle = null;
  };
  return { fleet, proxy, v1, agent, folder, files, away };
}

test('a host that cannot learn of a newer deployment is not signed as clean', async (t) => {
  const { fleet, proxy, v1, agent } = await spooling(t);
  const v2 = fleet.ship('v2');
  proxy.meddle = (request, _, forward) => (request.method === 'GET' ? hangUp(request) : forward());
  (await check(agent)).expect(0, '"asked": false');
  const { state, findings: [finding] } = await fleet.target();
  assert.deepEqual([state, finding?.code, finding?.expected, finding?.actual],
    ['drifted', 'sticker.superseded', `v2 (record ${v2.content.sequence})`,
      `v1 (record ${v1.content.sequence})`]);
  assert.equal((await fleet.get('version-stickers'))[0].driftDetected, true);

  const before = claim(v1, 'clean', { path: agent.path('version.json') });
  assert.equal((await fleet.report(before, { sequence: 2 ** 50, ageSeconds: 3600 })).state, 'clean',
    'a check from before the deployment was right');
});

test('each application is held against its own newest deployment', async (t) => {
  const fleet = new Fleet(t);
  fleet.ship('shop-1');
  fleet.ship('blog-1');
  const agent = fleet.agent(undefined, `applications:
  shop: {sticker: shop.json, release: "shop-*", map: {site: shop}}
  blog: {sticker: blog.json, release: "blog-*", map: {site: blog}}`);
  const install = async (app, release) => {
    agent.write(`${app}/index.html`, release);
    (await agent.do('apply', '--app', app)).expect(0, release);
    (await check(agent, '--app', app)).expect(0, '"reported": true');
    const { state, upToDate } = await fleet.target();
    return [state, upToDate];
  };
  await install('blog', 'blog-1');
  assert.deepEqual(await install('shop', 'shop-1'), ['clean', true]);
  fleet.ship('shop-2');
  fleet.ship('blog-2');
  assert.deepEqual(await install('blog', 'blog-2'), ['clean', false]);
  assert.deepEqual(await install('shop', 'shop-2'), ['clean', true]);
});

test('a newer deployment whose evidence cannot be kept leaves the check unfinished', async (t) => {
  const { fleet, agent } = await spooling(t);
  fleet.ship('v2');
  const result = await check(agent, '--spool', 'token');
  assertFindings(result, 3, [['spool.unusable']]);
  (await agent.do('watch', '--count', '1', '--spool', 'token')).expect(3, 'spool.unusable');
  const full = 'trap "" XFSZ; ulimit -f 1; exec relevi-agent check --json';
  assertFindings(await agent.start(['sh', '-c', full]), 3, [['spool.unusable']]);
});

test('a sticker that is gone with its evidence has drifted', async (t) => {
  const { fleet, agent } = await spooling(t);
  const path = agent.path('version.json');
  const seen = async () => (await fleet.get('version-stickers'))
    .map(({ state, driftDetected }) => [state, driftDetected]);

  await fleet.report(claim(null, 'unchecked', { path }), { sequence: Date.now() });
  assert.deepEqual(await seen(), [['unchecked', false]]);
  for (const name of [path, `${path}.d`]) fs.rmSync(name, { recursive: true });
  (await check(agent)).expect(1, 'sticker.missing');
  assert.deepEqual(await seen(), [['drifted', true]]);
  for (const scope of ['--env prod', '--release v1']) {
    fleet.box.ok(`relevi export ${scope} -o part.tar`);
    fleet.box.run('relevi-verify timeline part.tar --trust trust.json')
      .expect(0, 'web-1 reported as drifted against v1');
  }
});

test('a change that the server refuses is set aside, and holds up no other', async (t) => {
  const { fleet, agent, files, away } = await spooling(t);
  await away('edited', 'v1', 'edited');
  const [first] = files('.json');
  const spoilt = agent.read(first).replace('checkedAt', 'checkedAu');
  agent.write(first, spoilt);
  const result = await check(agent);
  assert.deepEqual(codes(await fleet.target()), ['file.modified']);
  result.expect(1, /1 earlier change .* set aside/);
  assert.deepEqual([files('.json'), files('.unsent').map((name) => agent.read(name))], [[], [spoilt]]);
  (await check(agent)).expect(1, '"reported": true');
});

test('changes whose numbers went back arrive, once and in order', async (t) => {
  const { fleet, proxy, v1, agent, files, away } = await spooling(t);
  await fleet.report(claim(v1, 'clean', { path: agent.path('version.json') }),
    { sequence: Date.now() + 1e10 });
  await away('edited', 'v1', 'edited', 'v1');
  proxy.meddle = async (request, _, forward) => {
    const reply = await forward();
    return reply.json.driftReportId ? void hangUp(request) : reply;
  };
  await check(agent);
  await check(agent);
  proxy.meddle = null;
  (await check(agent)).expect(0, '"reported": true');
  assert.deepEqual([fleet.states, files('')], [['clean', 'drifted', 'clean', 'drifted', 'clean'], []]);
});

test('a crash between a change and the note of it loses no later change', async (t) => {
  const { fleet, agent, folder, away } = await spooling(t);
  await away('edited');
  const state = agent.read(`${folder}/state.json`);
  await away('v1');
  agent.write(`${folder}/state.json`, state);
  await away('edited', 'v1');
  (await check(agent)).expect(0, '"reported": true');
  assert.deepEqual(fleet.states, ['clean', 'drifted', 'clean', 'drifted', 'clean']);
});

test('forgetting a target makes room for its environments', async (t) => {
  const fleet = new Fleet(t);
  for (let i = 0; i < 8; i++) await fleet.report(claim(null, 'drift'), { environment: `typo${i}` });
  (await fleet.post(fleet.body(claim(null, 'drift')))).expect(400, 'request.invalid', '8 environments');
  (await fleet.server.request(fleet.admin, 'POST targets/web-1/forget', {})).expect(200);
  assert.equal((await fleet.report(claim(null, 'drift'))).state, 'drifted');
});

test('a target that has used up its reports is held back, but for a change for the worse', async (t) => {
  const fleet = new Fleet(t);
  const v1 = fleet.ship('v1');
  const started = Date.now();
  let accepted = 0;
  let reply;
  while ((reply = await fleet.post(fleet.body(claim(v1)))).status === 200 && accepted < 2400) accepted++;
  reply.expect(429, 'request.too_many', '1200 reports at once and one each 1 s');
  assert.ok(accepted >= 1200 && accepted <= 1202 + (Date.now() - started) / 1000, `${accepted}`);
  assert.equal((await fleet.report(claim(v1, 'drift'))).state, 'drifted');
  await fleet.report(claim(null, 'unchecked'), {}, { token: fleet.token('web-2', 'host'), target: 'web-2' });
});

test('hosts do not wait, each with a worker, while a long ledger is read', async (t) => {
  const forge = new Forge();
  const box = new Sandbox(t);
  forge.ship('v1', 'prod');
  const decision = forge.decide('v2', 'prod');
  for (let i = 0; i < 2500; i++) forge.deploy(decision);
  box.ok(['relevi', 'import', forge.write(box), '--key', box.write('key', forge.key.privatePem)]);
  const fleet = new Fleet(t, { box });
  const askAll = () => Promise.all(Array.from({ length: 16 },
    () => fleet.server.request(fleet.admin, 'GET targets/prod-1/deployment')));

  // Stopped, it finds all the requests there at once.
  process.kill(fleet.server.pid, 'SIGSTOP');
  setTimeout(() => process.kill(fleet.server.pid, 'SIGCONT'), 200);
  const replies = await askAll();
  assert.deepEqual([...new Set(replies.map(({ status }) => status))].sort(), [200, 429]);
  replies.find(({ status }) => status === 429).expect(429, 'request.too_many', 'still reading the ledger');
  for (const reply of await askAll()) assert.equal(reply.expect(200).json.id, forge.records.at(-1).id);
});
