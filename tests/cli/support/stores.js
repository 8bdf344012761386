// Where a Sandbox keeps its ledger. The same tests run on each store: see suite-*.test.js.
import test from 'node:test';

// It waits for a server's own writes, which come at any time.
export const SQLITE_SHELL = ['sqlite3', '-cmd', '.timeout 60000', '.relevi/ledger.sqlite'];

export const SQLITE = {
  name: 'sqlite',
  attach() {},
  // A place with no ledger in it, for --ledger.
  vacant: (box, name) => name,
  sql: (box, script) => box.run([SQLITE_SHELL, script]),
  dump: (box) => SQLITE.sql(box, '.dump').expect(0).stdout,
  forceEdit(box, script) {
    const drops = SQLITE.sql(box, `SELECT 'DROP TRIGGER ' || name || ';' FROM sqlite_schema
      WHERE type = 'trigger'`).expect(0).stdout;
    SQLITE.sql(box, drops + script).expect(0);
  },
};

export let store = SQLITE;

// Call it before any file of tests is imported.
export function useStore(chosen) {
  store = chosen;
}

const testOn = (names) => (...definition) => {
  if (names.includes(store.name)) test(...definition);
};

// A test that handles the ledger as a folder, or in which the store plays no part.
export const sqliteTest = testOn(['sqlite']);
// A test of what only someone with the store and the key at hand can do.
export const directTest = testOn(['sqlite', 'postgres']);
