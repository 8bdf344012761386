// What the database's roles, and its settings, cannot do to a ledger unnoticed.
import assert from 'node:assert/strict';
import test from 'node:test';
import { cleanUp } from './support/clean-up.js';
import { DECIDE, IMAGE, shipped } from './support/ledgers.js';
import { APPLICATION, OWNER, Postgres, boxOn } from './support/postgres.js';
import { Server, makeToken } from './support/server.js';

const postgres = Postgres.shared();

function served(box) {
  const token = makeToken(box, 'ci', 'pipeline');
  return { env: new Server(box, box, { flags: ['--workers', '1'] }).env(token) };
}

test('an earlier retention record lets no further attachment go', (t) => {
  const database = postgres.database();
  const box = shipped(t, boxOn(t, database));
  box.ok('relevi prune');
  database.sql('INSERT INTO pruned SELECT tenant, hash, 3 FROM attachments', APPLICATION);
  for (const table of ['links', 'attachments']) {
    database.run(`DELETE FROM ${table}`, APPLICATION).expect(3, 'the ledger is append-only');
  }
  box.run('relevi verify').expect(0, 'VALID: 4 records, 1 release, 1 attachment');
});

test('a sealed record that is not the one asked for is not built on', (t) => {
  const database = postgres.database();
  const box = boxOn(t, database).init();
  box.ok(['relevi', 'policy', 'set', box.write('policy.yaml', `{version: 1, environments: {
    dev: {gates: []}, staging: {gates: []},
    prod: {gates: [{type: promoted_from, environment: staging}]}}}`)]);
  box.ship('a', 'dev', IMAGE);
  database.sql(`CREATE DOMAIN place AS text;
    CREATE FUNCTION mistake(place, text) RETURNS boolean LANGUAGE sql
      AS $$ SELECT $1::text = replace($2, 'staging', 'dev') $$;
    CREATE OPERATOR = (LEFTARG = place, RIGHTARG = text, FUNCTION = mistake);
    ALTER TABLE records ALTER environment TYPE place`, OWNER);
  box.run(DECIDE).expect(1, 'a look-up gave record 3, which does not match it [ledger.damaged]');
  assert.equal(box.records().length, 4);
});

test('a running server refuses a schema that has become a later one', (t) => {
  const database = postgres.database();
  const box = boxOn(t, database).init();
  const remote = served(box);
  box.ok(DECIDE, remote);
  database.sql('UPDATE schema_version SET version = 99');
  box.run(DECIDE, remote).expect(3, 'the server could not finish');
  database.sql('UPDATE schema_version SET version = 1');
  assert.equal(box.ok([DECIDE, '--json'], remote).json.content.sequence, 2);
});

test('each write is synchronous and may idle only so long, whatever is reloaded', (t) => {
  const database = postgres.database();
  const box = boxOn(t, database).init();
  const remote = served(box);
  box.ok(DECIDE, remote);
  database.sql(`CREATE TABLE seen (settings text); GRANT INSERT ON seen TO PUBLIC;
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      INSERT INTO seen VALUES (current_setting('synchronous_commit') || ' ' ||
        current_setting('idle_in_transaction_session_timeout')); RETURN NULL; END $$;
    CREATE TRIGGER note AFTER INSERT ON records EXECUTE FUNCTION note()`);
  cleanUp(t, () => database.sql('ALTER SYSTEM RESET ALL; SELECT pg_reload_conf()'));
  database.sql('ALTER SYSTEM SET synchronous_commit = off; SELECT pg_reload_conf()');
  box.ok(DECIDE, remote);
  box.ok(DECIDE, { env: { PGOPTIONS:
    '-c synchronous_commit=remote_apply -c idle_in_transaction_session_timeout=1h' } });
  assert.equal(database.sql('SELECT * FROM seen'), 'on 4min\nremote_apply 1h');
});
