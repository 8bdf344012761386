// Durable packets from many pipelines at once, beside what the store can commit.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import crypto from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../client.js';
import { COMPONENTS, startLedger } from '../inputs.js';
import { ENV, beside, race, run, scaled } from '../measure.js';
import { rate } from '../table.js';
import { check } from './verify.js';

/**
 * @import { Row, Scratch } from '../table.js'
 * @typedef {{name: string, env: Record<string, string>, shell: string[]}} Store
 */

const CLIENTS = 16;
const PACKETS = scaled(2000);

/**
 * @param {Scratch} scratch
 * @param {Store} store
 */
async function startServer({ folder, after }, store) {
  const log = fs.openSync(`${folder}/server.log`, 'w');
  const child = spawn('relevi-server', ['--listen', '127.0.0.1:0'],
    { cwd: folder, env: { ...ENV, ...store.env }, stdio: ['ignore', log, log] });
  const exit = once(child, 'exit');
  const kill = () => child.kill('SIGKILL') && exit;
  after(kill);
  fs.closeSync(log);
  for (const end = Date.now() + 60_000; ; await sleep(10)) {
    const said = fs.readFileSync(`${folder}/server.log`, 'utf8');
    const port = Number(/^Listening on .*:(\d+)\n/m.exec(said)?.[1]);
    if (port) return { port, kill };
    assert.ok(child.exitCode === null && Date.now() < end, `the server did not start:\n${said}`);
  }
}

/** The routes and bodies of a new release: staging and then prod, each decided and deployed. */
function releaseRequests() {
  const release = `shop-${crypto.randomUUID()}`;
  return ['staging', 'prod'].flatMap((environment) => {
    const common = { release, environment, idempotencyKey: `${release}-${environment}` };
    const decision = { ...common, components: COMPONENTS,
      targets: [{ name: `${environment}-1`, type: 'host' }],
      requester: { name: 'Pipeline', email: 'ci@example.com' }, facts: { ticket: 'CHG-1042' },
      approvers: [{ name: 'Lead', email: 'lead@example.com', action: 'approved', comment: null }] };
    return [['decisions', JSON.stringify(decision)], ['deployments', JSON.stringify(common)]];
  });
}

/**
 * @param {Client[]} clients
 * @param {string[]} replies gains each acknowledgement
 */
async function load(clients, replies) {
  const releases = Array.from({ length: PACKETS / 4 }, releaseRequests);
  const start = performance.now();
  await Promise.all(clients.map(async (client) => {
    for (let requests; (requests = releases.pop());) {
      for (const [route, body] of requests) replies.push(await client.create(route, body));
    }
  }));
  return { seconds: (performance.now() - start) / 1000 };
}

/**
 * One writer, and a row of 3 KB a commit, in a table with no index.
 * @param {Store} store
 * @param {string} cwd
 * @param {number} round
 */
function bareCommits({ shell, env }, cwd, round) {
  const insert = `INSERT INTO bare${round} VALUES ('${crypto.randomBytes(1500).toString('hex')}');\n`;
  const input =
    `CREATE TABLE bare${round} (body TEXT);\n${insert.repeat(PACKETS)}SELECT count(*) FROM bare${round};`;
  return run(shell, { cwd, env, input, says: `${PACKETS}\n` });
}

/**
 * @param {string[]} replies
 * @param {string} folder has the export
 */
function requireAllKept(replies, folder) {
  const bundle = `${folder}/all.tar`;
  check({ bundle, trust: `${folder}/trust.json`, records: replies.length + 2 });
  const kept = new Set(run(['tar', '-xOf', bundle, 'records.jsonl']).stdout.trimEnd().split('\n')
    .map((line) => JSON.parse(line).contentHash));
  for (const { record } of replies.map((reply) => JSON.parse(reply))) {
    assert.ok(kept.delete(record.contentHash), `record ${record.id} was acknowledged, and is not kept`);
  }
}

/**
 * @param {Scratch} scratch
 * @param {Store} store
 * @returns {Promise<Row[]>}
 */
async function measure(scratch, store) {
  const relevi = startLedger(scratch.folder, store.env);
  const token = relevi('token', 'create', 'ci', '--role', 'pipeline').trim();
  const { port, kill } = await startServer(scratch, store);
  /** @type {string[]} */
  const replies = [];
  const serve = () => {
    const clients = Array.from({ length: CLIENTS }, () => new Client(port, token));
    return load(clients, replies).finally(() => clients.forEach((client) => client.close()));
  };
  const [theirs, ours] = (await race(3, (round) => bareCommits(store, scratch.folder, round), serve))
    .map((time) => rate(PACKETS, time));
  // It gets no chance to write what it may have held back.
  await kill();
  relevi('export', '-o', 'all.tar');
  requireAllKept(replies, scratch.folder);
  return [{ what: `Server on ${store.name}: durable packets from ${CLIENTS} clients`, ours,
    peer: 'bare commits, one writer', theirs, target: { of: 'figure', least: 500 } }];
}

/** @type {import('../table.js').Cases} */
export default {
  'server-sqlite': (scratch) => measure(scratch, { name: 'SQLite', env: { RELEVI_LEDGER: 'ledger' },
    shell: ['sqlite3', '-bail', '-cmd', 'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL', 'bare.db'] }),
  async 'server-postgres'(scratch) {
    // The cluster goes in TMPDIR, where its own account can reach it, and /tmp may be memory.
    process.env.TMPDIR ||= '/var/tmp';
    const { OWNER, Postgres, tool } = await import(beside('../../tests/cli/support/postgres.js'));
    const defaults = { fsync: 'on', autovacuum: 'on', shared_buffers: '128MB' };
    const database = Postgres.start(scratch, defaults).blank();
    assert.equal(database.sql('SHOW fsync; SHOW synchronous_commit'), 'on\non');
    return measure(scratch, { name: 'PostgreSQL', env: database.env(OWNER),
      shell: [tool('psql'), '-XqAt', '-v', 'ON_ERROR_STOP=1', database.url(OWNER)] });
  },
};
