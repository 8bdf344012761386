// Once this is imported, each Sandbox has a database of its own, as the application's role.
import { Postgres, tool } from './postgres.js';
import { useStore } from './stores.js';

// Emptying a database is quicker than making one.
const spare = [];

function borrow(box) {
  const database = spare.pop()?.empty() ?? Postgres.shared().database();
  box.after(() => spare.push(database));
  return database;
}

useStore({
  name: 'postgres',
  attach(box) {
    box.database = borrow(box);
    Object.assign(box.env, box.database.env());
  },
  vacant: (box) => borrow(box).url(),
  sql: (box, script) => box.database.run(script),
  // Newer versions fence a dump with a random key.
  dump: (box) => box.ok([tool('pg_dump'), '--data-only', '--inserts', box.database.url()]).stdout
    .replace(/^\\(un)?restrict .*/gm, ''),
  forceEdit: (box, script) => box.database.forceEdit(script),
});
