// Reports and timelines as jobs: their results, their stream, and restarts.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Forge } from './support/forge.js';
import { OPENAPI, assertSchema } from './support/openapi.js';
import { IMAGE } from './support/policies.js';
import { Postgres, boxOn } from './support/postgres.js';
import { Sandbox } from './support/sandbox.js';
import { Server, finished, makeToken } from './support/server.js';
import { eventually } from './support/wait.js';

const STORES = { SQLite: (t) => new Sandbox(t), PostgreSQL: (t) => boxOn(t, Postgres.shared().database()) };

function withHistory(box, releases) {
  const forge = new Forge();
  for (let i = 0; i < releases; i++) forge.ship(`r${i}`, i % 2 ? 'prod' : 'qa');
  box.ok(['relevi', 'import', forge.write(box), '--key',
    box.write('k', forge.key.privatePem, { mode: 0o600 })]);
  return makeToken(box, 'admin', 'admin');
}

const startTimeline = async (server, admin, filters) =>
  `audit/replay/${(await server.request(admin, 'POST audit/replay', { filters })).expect(202).json.data.id}`;

async function events(server, token, path) {
  const { text } = (await server.request(token, `GET ${path}/stream`)).expect(200);
  return [...text.matchAll(/^event: replay\.(\w+)\ndata: (.*)\n\n/gm)].map(([, name, data]) => {
    const { Snapshot, TimelineJob } = OPENAPI.components.schemas;
    assertSchema(name === 'snapshot' ? Snapshot : TimelineJob, JSON.parse(data), name);
    return { name, data: JSON.parse(data) };
  });
}

for (const [store, makeBox] of Object.entries(STORES)) {
  test(`on ${store}, a timeline job gives what the command does, from any server`, async (t) => {
    const box = makeBox(t);
    const admin = withHistory(box, 150);
    const [one, other] = [new Server(t, box), new Server(t, box)];
    const path = await startTimeline(one, admin, { eventType: 'deployment' });
    const sent = await events(other, admin, path);
    const expected = box.ok('relevi timeline --type deployment --json').json.snapshots;
    assert.equal(expected.length, 150);
    assert.deepEqual(sent.filter(({ name }) => name === 'snapshot').map(({ data }) => data), expected);
    assert.match(sent.map(({ name }) => name).join(' '),
      /^started progress( progress| snapshot)+ completed$/);
    const { snapshotCount, evidence, progress } = sent.at(-1).data;
    assert.deepEqual([snapshotCount, evidence.valid, progress],
      [150, true, { phase: 'building', done: 301, total: 301 }]);

    await Promise.all([one.stop(), other.stop()]);
    const later = new Server(t, box);
    assert.deepEqual(await later.get(admin, `${path}/snapshots/149`), { success: true, data: expected[149] });
    (await later.request(admin, `GET ${path}/snapshots/150`)).expect(404, 'not_found', 'no snapshot 150');
    (await later.request(admin, `GET ${path}/snapshots/-1`)).expect(400, 'request.invalid', 'whole number');
    const second = await startTimeline(later, admin, { startDate: '2999-01-01' });
    assert.equal((await finished(later, admin, second)).snapshotCount, 0);
    const page = await later.request(admin, 'GET audit/replays?limit=1');
    assert.deepEqual([`audit/replay/${page.json.data[0].id}`, page.headers.link],
      [second, '<?limit=1&cursor=1>; rel="next"']);
  });

  test(`on ${store}, a job whose server goes is failed, and one that waited still runs`, async (t) => {
    const box = makeBox(t);
    const admin = withHistory(box, 1500);
    const sql = (script) => (store === 'SQLite' ? box.sql(script).expect(0)
      : box.ok(['psql', box.env.RELEVI_LEDGER, '-c', `SET search_path = relevi; ${script}`]));
    // On a busy machine a job can finish before its server is ended, which shows nothing.
    const interrupt = (end) => eventually(async () => {
      const server = new Server(t, box);
      const path = await startTimeline(server, admin);
      await eventually(async () => (await server.get(admin, path)).data.status !== 'pending');
      await server[end]();
      const status = sql(`SELECT status FROM jobs WHERE id = '${path.split('/')[2]}'`).stdout;
      return !status.includes('completed') && path;
    }, 'a job to be interrupted');
    const paths = [await interrupt('stop'), await interrupt('kill')];
    sql('UPDATE jobs SET alive_ms = alive_ms - 30000');
    const server = new Server(t, box);
    for (const path of paths) {
      const job = await finished(server, admin, path);
      assert.deepEqual([job.status, job.error.code], ['failed', 'job.interrupted']);
      assert.equal((await events(server, admin, path)).at(-1).name, 'failed');
    }
    await server.stop();

    sql('DELETE FROM job_parts; UPDATE jobs SET status = \'pending\' WHERE status = \'failed\' AND ' +
      `id = '${paths[1].split('/')[2]}'; UPDATE jobs SET created_ms = 1 WHERE status = 'failed'`);
    const next = new Server(t, box);
    assert.equal((await finished(next, admin, paths[1])).snapshotCount, 3001);
    (await next.request(admin, `GET ${paths[0]}`)).expect(404, 'not_found', 'kept for a week');
  });
}

test('a report is made in each format, for its scope and switches', async (t) => {
  const box = new Sandbox(t).init();
  box.ship('a', 'prod', IMAGE, '--approver', 'Lead <lead@example.com>: looks right');
  box.ship('b', 'qa', IMAGE);
  const viewer = makeToken(box, 'auditor', 'viewer');
  const server = new Server(t, box);
  const make = async (request) => {
    const started = (await server.request(viewer, 'POST audit-reports', request)).expect(202).json;
    assert.deepEqual([started.status, started.downloadUrl], ['generating', null]);
    const job = await finished(server, viewer, `audit-reports/${started.reportId}`);
    const url = job.downloadUrl ?? `audit-reports/${job.reportId}/download`;
    return { job, file: await server.request(viewer, `GET ${url}`) };
  };
  const scoped = { type: 'release_audit', scope: { release: 'a' } };
  const { job, file } = await make({ ...scoped, options: { includeApproverDetails: true } });
  const local = box.ok('relevi report --type release_audit --release a --approver-details --json').json;
  assert.deepEqual([file.json.id, file.json.generatedBy, job.valid], [job.reportId, 'auditor', true]);
  assert.deepEqual([file.json.entries, file.json.summary], [local.entries, local.summary]);
  assert.match(file.text, /looks right/);
  assert.doesNotMatch((await make(scoped)).file.text, /looks right/);
  for (const [format, start] of [['csv', /^\ufeff/], ['pdf', /^%PDF/], ['html', /^<!doctype/i]]) {
    const { text, headers } = (await make({ ...scoped, format })).file.expect(200);
    assert.match(text, start);
    assert.equal(headers['content-disposition'], `attachment; filename="release_audit.${format}"`);
  }
  assert.equal((await server.get(viewer, 'audit-reports')).length, 5);

  const byId = (releaseId) => ({ ...scoped, scope: { releaseId } });
  assert.deepEqual((await make(byId(box.records()[1].content.release.id))).file.json.summary, local.summary);
  (await server.request(viewer, 'POST audit-reports', byId('c'))).expect(404, 'not_found', 'no release c');
  const misspelt = await make({ ...scoped, scope: { release: 'c' } });
  assert.deepEqual([misspelt.job.status, misspelt.job.valid], ['failed', null]);
  assert.match(misspelt.job.error.message, /release c/);
  misspelt.file.expect(409, 'job.not_ready', 'failed');
  (await server.request(viewer, 'POST audit-reports', { type: 'all' }))
    .expect(400, 'request.invalid', 'release_audit');
  (await server.request(viewer, 'POST audit-reports', { ...scoped, scope: { from: 'soon' } }))
    .expect(400, 'request.invalid', 'soon');
});

test('on invalid evidence a report says so, and a timeline fails with no snapshot', async (t) => {
  const box = new Sandbox(t);
  const admin = withHistory(box, 3);
  box.forceEdit('UPDATE records SET body = replace(body, \'"r2"\', \'"r9"\') WHERE sequence = 6');
  const server = new Server(t, box);
  const { reportId } = (await server.request(admin, 'POST audit-reports', { type: 'change_log' })).json;
  const job = await finished(server, admin, `audit-reports/${reportId}`);
  const report = await server.get(admin, job.downloadUrl);
  assert.deepEqual([job.valid, report.signatureChain.valid, report.entries], [false, false, []]);
  const sent = await events(server, admin, await startTimeline(server, admin));
  const { error, evidence } = sent.at(-1).data;
  assert.deepEqual([sent.at(-1).name, error.code, evidence.valid], ['failed', 'evidence.invalid', false]);
  assert.ok(!sent.some(({ name }) => name === 'snapshot'));
});

test('filters are checked, waiting jobs are limited, and a setting turns timelines off', async (t) => {
  const box = new Sandbox(t).init();
  const admin = makeToken(box, 'admin', 'admin');
  const server = new Server(t, box);
  for (const [filters, message] of [[{ severity: 'grave' }, 'grave'], [{ start: 'x' }, 'not a known member'],
    [{ startDate: '2026-02-01', endDate: '2026-01-01' }, 'after']]) {
    (await server.request(admin, 'POST audit/replay', { filters })).expect(400, 'request.invalid', message);
  }
  const path = await startTimeline(server, admin);
  await server.stop();

  const off = new Server(t, box, { flags: ['--no-timeline-jobs'] });
  for (const route of ['POST audit/replay', 'GET audit/replays', `GET ${path}`, `GET ${path}/stream`,
    `GET ${path}/snapshots/0`]) {
    (await off.request(admin, route)).expect(404, 'feature.disabled');
  }
  assert.equal((await off.get(admin, 'whoami')).server.timelineJobs, false);
  (await off.request(admin, 'POST audit-reports', { type: 'change_log' })).expect(202);
  box.sql('INSERT INTO jobs SELECT value, 1, \'timeline\', \'pending\', ' +
    `${Date.now()}, 0, '{}' FROM generate_series(1, 20)`).expect(0);
  (await off.request(admin, 'POST audit-reports', { type: 'change_log' }))
    .expect(429, 'request.too_many', '20 jobs');
});
