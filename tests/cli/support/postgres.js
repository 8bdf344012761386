// A real PostgreSQL on loopback, in a scratch folder that goes however the test's process ends.
import assert from 'node:assert/strict';
import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import crypto from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { cleanUp } from './clean-up.js';
import { ROOT, Result, Sandbox } from './sandbox.js';
import { SQLITE } from './stores.js';

export const PASSWORD = crypto.randomBytes(12).toString('hex');
// OWNER owns each database. APPLICATION has only what relevi.admit() grants.
export const [SUPERUSER, OWNER, APPLICATION] = ['postgres', 'keeper', 'relevi'];

const INSTALLED = '/usr/lib/postgresql';
const [NEWEST] = fs.readdirSync(INSTALLED).sort((a, b) => b - a);
export const tool = (name) => path.join(INSTALLED, NEWEST, 'bin', name);

// PostgreSQL refuses to run as root.
const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
const ACCOUNT = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
const SERVER_OPTIONS = { ...ACCOUNT, cwd: '/', env: { PATH: process.env.PATH } };

// The machine itself never crashes, so nothing is lost without fsync. MD5 spares SCRAM's rounds.
const SETTINGS = { listen_addresses: '127.0.0.1', unix_socket_directories: '', fsync: 'off',
  shared_buffers: '32MB', autovacuum: 'off', password_encryption: 'md5' };

const CLUSTER = `${ROOT}build/postgres-${NEWEST}.tar`;
const ROLES = [`ALTER ROLE ${SUPERUSER}`, `CREATE ROLE ${OWNER}`, `CREATE ROLE ${APPLICATION}`]
  .map((role) => `${role} LOGIN PASSWORD '${PASSWORD}'\n`).join('');

const REMOVE = '"$0" stop -D "$1/data" -m immediate; rm -rf "$1"';

const GUARDS = [...['records', 'nodes', 'pruned', 'attachments', 'links']
  .map((table) => [table, 'append_only']), ['attachments', 'prune_only'], ['links', 'prune_only']];
const switchGuards = (how) =>
  GUARDS.map(([table, trigger]) => `ALTER TABLE ${table} ${how} TRIGGER ${trigger};`).join('');

export class Database {
  constructor(postgres, name) {
    Object.assign(this, { postgres, name });
  }

  // It has no password, so it may be an argument.
  url(role = APPLICATION) {
    return `postgres://${role}@127.0.0.1:${this.postgres.port}/${this.name}`;
  }

  env(role = APPLICATION) {
    return { RELEVI_LEDGER: this.url(role), PGPASSWORD: PASSWORD };
  }

  #psql(role) {
    return [tool('psql'), ['-XqAt', '-v', 'ON_ERROR_STOP=1', this.url(role)],
      { env: { PGPASSWORD: PASSWORD, PGOPTIONS: '-c search_path=relevi', PGCLIENTENCODING: 'UTF8' },
        maxBuffer: 1 << 30 }];
  }

  // Gives a Result; psql's status for a refused statement is 3.
  run(script, role = SUPERUSER) {
    const [program, flags, options] = this.#psql(role);
    const ran = spawnSync(program, flags, { ...options, input: script });
    return new Result([role, script.slice(0, 1000)], ran.status, ran.signal, ran.stdout, ran.stderr);
  }

  // Gives the rows as text, with | between columns.
  sql(script, role) {
    return this.run(script, role).expect(0).stdout.trimEnd();
  }

  forceEdit(script) {
    this.sql(`${switchGuards('DISABLE')} ${script}; ${switchGuards('ENABLE ALWAYS')}`);
  }

  // Leaves the schema and its grants, with no tenant.
  empty() {
    this.forceEdit(`SELECT format('DELETE FROM %I', tablename) FROM pg_tables
      WHERE schemaname = 'relevi' AND tablename <> 'schema_version' \\gexec\n`);
    return this;
  }

  // A psql that stays connected, and so keeps its locks, until its standard input is ended.
  connect(role = SUPERUSER) {
    return spawn(...this.#psql(role));
  }
}

let shared;

export class Postgres {
  #databases = 0;
  #template;

  // One for all the tests of this process. Never stop it.
  static shared() {
    return shared ??= new Postgres().#create();
  }

  // One that test `t` may stop and crash.
  static start(t, settings) {
    const postgres = new Postgres();
    cleanUp(t, () => postgres.#remove());
    return postgres.#create(settings);
  }

  constructor() {
    this.folder = fs.mkdtempSync(path.join(os.tmpdir(), 'relevi-postgres-'));
    if ('uid' in ACCOUNT) fs.chownSync(this.folder, ACCOUNT.uid, ACCOUNT.gid);
    this.data = path.join(this.folder, 'data');
    this.maintenance = new Database(this, 'postgres');
    // Its input ends with this process, even by SIGKILL.
    this.janitor = spawn('sh', ['-c', `read -r _; ${REMOVE}`, tool('pg_ctl'), this.folder],
      { ...SERVER_OPTIONS, detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
    this.janitor.unref();
    this.janitor.stdin.unref();
  }

  #remove() {
    spawnSync('sh', ['-c', REMOVE, tool('pg_ctl'), this.folder], SERVER_OPTIONS);
    this.janitor.stdin.end();
  }

  // initdb is slow, so the first to run it keeps the result for the others.
  #makeCluster() {
    if (fs.existsSync(CLUSTER)) {
      execFileSync('tar', ['-xC', this.folder], { ...SERVER_OPTIONS, input: fs.readFileSync(CLUSTER) });
      return;
    }
    execFileSync(tool('initdb'), ['-D', this.data, '-U', SUPERUSER, '--auth=reject', '--no-sync',
      '--locale=C', '--encoding=UTF8'], SERVER_OPTIONS);
    fs.writeFileSync(`${this.data}/pg_hba.conf`, 'host all all 127.0.0.1/32 md5\n');
    fs.mkdirSync(path.dirname(CLUSTER), { recursive: true });
    execFileSync('tar', ['-cf', `${CLUSTER}.${process.pid}`, '-C', this.folder, 'data']);
    fs.renameSync(`${CLUSTER}.${process.pid}`, CLUSTER);
  }

  #create(settings) {
    this.#makeCluster();
    execFileSync(tool('postgres'), ['--single', '-D', this.data, '-F', '-c', 'exit_on_error=on', '-c',
      `password_encryption=${SETTINGS.password_encryption}`],
      { ...SERVER_OPTIONS, input: ROLES, stdio: 'pipe' });
    fs.appendFileSync(`${this.data}/postgresql.conf`, Object.entries({ ...SETTINGS, ...settings })
      .map(([name, value]) => `${name} = '${value}'\n`).join(''));
    this.#listen();
    return this;
  }

  #startFlags() {
    return ['start', '-D', this.data, '-l', `${this.folder}/log`, '-o', `-p ${this.port}`];
  }

  // Below the ports that the kernel hands out, so that none takes this one during a restart.
  #listen() {
    for (let attempt = 0; attempt < 8; attempt++) {
      this.port = crypto.randomInt(20000, 32000);
      if (spawnSync(tool('pg_ctl'), this.#startFlags(), SERVER_OPTIONS).status === 0) return;
    }
    assert.fail(`PostgreSQL did not start:\n${this.log}`);
  }

  get log() {
    return fs.readFileSync(`${this.folder}/log`, 'utf8');
  }

  // A database with nothing in it, for `relevi init` as OWNER. `options` are CREATE DATABASE's.
  blank(options = '') {
    const database = new Database(this, `ledger${++this.#databases}`);
    this.maintenance.sql(`CREATE DATABASE ${database.name} OWNER ${OWNER} ${options}`);
    return database;
  }

  // A database with the schema and no tenant, for `relevi init` or `import` as APPLICATION.
  database() {
    this.#template ??= this.#makeTemplate();
    return this.blank(`TEMPLATE ${this.#template.name}`);
  }

  #makeTemplate() {
    const template = this.blank();
    let removeBox;
    new Sandbox({ after: (action) => { removeBox = action; } }, SQLITE)
      .ok('relevi init', { env: template.env(OWNER) });
    removeBox();
    template.sql(`CALL relevi.admit('${APPLICATION}')`, OWNER);
    return template.empty();
  }

  async stop(mode = 'fast') {
    await promisify(execFile)(tool('pg_ctl'), ['stop', '-D', this.data, '-m', mode], SERVER_OPTIONS);
  }

  // Every process quits at once and writes nothing, so the next start replays the log.
  crash() {
    return this.stop('immediate');
  }

  // On the same port.
  async resume() {
    await promisify(execFile)(tool('pg_ctl'), this.#startFlags(), SERVER_OPTIONS);
  }

  async restart(mode) {
    await this.stop(mode);
    await this.resume();
  }
}

// A Sandbox whose ledger is in `database`.
export function boxOn(t, database, role) {
  const box = new Sandbox(t);
  Object.assign(box.env, database.env(role));
  return box;
}
