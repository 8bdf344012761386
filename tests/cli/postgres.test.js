// The shared store: its guards, its roles, its bytes, and what it says when it cannot be used.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import test from 'node:test';
import { Forge } from './support/forge.js';
import { assertHides } from './support/keys.js';
import { DECIDE, IMAGE, restore, shipped } from './support/ledgers.js';
import { APPLICATION, Database, OWNER, PASSWORD, Postgres, SUPERUSER, boxOn,
  tool } from './support/postgres.js';
import { ROOT, Sandbox } from './support/sandbox.js';
import { Server } from './support/server.js';

const postgres = Postgres.shared();
const GUARDED = ['records', 'nodes', 'attachments', 'links', 'pruned'];
const changes = (table) =>
  [`UPDATE ${table} SET hash = ''`, `DELETE FROM ${table}`, `TRUNCATE ${table} CASCADE`];

test('triggers refuse UPDATE, DELETE and TRUNCATE, even to a superuser', (t) => {
  const database = postgres.database();
  const box = shipped(t, boxOn(t, database));
  const attempts = [...GUARDED.flatMap(changes),
    'INSERT INTO records SELECT * FROM records ON CONFLICT (tenant, sequence) DO UPDATE SET body = \'\'',
    'MERGE INTO records USING tenants ON true WHEN MATCHED THEN DELETE'];
  for (const role of ['origin', 'replica']) {
    const { stderr } = database.run(`\\set ON_ERROR_STOP off
      SET session_replication_role = ${role}; ${attempts.join(';\n')}`);
    assert.deepEqual(stderr.match(/ERROR: .*/g),
      attempts.map(() => 'ERROR:  the ledger is append-only'));
  }
  box.run('relevi verify --trust trust.json').expect(0, 'VALID: 3 records, 1 release, 1 attachment');
});

test('the application\'s role lacks those rights, and cannot come by them', (t) => {
  const database = postgres.database();
  shipped(t, boxOn(t, database));
  const denied = [...['records', 'nodes', 'pruned'].flatMap(changes), 'TRUNCATE attachments',
    'UPDATE attachments SET body = \'\'', 'UPDATE links SET hash = \'\'', 'DELETE FROM tenants',
    'UPDATE tenants SET id = \'x\'', 'UPDATE tokens SET body = \'\'', 'DELETE FROM tokens',
    'UPDATE schema_version SET version = 9', 'SET session_replication_role = replica',
    'CREATE TABLE relevi.mine ()', `CALL admit('${APPLICATION}')`, 'DROP TABLE records',
    'ALTER TABLE records DISABLE TRIGGER append_only', 'DROP FUNCTION refuse CASCADE'];
  const { stderr } = database.run(`\\set ON_ERROR_STOP off\n${denied.join(';\n')}`, APPLICATION);
  assert.equal(stderr.match(/ERROR: +(permission denied|must be owner)/g).length, denied.length, stderr);
  database.run('DELETE FROM attachments', APPLICATION).expect(3, 'the ledger is append-only');
  database.run('DELETE FROM records', OWNER).expect(3, 'permission denied for table records');
});

test('the owner creates the first ledger, and admits the application', (t) => {
  const database = postgres.blank();
  const box = boxOn(t, database);
  box.run('relevi list').expect(2, `no ledger in database ${database.name}; run \`relevi init\``);
  box.run('relevi init').expect(3, 'permission denied', 'the first ledger as the database\'s owner');
  box.ok('relevi init', { env: database.env(OWNER) });
  box.run(DECIDE).expect(3, `have the tables' owner CALL relevi.admit('${APPLICATION}')`);
  database.sql(`CALL relevi.admit('${APPLICATION}')`, OWNER);
  box.ok(DECIDE);
});

test('a role that owns only the schema can create the ledger', (t) => {
  const database = postgres.blank();
  database.sql(`CREATE SCHEMA relevi AUTHORIZATION ${APPLICATION}`);
  boxOn(t, database).init().ok(DECIDE);
});

test('concurrent inits on a blank database make one schema, and each tenant once', async (t) => {
  const database = postgres.blank();
  const box = boxOn(t, database, OWNER);
  const inits = await Promise.all(['a', 'b', 'c', 'a', 'b', 'c']
    .map((tenant) => box.start(['relevi', 'init', '--tenant', tenant])));
  const refused = inits.filter(({ status }) => status !== 0);
  for (const result of refused) result.expect(2, 'already holds a ledger for this tenant');
  assert.equal(refused.length, 3);
  assert.equal(database.sql('SELECT count(DISTINCT tenant), count(*) FROM records'), '3|3');
});

test('keys are kept in RELEVI_FOLDER, which another machine can have anywhere', (t) => {
  const box = boxOn(t, postgres.database());
  box.ok('relevi init', { env: { RELEVI_FOLDER: 'here' } });
  assert.ok(box.exists('here/keys') && !box.exists('.relevi'));
  box.run(DECIDE).expect(2, 'the ledger\'s key', '.relevi/keys');
  box.ok('mv here there');
  box.ok(DECIDE, { env: { RELEVI_FOLDER: 'there' } });
});

test('export and import move a ledger there and back, byte for byte', (t) => {
  const database = postgres.database();
  const box = new Sandbox(t);
  const forge = new Forge();
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, i) => i));
  forge.ship('リリース', 'prod', (content) => {
    content.note = { z: 'NUL \0 \\x00 \\ \' \r\n \uffff 😀 e\u0301', aa: [1e21, 1e-7, 0.1, 2 ** 53] };
    for (const bytes of [everyByte, '']) {
      content.execution.artifacts.push({ type: 'log', name: 'log', contentHash: forge.attach(bytes) });
    }
  });
  restore(box, forge);
  box.env.PGPASSWORD = PASSWORD;
  box.env.PGCLIENTENCODING = 'LATIN1';
  box.env.RELEVI_KEY = box.write('key.pem', forge.key.privatePem, { mode: 0o600 });
  box.shell(`relevi export -o first.tar
    relevi import first.tar --ledger ${database.url()} --key key.pem
    relevi export -o second.tar --ledger ${database.url()}
    relevi import second.tar --ledger back --key key.pem
    relevi export -o third.tar --ledger back
    for bundle in first second third; do mkdir $bundle; tar -xf $bundle.tar -C $bundle; done
    diff -r -x manifest.json first second; diff -r -x manifest.json first third`).expect(0);
  assert.equal(`${database.sql('SELECT body FROM records ORDER BY sequence')}\n`,
    box.read('first/records.jsonl'));
  assert.equal(box.ok('ls second/attachments/sha256').stdout.split('\n').length - 1, 2);
});

test('a large attachment comes back whole', (t) => {
  const box = boxOn(t, postgres.database()).init();
  const bytes = crypto.randomBytes(24 << 20);
  box.decide('a', 'prod', IMAGE, '--attach', `data=${box.write('data', bytes)}`).expect(0);
  assert.ok(box.ok('relevi show 1 --attachment data').bytes.equals(bytes));
});

test('a name that PostgreSQL cannot hold is refused, and nothing is stored', (t) => {
  const box = boxOn(t, postgres.database());
  const forge = new Forge();
  forge.ship(crypto.randomBytes(2000).toString('hex'), 'prod');
  box.run(['relevi', 'import', forge.write(box), '--trust', box.write('key.pem', forge.key.pem)])
    .expect(2, 'cannot index a name or an ID of more than 2,600 bytes');
  box.run('relevi list').expect(2, 'no ledger');
  box.init().shell('relevi list --tenant $\'\\xff\'').expect(2, 'not valid UTF-8');
});

test('a password is refused in an argument, and no message shows one', (t) => {
  const database = postgres.database();
  const box = boxOn(t, database).init();
  const place = `127.0.0.1:${postgres.port}/${database.name}`;
  delete box.env.PGPASSWORD;
  for (const url of [`postgres://relevi:${PASSWORD}@${place}`,
    `postgresql://relevi@${place}?password=${PASSWORD}`]) {
    assertHides(box.run(['relevi', 'list', '--ledger', url]).expect(2, 'others can read a password'),
      PASSWORD);
    box.ok('relevi list', { env: { RELEVI_LEDGER: url } });
  }
  box.run('relevi list').expect(3, 'no password supplied');
  box.write('.pgpass', `*:*:*:relevi:${PASSWORD}\n`, { mode: 0o600 });
  box.ok('relevi list');
  for (const [url, status, message] of [
    [`postgres://relevi:hunter2@${place}`, 3, 'password authentication failed for user "relevi"'],
    [`postgres://relevi:hunter2%zz@${place}`, 2, 'is not of the form'],
    [`postgres://relevi:hunter2@${place}?colour=red`, 2, 'is not of the form'],
    ['postgres://127.0.0.1:hunter2', 2, 'is not of the form'],
    [`POSTGRES://relevi:hunter2@${place}`, 2, 'is not of the form'],
    [`postgres:/relevi:hunter2@${place}`, 2, 'is not of the form'],
    [`postgres://relevi:x@/hunter2@${place}`, 2, 'write @ as %40'],
    [`postgres://127.0.0.1:hunter2/x@${place}`, 2, 'and / as %2F'],
    [`postgres://127.0.0.1:${postgres.port}?password=hunter2@${place}`, 2, 'is ambiguous'],
    [`jdbc:postgresql://relevi:hunter2@${place}`, 2, 'not jdbc:postgresql://'],
    ['host=127.0.0.1 password=hunter2', 2, 'as postgres://USER@HOST/DATABASE'],
  ]) {
    assertHides(box.run('relevi init', { env: { RELEVI_LEDGER: url } }).expect(status, message),
      'hunter2');
  }
});

test('a database of another encoding, a later schema or no such database is refused', (t) => {
  boxOn(t, postgres.blank('ENCODING LATIN1 TEMPLATE template0'), OWNER).run('relevi init')
    .expect(2, 'has the encoding LATIN1; create it with ENCODING \'UTF8\'');
  const database = postgres.database();
  const box = boxOn(t, database).init();
  box.run(['relevi', 'list', '--ledger', `${database.url()}x`]).expect(3, 'x" does not exist');
  database.sql('UPDATE schema_version SET version = 99', SUPERUSER);
  for (const command of [DECIDE, 'relevi list', 'relevi init --tenant other']) {
    box.run(command).expect(2, 'schema version 99', 'upgrade relevi');
  }
});

test('the manual\'s set-up, backup and restore work, and bring back the guards', (t) => {
  const box = new Sandbox(t);
  const [setUp, ...rest] = fs.readFileSync(`${ROOT}/docs/ledger.md`, 'utf8').split('```sh\n').slice(1)
    .map((block) => block.split('```')[0].replaceAll('db.example.com', `127.0.0.1:${postgres.port}`));
  Object.assign(box.env, { PATH: `${tool('')}:${box.env.PATH}`, PGHOST: '127.0.0.1',
    PGPORT: postgres.port, PGUSER: SUPERUSER, PGPASSWORD: PASSWORD });
  const decide = `${DECIDE.flat().map((word) => `'${word}'`).join(' ')}\n`;
  box.shell([setUp, decide, ...rest, decide].join('')).expect(0, 'VALID: 2 records');
  const restored = new Database(postgres, 'restored');
  restored.run('SET session_replication_role = replica; TRUNCATE records').expect(3, 'append-only');
  restored.run('DELETE FROM records', APPLICATION).expect(3, 'permission denied');
});

test('a server warns of a role that could alter records, and of no other', (t) => {
  const database = postgres.database();
  const box = boxOn(t, database).init();
  const roles = { heir: `IN ROLE ${OWNER}`, maker: 'CREATEROLE', filer: 'IN ROLE pg_write_server_files',
    replacer: '; GRANT TRIGGER ON records TO replacer',
    shadower: '; GRANT CREATE ON SCHEMA relevi TO shadower' };
  for (const [role, power] of Object.entries(roles)) {
    database.sql(`CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}' ${power}; CALL admit('${role}')`);
  }
  const warned = [APPLICATION, OWNER, SUPERUSER, ...Object.keys(roles)].filter((role) =>
    new Server(box, box, { env: database.env(role) }).log.includes('could alter records'));
  const makerIsTame = Number(database.sql('SHOW server_version_num')) >= 160000;
  assert.deepEqual(warned, [OWNER, SUPERUSER, 'heir', ...makerIsTame ? [] : ['maker'], 'filer',
    'replacer', 'shadower']);
});
