// What format 1.0 and schema 1 stored must open, whole, for ever. Never regenerate this fixture.
// Its key signs nothing else, and its policy has every type of gate.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { unpack } from './support/forge.js';
import { DECIDE, TRACED } from './support/ledgers.js';
import { ROOT, Sandbox } from './support/sandbox.js';

function stored(t) {
  const box = new Sandbox(t);
  fs.cpSync(`${ROOT}/tests/fixtures/ledger-1`, box.folder, { recursive: true });
  box.shell('chmod 600 keys/*').expect(0);
  box.env.RELEVI_LEDGER = '.';
  return box;
}

test('a stored bundle, trust file and attestation verify, and the decisions replay', (t) => {
  const box = stored(t);
  box.run('relevi-verify check bundle.tar.gz --trust trust.json').expect(0, 'VALID: 13 records');
  box.run('relevi-verify replay bundle.tar.gz --trust trust.json').expect(0, 'CLEAN: 4 of 4');
  box.run('relevi-verify packet attestation.json --trust trust.json').expect(0, 'VALID');
});

test('a stored ledger opens whole, and its key and policy go on working', (t) => {
  const box = stored(t);
  assert.deepEqual(box.records(), unpack(box, 'bundle.tar.gz').lines);
  assert.deepEqual(box.ok('relevi token list --json').json, []);
  assert.equal(box.ok('relevi show 7 --attachment log').stdout, 'done\n');
  assert.deepEqual(box.ok('relevi key export').json, JSON.parse(box.read('trust.json')));
  box.decide('shop-1.1', 'prod').expect(1, /passed +promoted_from/, '0 of 2 approvals');
  box.run('relevi verify --trust trust.json --since bundle.tar.gz').expect(0, 'VALID: 14 records');
});

const query = (box, script) => box.ok(['sqlite3', 'ledger.sqlite', script]).stdout;
const versionOf = (box) => Number(query(box, 'PRAGMA user_version'));
const SCHEMA = 'SELECT sql FROM sqlite_schema ORDER BY name';
const newSchema = (t) => new Sandbox(t).init().sql(SCHEMA).expect(0).stdout;

test('reading schema 1 leaves every byte as it is, and so does a write that is refused', (t) => {
  const box = stored(t);
  for (const command of ['list', 'show 7', 'verify', 'export -o out.tar', 'key list']) {
    box.ok(`relevi ${command}`);
  }
  box.record('deployment', 'unknown', 'prod').expect(1, '[decision.missing]');
  box.ok(['cmp', 'ledger.sqlite', `${ROOT}/tests/fixtures/ledger-1/ledger.sqlite`]);
  assert.equal(versionOf(box), 1);
});

test('the first write upgrades it whole, whichever of several writers comes first', async (t) => {
  const box = stored(t);
  const TABLES = ['records WHERE sequence < 13', 'attachments', 'links', 'key_locators'];
  const rows = () => query(box,
    ['.mode quote', TABLES.map((rest) => `SELECT * FROM ${rest} ORDER BY 2, 3;`).join('')]);
  const before = rows();
  for (const result of await Promise.all([1, 2, 3, 4, 5, 6].map(() => box.start(DECIDE)))) {
    result.expect(1, 'DENIED');
  }
  assert.deepEqual([versionOf(box), query(box, SCHEMA), rows()], [2, newSchema(t), before]);
  box.run('relevi verify --trust trust.json --since bundle.tar.gz').expect(0, 'VALID: 19 records');
});

test('a ledger whose owner once dropped a trigger is upgraded too, and has it back', (t) => {
  const box = stored(t);
  query(box, 'DROP TRIGGER attachments_no_delete; DROP TRIGGER links_no_delete');
  box.run(DECIDE).expect(1, 'DENIED');
  assert.equal(query(box, SCHEMA), newSchema(t));
});

test('an upgrade that is killed has either happened, with its record, or not at all', (t) => {
  const outcomes = new Set();
  for (const [call, step] of [['pwrite64', 20], ['fdatasync', 1]]) {
    for (let when = 1, killed = true; killed; when += step) {
      const box = stored(t);
      killed = box.run(['strace', '-o', 'trace', '-e', `inject=${call}:signal=KILL:when=${when}`,
        DECIDE], TRACED).signal === 'SIGKILL';
      const { recordCount } = box.ok('relevi verify --trust trust.json --json').json;
      if (killed) outcomes.add(`schema ${versionOf(box)}, ${recordCount} records`);
    }
  }
  assert.deepEqual([...outcomes].sort(), ['schema 1, 13 records', 'schema 2, 14 records']);
});
