// What a server has acknowledged, and what a host has spooled, outlives any fault that comes later.
import assert from 'node:assert/strict';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { withLedger } from './support/fault-cases.js';
import { Repeater, assertGaveUp, runner, snapshot, sweepTest, tryAll } from './support/faults.js';
import { Fleet, startProxy } from './support/fleet.js';
import { OUT_OF_MEMORY, allocationsOf } from './support/memory-sweep.js';
import { Sandbox } from './support/sandbox.js';
import { decision, makeToken } from './support/server.js';
import { REASONS, assertSyncedInOrder, faultsAt } from './support/write-sweep.js';

const SERVE = 'relevi-server --listen 127.0.0.1:0';
const REAL_TIME = { FAULTS_NOW: 0 };

// Starts the server with that plan, gives `visit` its URL if it gets as far as listening, and stops it.
async function serve(server, plan, visit) {
  const { pid, done } = await server.start(...plan);
  let hasEnded = false;
  let url;
  done.then(() => { hasEnded = true; });
  while (!hasEnded && !(url = /^Listening on (.*)\n/.exec(server.read('stdout'))?.[1])) await sleep(1);
  try {
    if (url) await visit(url);
  } finally {
    try {
      if (!hasEnded) process.kill(pid, 'SIGTERM');
    } catch (error) {
      assert.equal(error.code, 'ESRCH');
    }
    await done;
  }
  return done;
}

// Gives null if the server went without an answer.
function post(url, token, route, body) {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  return new Promise((resolve) => {
    http.request(`${url}/api/v1/${route}`, { method: 'POST', headers, agent: false }, (response) => {
      json(response).then((value) => ({ ...value, status: response.statusCode }), () => null).then(resolve);
    }).on('error', () => resolve(null)).end(JSON.stringify(body));
  });
}

// Which threads had opened the ledger by the stop varies, so a run may not reach the last points.
function assertEnded(result, effect, reason) {
  if (result.status === 0) return;
  if (effect === 'kill') assert.equal(result.signal, 'SIGKILL');
  else assertGaveUp(result, reason);
}

async function sweepDecisions(t, target, faultsOf, reasons) {
  const box = withLedger(t);
  const token = makeToken(box, 'ci', 'pipeline');
  const earlier = box.records().map(({ contentHash }) => contentHash);
  const [run, restore, server] = [runner(box), snapshot(box), new Repeater(box, SERVE, REAL_TIME)];
  const attempt = async (effect, point) => {
    const replies = [];
    restore();
    const result = await serve(server, [target, effect, point], async (url) => {
      for (const release of ['b', 'c']) {
        replies.push(await post(url, token, 'decisions', decision(release, 'staging')));
      }
    });
    return { result, replies, signed: replies.filter((reply) => reply?.status === 201) };
  };
  assert.equal((await attempt('trace')).signed.length, 2);
  const faults = faultsOf(server);
  const counts = new Set();
  await tryAll(faults, async ({ effect = 'once', point }) => {
    const { result, replies, signed } = await attempt(effect, point);
    assertEnded(result, effect, reasons[effect]);
    const refused = replies.filter((reply) => reply && reply.status !== 201);
    for (const reply of refused) assert.ok(reply.status >= 500, JSON.stringify(reply));
    if (refused.length > 0) assert.match(result.stderr, reasons[effect]);
    if (effect === 'once') assert.ok(refused.length < 2, 'it did not get over one error');
    const kept = (await run('relevi list --json')).expect(0).json.map(({ contentHash }) => contentHash);
    assert.deepEqual([...earlier, ...signed.map(({ record }) => record.contentHash)]
      .filter((hash) => !kept.includes(hash)), []);
    (await run('relevi checkpoint')).expect(0);
    (await run('relevi verify')).expect(0);
    counts.add(signed.length);
  });
  assert.ok(counts.has(0) && counts.has(1));
  t.diagnostic(`${faults.length} faults`);
}

sweepTest('a server keeps what it acknowledged, whichever write fails', (t) =>
  sweepDecisions(t, 'writes', ({ trace }) => {
    assertSyncedInOrder(trace);
    return faultsAt(trace);
  }, REASONS));

sweepTest('a server keeps what it acknowledged, whichever allocation fails', (t) =>
  sweepDecisions(t, 'memory', allocationsOf, { once: OUT_OF_MEMORY }));

sweepTest('a server whose first start fails at any write starts the next time', async (t) => {
  const box = new Sandbox(t);
  const [restore, server] = [snapshot(box), new Repeater(box, SERVE, REAL_TIME)];
  (await serve(server, ['writes', 'trace'], () => {})).expect(0);
  assertSyncedInOrder(server.trace);
  const faults = faultsAt(server.trace);
  await tryAll(faults, async ({ effect, point }) => {
    restore();
    assertEnded(await serve(server, ['writes', effect, point], () => {}), effect, REASONS[effect]);
    (await serve(server, [], async (url) => {
      const owner = box.read('.relevi/owner.token').trim();
      assert.equal((await post(url, owner, 'tokens', { name: 'ci', role: 'pipeline' })).status, 200);
    })).expect(0);
  });
  t.diagnostic(`${faults.length} faults`);
});

// A host may change its state only so often, so one serves for a few faults.
const FAULTS_A_HOST = 12;

async function spoolingHost(t) {
  const fleet = new Fleet(t);
  const proxy = await startProxy(t, fleet.server);
  fleet.ship('v1');
  const agent = await fleet.agent(proxy.url).install('v1');
  const checking = new Repeater(agent, 'relevi-agent check --json', REAL_TIME);
  const listing = new Repeater(fleet.box, 'relevi list --json');
  const check = (page, isAway, ...plan) => {
    agent.write('site/index.html', page);
    proxy.meddle = isAway ? (request) => request.socket.destroy() : null;
    return checking.run(...plan);
  };
  let known = 0;
  // One change waits, the fault meets the next, and two more follow. Gives what the server signed.
  return async (isAway, ...plan) => {
    (await check('edited', true)).expect(1, '1 change waits');
    const result = await check('v1', isAway, 'writes', ...plan);
    const { trace } = checking;
    (await check('edited', false)).expect(1, '"reported": true');
    (await check('v1', false)).expect(0, '"reported": true');
    const states = (await listing.run()).json
      .flatMap(({ content }) => content.drift?.state ?? []).slice(known);
    known += states.length;
    return { result, trace, states: states.join(' ') };
  };
}

for (const [server, isAway] of [['is away', true], ['is back', false]]) {
  sweepTest(`while its server ${server}, a host loses and repeats no change at any write`, async (t) => {
    let attempt = await spoolingHost(t);
    await attempt(isAway);
    const { trace, states: usual } = await attempt(isAway, 'trace');
    assert.equal(usual, 'drifted clean drifted clean');
    assertSyncedInOrder(trace);
    const faults = faultsAt(trace);
    await tryAll(faults, async (fault) => {
      if (faults.indexOf(fault) % FAULTS_A_HOST === FAULTS_A_HOST - 1) {
        attempt = await spoolingHost(t);
        await attempt(isAway);
      }
      const { result, states } = await attempt(isAway, fault.effect, fault.point);
      if (fault.effect === 'kill') assert.equal(result.signal, 'SIGKILL');
      else result.expect(0, '"status": "clean"');
      const mayBeLost = fault.effect === 'kill' || /not spooled/.test(result.stderr);
      if (!mayBeLost || states !== 'drifted clean') assert.equal(states, usual);
    });
    t.diagnostic(`${trace.length} calls, ${faults.length} faults`);
  });
}
