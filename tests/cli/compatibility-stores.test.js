// What SQLite's schema 2 and PostgreSQL's schema 1 stored must open, whole, for ever. Never
// regenerate these fixtures. Their keys and tokens serve nothing else.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { unpack } from './support/forge.js';
import { DECIDE } from './support/ledgers.js';
import { OWNER, Postgres, boxOn, tool } from './support/postgres.js';
import { ROOT, Sandbox } from './support/sandbox.js';
import { Server } from './support/server.js';

const STORES = {
  'ledger-2': {
    open(box) {
      box.env.RELEVI_LEDGER = '.';
    },
    fresh: (t) => new Sandbox(t).init(),
    schema: (box) => box.ok(['sqlite3', `${box.env.RELEVI_LEDGER ?? '.relevi'}/ledger.sqlite`,
      'SELECT sql FROM sqlite_schema ORDER BY name']).stdout,
  },
  'postgres-1': {
    open(box) {
      const database = Postgres.shared().blank();
      database.sql(box.read('dump.sql'), OWNER);
      Object.assign(box.env, database.env(), { RELEVI_FOLDER: '.' });
    },
    fresh: (t) => boxOn(t, Postgres.shared().database()),
    schema: (box) => box.ok([tool('pg_dump'), '--schema-only', box.env.RELEVI_LEDGER]).stdout
      .replace(/^\\(un)?restrict .*/gm, ''),
  },
};

for (const [name, { open, fresh, schema }] of Object.entries(STORES)) {
  test(`${name} opens whole, with its tenants, tokens, stickers and pruned files`, async (t) => {
    const box = new Sandbox(t);
    fs.cpSync(`${ROOT}/tests/fixtures/${name}`, box.folder, { recursive: true });
    box.shell('chmod 600 keys/*').expect(0);
    open(box);
    box.env.RELEVI_TENANT = JSON.parse(box.read('trust.json')).tenantId;
    const { lines } = unpack(box, 'bundle.tar.gz');
    assert.deepEqual(box.records(), lines);

    const { tokens, stickers } = JSON.parse(box.read('served.json'));
    const server = new Server(box, box);
    const [sticker] = await server.get(tokens.admin, 'version-stickers');
    assert.deepEqual(sticker, { ...sticker, ...stickers[0] });
    (await server.request(tokens.revoked, 'GET version-stickers')).expect(401, 'auth.unauthenticated');

    const receipt = box.ok('relevi authorize --actor bot --tool ping --intent Check --arg host=db --json');
    assert.equal(receipt.json.content.action.arguments[0].keyedHash,
      lines.find(({ packetType }) => packetType === 'action_receipt').content.action.arguments[0].keyedHash);
    box.ok([DECIDE, '--tenant', 'second']);
    box.run('relevi verify --trust trust.json --since bundle.tar.gz')
      .expect(0, `VALID: ${lines.length + 1} records`, '1 attachment');
    assert.equal(schema(box), schema(fresh(t)), 'a change of schema needs a new version');
  });
}
