// Tokens: how they are kept, what limits them, and what ends them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import http from 'node:http';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Key, hash, hashJson, seal } from './support/forge.js';
import { IMAGE, policyOf, setPolicy } from './support/policies.js';
import { Sandbox, fakeDigest } from './support/sandbox.js';
import { Server, decision, served } from './support/server.js';
import { holdWriteLock, joinsQueue } from './support/write-lock.js';

const refused = async (server, token, message) =>
  (await server.request(token, 'GET whoami')).expect(401, 'auth.unauthenticated', message);
const statuses = (box) => box.ok('relevi token list --json').json.map(({ status }) => status);

test('one command makes a ledger, a key and an owner; no token is stored, logged or exported', async (t) => {
  const box = new Sandbox(t);
  const server = new Server(t, box);
  const owner = box.read('.relevi/owner.token').trim();
  assert.equal(fs.statSync(box.path('.relevi/owner.token')).mode & 0o777, 0o600);
  assert.match(box.read('.relevi/.gitignore'), /owner\.token/);
  const made = box.ok('relevi token create ci --role pipeline', { env: server.env(owner) });
  assert.match(made.stdout, /^rlv_[0-9a-f]{64}\n$/);
  const pipeline = made.stdout.trim();
  (await server.request(pipeline, 'POST decisions', decision('a', 'prod'))).expect(201);
  (await server.request(null, `GET keys?token=${pipeline}`)).expect(401, 'auth.unauthenticated');
  box.run(['relevi', 'token', 'revoke', pipeline]).expect(2, 'holds a relevi token');
  box.ok('relevi export -o all.tar');
  const kept = box.shell('cat .relevi/ledger.sqlite* all.tar; relevi token list --json').bytes + server.log;
  assert.match(kept, /201 POST decisions .* token=ci/);
  for (const token of [owner, pipeline]) assert.ok(!kept.includes(token.slice(4)));

  await server.stop();
  assert.equal((await new Server(t, box).get(owner, 'whoami')).token.role, 'owner');
  assert.equal(box.records().length, 2);
});

test('a token that is missing, malformed, unknown, revoked or expired is 401', async (t) => {
  const { box, server, token, as } = served(t);
  const [viewer, brief] = [token('v', 'viewer'), token('b', 'viewer', '--expires', '1s')];
  assert.equal((await refused(server, null, 'Bearer TOKEN')).headers['www-authenticate'], 'Bearer');
  await refused(server, viewer.slice(0, -1), '64 hex digits');
  await refused(server, `rlv_${'0'.repeat(64)}`, 'unknown or was revoked');
  await refused(server, `rlv_${hash(viewer).slice(7)}`, 'unknown or was revoked');
  await server.get(viewer, 'whoami');
  box.run('relevi token revoke v').expect(0, 'Revoked the token v');
  as(viewer).run('relevi list').expect(2, 'unknown or was revoked');
  box.run('relevi token revoke v').expect(2, 'no token in force');
  await sleep(1000);
  await refused(server, brief, 'expired at');
  await server.get(token('v', 'viewer'), 'whoami');
  await refused(server, viewer, 'revoked');
  assert.deepEqual(statuses(box), ['revoked', 'expired', 'active']);
});

test('a token that is revoked while its request trickles in writes nothing', async (t) => {
  const { box, server, token } = served(t);
  const request = http.request(`${server.url}/api/v1/decisions`,
    { method: 'POST', headers: { authorization: `Bearer ${token('ci', 'pipeline')}` } });
  const answered = new Promise((resolve) => request.on('response', resolve));
  request.write(' ');
  await sleep(1500);
  box.ok('relevi token revoke ci');
  request.end(JSON.stringify(decision('a', 'prod')));
  assert.equal((await answered).resume().statusCode, 401);
  assert.equal(box.records().length, 1);
});

test('token create refuses what it could not honour', (t) => {
  const box = new Sandbox(t).init();
  box.ok('relevi token create ci --role pipeline --env a --env b --allow-override --expires 90d');
  box.ok('relevi token create web-1 --role host');
  box.run('relevi token list').expect(0, /ci +pipeline +active .* in a, b; may override; until 20/,
    /web-1 +host .* target web-1/);
  for (const [flags, message] of [['x --role root', 'viewer, member, admin, owner, pipeline or host'],
    ['x --role viewer --env a', 'only a pipeline\'s or a host\'s'], ['x --role admin --target a', 'host\'s'],
    ['x --role owner --allow-override', 'only for a pipeline'], ['x --role host --expires soon', '--expires'],
    ['ci --role viewer', 'already named ci'], ['x', '--role ROLE is missing']]) {
    box.run(`relevi token create ${flags}`).expect(2, message);
  }
});

test('a pipeline writes only in its environments, and overrides only if granted', async (t) => {
  const { box, server, token, as } = served(t);
  const qa = as(token('qa', 'pipeline', '--env', 'qa'));
  const elsewhere = [2, 'token qa is limited to other environments than prod'];
  const sign = (client, environment, more, ...flags) => client.run(['relevi', 'sign', '--type', 'deployment',
    flags, client.write('c.json', { release: { name: 'a' }, environment: { name: environment },
      actors: { requester: { name: 'P' } }, decision: { result: 'allow' }, ...more })]);
  qa.ship('a', 'qa', IMAGE);
  box.ship('a', 'prod');
  const count = box.records().length;
  qa.decide('a', 'prod').expect(...elsewhere);
  qa.decide('a', 'prod', '--dry-run').expect(...elsewhere);
  qa.record('deployment', 'a', 'prod').expect(...elsewhere);
  qa.record('rollback', 'a', 'prod').expect(...elsewhere);
  qa.record('ab-promotion', 'a', 'prod', '--other-release', 'b', '--traffic', '5').expect(...elsewhere);
  qa.run('relevi replay 3').expect(...elsewhere);
  sign(qa, 'prod').expect(...elsewhere);
  qa.decide('a', 'QA').expect(2, 'other environments than QA');
  const ungranted = [2, 'token qa was made without --allow-override'];
  qa.record('deployment', 'a', 'qa', '--override', 'now').expect(...ungranted);
  sign(qa, 'qa', {}, '--override', 'now').expect(...ungranted);
  sign(qa, 'qa', { override: { reason: 'now' } }).expect(...ungranted);
  assert.equal(box.records().length, count);

  const named = sign(qa, 'qa', { requestToken: { name: 'owner' } }, '--json').expect(0).json;
  assert.equal(named.content.requestToken.name, 'qa');
  setPolicy(box, '{type: tests}');
  sign(qa, 'qa').expect(1, '[policy.active]');
  as(token('on-call', 'pipeline', '--allow-override'))
    .record('deployment', 'b', 'prod', '--override', 'outage', '--requester', 'on-call@example.com',
      '--image', `api=api@${fakeDigest(2)}`).expect(0, 'OVERRIDE: outage');
  (await server.request(token('owner', 'owner'), 'POST tokens', { name: 'x', role: 'pipeline',
    environments: [] })).expect(400, 'request.invalid', 'from 1 to 1000 environments');
});

test('a token attests only where it may write, and a denial only if it may override', (t) => {
  const { box, token, as } = served(t);
  setPolicy(box, '{type: fact, fact: ticket, matches: "CHG-*"}');
  box.decide('a', 'prod', IMAGE, '--fact', 'ticket=CHG-1').expect(0);
  box.decide('b', 'prod', IMAGE).expect(1, 'DENIED');
  const pipeline = as(token('ci', 'pipeline', '--env', 'prod'));
  pipeline.run('relevi attest 2').expect(0, 'payloadType');
  pipeline.run('relevi attest 3').expect(1, '[attest.not_allowed]');
  pipeline.run('relevi attest 3 --any-outcome').expect(2, 'token ci was made without --allow-override');
  as(token('v', 'viewer')).run('relevi attest 3 --any-outcome').expect(2, 'has the role viewer');
  as(token('qa', 'pipeline', '--env', 'qa')).run('relevi attest 2').expect(2, 'other environments than prod');
  for (const allowed of [token('on-call', 'pipeline', '--allow-override'), token('a', 'admin')]) {
    as(allowed).run('relevi attest 3 --any-outcome').expect(0, 'payloadType');
  }
});

test('what a pipeline has signed cannot pass for a decision that the server evaluated', (t) => {
  const { box, token, as } = served(t);
  const pipeline = as(token('ci', 'pipeline'));
  const { release, environment, actors, timeline } =
    pipeline.decide('a', 'prod', IMAGE, '--json').expect(0).json.content;
  const yaml = policyOf('{type: tests}');
  pipeline.write('c.json', { release, environment, actors, timeline, decision: { result: 'allow' },
    policySnapshot: { bundleYaml: yaml, bundleHash: hash(yaml) } });
  pipeline.run('relevi sign c.json --type release_decision').expect(2, 'content.policySnapshot');
  box.ok('relevi export -o all.tar');
  box.run('relevi-verify replay all.tar --trust trust.json').expect(0, 'CLEAN');
});

test('someone who can edit the database can neither make a token, widen one nor move one', async (t) => {
  const { box, server, token } = served(t);
  const [viewer, owner] = [token('v', 'viewer'), token('o', 'owner')];
  const tenant = box.records()[0].tenantId;
  box.ok('relevi init --tenant other --add');
  box.env.RELEVI_TENANT = tenant;
  const sql = (script) => box.sql(script).expect(0).stdout;
  const grant = JSON.parse(sql('SELECT body FROM tokens WHERE name = \'v\''));
  const widened = { ...grant.content, grant: { ...grant.content.grant, role: 'owner' } };
  const stranger = seal(widened, new Key());
  await server.get(viewer, 'whoami');
  for (const [change, message] of [
    [`body = '${JSON.stringify({ ...grant, content: widened })}'`, 'content was changed'],
    [`body = '${JSON.stringify({ ...grant, content: widened, contentHash: hashJson(widened) })}'`,
      'signature'],
    [`body = '${JSON.stringify(stranger)}'`, 'is revoked, or is not the tenant\'s'],
    ['body = (SELECT body FROM tokens WHERE name = \'o\')', 'grant is another\'s'],
    [`body = '${JSON.stringify(grant)}', tenant = 2`, 'is not the tenant\'s'],
  ]) {
    sql(`UPDATE tokens SET ${change} WHERE name = 'v'`);
    await refused(server, viewer, message);
  }
  await server.get(owner, 'whoami');
});

test('tokens outlive a rotation, and end with the key that they were made under', async (t) => {
  const { box, server, token, as } = served(t);
  const [first, pipeline] = [token('first', 'owner'), token('ci', 'pipeline')];
  const retired = box.records()[0].signerKeyRef;
  as(first).run('relevi key rotate --algorithm ES256').expect(0, 'Rotated the key in record 1');
  assert.equal(as(pipeline).ship('a', 'prod', IMAGE).algorithm, 'ES256');
  assert.equal(as(pipeline).ok('relevi key list --json').json[1].locator, null);
  const second = as(first).ok('relevi token create second --role owner').stdout.trim();
  as(second).ok(['relevi', 'key', 'revoke', retired]);
  await refused(server, first, 'key that signed for the token is revoked');
  as(second).run('relevi key recover').expect(0, 'tokens made under the old key are void');
  await refused(server, second, 'key that signed for the token is revoked');
  await server.get(token('third', 'owner'), 'whoami');
  assert.deepEqual(statuses(box), ['void', 'void', 'void', 'active']);
});

// Starts the command and then the request while the store is locked, so that they wait in that order.
async function queued(server, command, ...request) {
  const release = await holdWriteLock(server.box);
  const running = server.box.start(command);
  await joinsQueue(running.child.pid);
  const reply = server.request(...request);
  await joinsQueue(server.pid);
  release();
  return Promise.all([running, reply]);
}

test('a request that waits for the store does not outlast the end of its token', async (t) => {
  const { box, server, token } = served(t);
  const ends = { recovery: 'relevi key recover', revocation: 'relevi token revoke revocation' };
  for (const [name, end] of Object.entries(ends)) {
    for (const [route, body] of [['tokens', { name: `heir-${name}`, role: 'owner' }], ['keys/recover', {}]]) {
      const stolen = token(name, 'owner');
      const [ended, reply] = await queued(server, end, stolen, `POST ${route}`, body);
      ended.expect(0);
      reply.expect(401, 'auth.unauthenticated', 'revoked');
      if (name === 'recovery') box.ok('relevi token revoke recovery');
    }
  }
  assert.ok(!statuses(box).includes('active'));
});

test('a server that arrives just after another\'s first start leaves the owner\'s token alone', async (t) => {
  const box = new Sandbox(t);
  await new Server(t, box).stop();
  const owner = box.read('.relevi/owner.token').trim();
  box.write('.relevi/first-start.unfinished', '');
  assert.equal((await new Server(t, box).request(owner, 'GET tokens')).status, 200);
  assert.ok(!box.exists('.relevi/first-start.unfinished'));
});
