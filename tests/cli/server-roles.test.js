// Every route, for every role, for no token and for a foreign tenant.
import assert from 'node:assert/strict';
import test from 'node:test';
import { hashJson } from './support/forge.js';
import { OPERATIONS } from './support/openapi.js';
import { IMAGE, policyOf } from './support/policies.js';
import { Postgres, boxOn } from './support/postgres.js';
import { ROOT, Sandbox } from './support/sandbox.js';
import { Server, decision, finished, makeToken } from './support/server.js';

const ROLES = ['viewer', 'member', 'admin', 'owner', 'pipeline', 'host'];
const READERS = 'viewer member admin owner';
const EVIDENCE = `${READERS} pipeline`;
const ALL = `${EVIDENCE} host`;
const PUBLIC = '';

const deployed = { release: 'ours-1', environment: 'prod' };
const composed = { release: { name: 'ours-1' }, environment: { name: 'prod' },
  actors: { requester: { name: 'Pipeline' } }, decision: { result: 'allow' } };
let reports = 0;
const hostReport = ({ deployment, stickerHash }) => ({ sequence: ++reports,
  checkedAt: new Date().toISOString(), applications: [
    { name: 'site', path: '/version.json', status: 'drift', packetId: deployment, stickerHash }] });

// The route, who may use it, what they get, a body, and what another tenant gets where that differs.
// {names} are filled with the first tenant's own IDs. What changes keys comes last.
const TABLE = [
  ['GET /healthz', PUBLIC, 200],
  ['GET /metrics', PUBLIC, 200],
  ['GET openapi.json', PUBLIC, 200],
  ['GET whoami', ALL, 200],
  ['GET records', EVIDENCE, 200],
  ['GET evidence-packets', EVIDENCE, 200],
  ['GET evidence-packets/{packet}', EVIDENCE, 200, undefined, 404],
  ['GET evidence-packets/{packet}/verify', EVIDENCE, 200, undefined, 404],
  ['GET evidence-packets/{packet}/download', EVIDENCE, 200, undefined, 404],
  ['GET evidence-packets/{packet}/attachments/{attachment}', EVIDENCE, 200, undefined, 404],
  ['POST evidence-packets/{packet}/attest', 'admin owner pipeline', 200, {}, 404],
  ['POST evidence-packets/{packet}/replay', 'admin owner pipeline', 200, {}, 404],
  ['GET releases/{release}/evidence-chain', EVIDENCE, 200, undefined, 404],
  ['GET releases/{release}/evidence-chain/verify', EVIDENCE, 200, undefined, 404],
  ['GET bundle?format=tar', EVIDENCE, 200],
  ['POST bundle', EVIDENCE, 200, { release: 'ours-1' }, 400],
  ['POST checkpoints', EVIDENCE, 200, {}],
  ['GET ledger/verify', EVIDENCE, 200],
  ['GET trust', EVIDENCE, 200],
  ['GET keys', EVIDENCE, 200],
  ['GET keys/current', EVIDENCE, 200],
  ['GET settings', EVIDENCE, 200],
  ['POST evidence-packets', 'pipeline', 201, { type: 'release_decision', content: composed }, 400],
  ['POST decisions/dry-run', 'admin owner pipeline', 200, decision('next', 'prod')],
  ['POST decisions', 'pipeline', 201, decision('next', 'prod')],
  ['POST deployments', 'pipeline', 201, deployed, 422],
  ['POST rollbacks', 'pipeline', 201, deployed, 422],
  ['POST ab-promotions', 'pipeline', 201, { ...deployed, otherRelease: 'next', trafficPercent: 5 }, 422],
  ['POST action-receipts', 'pipeline', 201, { actor: 'bot', tool: 'shell', intent: 'look' }],
  ['POST policy', 'admin owner', 201, { yaml: policyOf('{type: tests}') }],
  ['GET policy', EVIDENCE, 200],
  ['POST settings', 'owner', 201, { retentionDays: 400 }],
  ['POST prune', 'owner', 200, { dryRun: true }],
  ['POST audit-reports', READERS, 202, { type: 'change_log' }],
  ['GET audit-reports', READERS, 200],
  ['GET audit-reports/{report}', READERS, 200, undefined, 404],
  ['GET audit-reports/{report}/download', READERS, 200, undefined, 404],
  ['POST audit/replay', 'admin owner', 202, {}],
  ['GET audit/replays', READERS, 200],
  ['GET audit/replay/{timeline}', READERS, 200, undefined, 404],
  ['GET audit/replay/{timeline}/snapshots/0', READERS, 200, undefined, 404],
  ['GET audit/replay/{timeline}/stream', READERS, 200, undefined, 404],
  ['GET targets', ALL, 200],
  ['GET targets/{target}/deployment', ALL, 200, undefined, 404],
  ['GET targets/{target}/evidence', ALL, 200, undefined, 404],
  ['POST targets/{target}/reports', 'host', 200, hostReport],
  ['GET version-stickers', ALL, 200],
  ['GET version-stickers/{sticker}', ALL, 200, undefined, 404],
  ['POST targets/{target}/forget', 'admin owner', 200, {}],
  ['GET tokens', 'owner', 200],
  ['POST tokens', 'owner', 200, { name: 'new', role: 'viewer' }],
  ['POST tokens/revoke', 'owner', 200, { id: 'ours-spare' }, 404],
  ['POST keys/revoke', 'owner', 201, (ids) => ({ ref: ids.key }), 400],
  ['POST keys/rotate', 'owner', 201, {}],
  ['POST keys/recover', 'owner', 201, {}],
].map(([route, roles, status, body, foreign = status]) =>
  ({ route, roles: roles === PUBLIC ? undefined : roles.split(' '), status, body, foreign }));

const CODES = { 400: 'request.invalid', 404: 'not_found', 422: 'decision.missing' };

test('the table, the OpenAPI document and the server have the same routes and roles', (t) => {
  const rows = TABLE.map(({ route, roles }) => {
    const [method, path] = route.replace(/ (?!\/)/, ' /api/v1/').split(/[ ?]/);
    const operation = OPERATIONS.find((one) => one.method === method && one.pattern.test(path));
    assert.deepEqual(operation?.['x-roles']?.slice().sort(), roles?.slice().sort(), route);
    return `${method} ${operation.path.replace('/api/v1/', '')}`;
  });
  assert.deepEqual([rows.length, new Set(rows).size], [OPERATIONS.length, OPERATIONS.length]);
  const source = new Sandbox(t).shell('cat $(find agent/server agent/signer -name "*.c" ! -path "*/page/*")',
    { cwd: ROOT }).stdout;
  const built = [...source.matchAll(/[({]\s*"(GET|POST)",\s+"([^"]+)"/g)]
    .map(([, ...route]) => route.join(' '));
  assert.deepEqual(new Set(built), new Set(rows));
});

function stickerOf(box) {
  box.ok('relevi export -o all.tar');
  box.ok('relevi-agent apply all.tar --trust trust.json --target web-1 --sticker version.json');
  return JSON.parse(box.read('version.json'));
}

async function twoTenants(t, box) {
  box.ok('relevi init --tenant theirs');
  box.env.RELEVI_TENANT = 'ours';
  box.init('--add').ok('relevi key rotate');
  box.ship('ours-1', 'prod', IMAGE, '--target', 'web-1', '--attach', `sbom=${box.write('bom', 'ours-bom')}`);
  const tokens = (tenant) => Object.fromEntries(ROLES.map((role) => [role,
    makeToken(box, `${tenant}-${role}`, role, '--tenant', tenant, role === 'host' ? '--target=web-1' : [])]));
  const [ours, theirs] = [tokens('ours'), tokens('theirs')];
  makeToken(box, 'ours-spare', 'viewer');
  const server = new Server(t, box);
  const [created, , packet, deployment] = box.records();
  const ids = { packet: packet.id, release: packet.content.release.id, key: created.signerKeyRef,
    deployment: deployment.id,
    attachment: packet.content.execution.artifacts[0].contentHash, target: 'web-1', tenant: packet.tenantId,
    report: (await server.request(ours.admin, 'POST audit-reports', { type: 'change_log' })).json.reportId,
    timeline: (await server.request(ours.admin, 'POST audit/replay', {})).json.data.id };
  await finished(server, ours.admin, `audit-reports/${ids.report}`);
  await finished(server, ours.admin, `audit/replay/${ids.timeline}`);
  ids.stickerHash = hashJson(stickerOf(box));
  (await server.request(ours.host, 'POST targets/web-1/reports', hostReport(ids))).expect(200);
  ids.sticker = (await server.get(ours.host, 'version-stickers'))[0].id;
  const send = (token, { route, body }) => server.request(token,
    route.replace(/{(\w+)}/g, (_, name) => ids[name]), typeof body === 'function' ? body(ids) : body);
  return { ours, theirs, ids, send };
}

for (const [store, makeBox] of [['SQLite', (t) => new Sandbox(t)],
  ['PostgreSQL', (t) => boxOn(t, Postgres.shared().database())]]) {
  test(`on ${store}, each route answers each role, no token and a foreign tenant as it should`, async (t) => {
    const box = makeBox(t);
    const { ours, theirs, ids, send } = await twoTenants(t, box);
    const state = () => [box.records(), box.ok('relevi token list').stdout];
    const before = state();
    const secrets = new RegExp(['ours-', ...Object.values(ids).filter((id) => id !== 'web-1')].join('|'));

    for (const row of TABLE.filter(({ roles }) => roles)) {
      (await send(null, row)).expect(401, 'auth.unauthenticated');
      for (const role of ROLES.filter((one) => !row.roles.includes(one))) {
        (await send(ours[role], row)).expect(403, 'auth.forbidden', `has the role ${role}`);
        (await send(theirs[role], row)).expect(403, 'auth.forbidden', `has the role ${role}`);
      }
      for (const role of row.roles) {
        const { text, status } = (await send(theirs[role], row)).expect(row.foreign, CODES[row.foreign]);
        if (status < 400) assert.doesNotMatch(text, secrets, row.route);
      }
    }
    assert.deepEqual(state(), before);

    for (const row of TABLE) {
      for (const role of row.roles ?? [...ROLES, 'nobody']) (await send(ours[role], row)).expect(row.status);
    }
    const written = box.records().slice(before[0].length);
    assert.ok(written.length > 10 &&
      written.every(({ content }) => /^ours-/.test(content.requestToken.name)));
    for (const tenant of ['ours', 'theirs']) box.run(`relevi verify --tenant ${tenant}`).expect(0, 'VALID');
  });
}
