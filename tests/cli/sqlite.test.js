// The embedded store: append-only, durable, and fair to its writers.
import assert from 'node:assert/strict';
import test from 'node:test';
import { DECIDE, IMAGE, TRACED, shipped } from './support/ledgers.js';
import { REQUESTER, Sandbox } from './support/sandbox.js';
import { Server, makeToken } from './support/server.js';
import { holdWriteLock, joinsQueue } from './support/write-lock.js';

test('triggers refuse every way to change what is stored', (t) => {
  const box = shipped(t);
  for (const table of ['records', 'nodes', 'attachments', 'links']) {
    for (const script of [`UPDATE ${table} SET hash = x'00'`, `DELETE FROM ${table}`,
      `INSERT OR REPLACE INTO ${table} SELECT * FROM ${table} LIMIT 1`]) {
      box.sql(script).expect(19, 'the ledger is append-only');
    }
  }
  box.sql('INSERT INTO records (tenant, sequence, id, type, created_ms, role, hash, body) ' +
    'VALUES (1, 9, \'x\', \'x\', 0, \'other\', x\'00\', \'\')').expect(19, 'append-only');
  box.ok('relevi verify --trust trust.json');
});

test('a node at a place that is no integer does not stand in for a damaged one', (t) => {
  const box = shipped(t);
  box.sql('DROP TRIGGER nodes_no_update; UPDATE nodes SET start = 0.5 WHERE span = 1 AND start = 0')
    .expect(0);
  box.run('relevi verify').expect(1, 'the tree has lost a node over record 0');
});

test('an older folder\'s .gitignore gains owner.token, unless its owner has edited it', (t) => {
  const FIRST = '/.gitignore\n/ledger.sqlite*\n/keys/\n';
  for (const [before, added] of [[FIRST, '/owner.token\n'], [`${FIRST}/mine\n`, '']]) {
    const box = new Sandbox(t);
    box.write('.relevi/.gitignore', before);
    new Server(box, box);
    assert.ok(box.exists('.relevi/owner.token'));
    assert.equal(box.read('.relevi/.gitignore'), before + added);
  }
});

test('a later schema, or another kind of file, is refused untouched', (t) => {
  const box = shipped(t);
  assert.equal(box.sql('PRAGMA user_version').stdout, '2\n');
  box.sql('PRAGMA user_version = 99').expect(0);
  box.run(DECIDE).expect(2, 'schema version 99', 'upgrade relevi');
  box.sql('PRAGMA application_id = 7').expect(0);
  box.run('relevi list').expect(2, 'not a relevi ledger');
  box.write('.relevi/ledger.sqlite', 'text'.repeat(100));
  box.run('relevi init').expect(2, 'not a database');
  assert.equal(box.read('.relevi/ledger.sqlite'), 'text'.repeat(100));
});

test('a ledger has a write-ahead log after its first write, and gets it back with the next', async (t) => {
  const box = shipped(t);
  const mode = (folder) => box.ok(['sqlite3', `${folder}/ledger.sqlite`, 'PRAGMA journal_mode']).stdout;
  box.shell('relevi init --ledger new; relevi export -o all.tar;' +
    'relevi import all.tar --trust trust.json --ledger restored').expect(0);
  for (const folder of ['new', 'restored']) {
    assert.ok(box.exists(`${folder}/ledger.sqlite-wal`) && !box.exists(`${folder}/ledger.sqlite-journal`));
    assert.equal(mode(folder), 'wal\n');
  }
  box.sql('PRAGMA journal_mode = DELETE').expect(0, 'delete');
  box.run('relevi verify').expect(0, 'VALID: 3 records');
  assert.equal(mode('.relevi'), 'delete\n');
  const writers = await Promise.all(Array.from({ length: 8 }, () => box.start(DECIDE)));
  for (const writer of writers) writer.expect(0);
  box.ok(DECIDE);
  assert.equal(mode('.relevi'), 'wal\n');
  box.run('relevi verify').expect(0, 'VALID: 12 records');
});

test('a first write is synced where a folder can be, and succeeds where it cannot', (t) => {
  const box = new Sandbox(t);
  box.ok('strace -o trace -y -e trace=unlink,unlinkat,fsync,fdatasync relevi init', TRACED);
  const calls = box.read('trace').split('\n');
  assert.match(calls[calls.findIndex((call) => call.includes('-journal"')) + 1], /sync\(\d+<.*\/\.relevi>\)/);

  box.ok(['strace', '-o', 'trace', '-P', box.path('shared'), '-e', 'inject=fsync,fdatasync:error=EINVAL',
    'relevi', 'init', '--ledger', 'shared'], TRACED);
  assert.match(box.read('trace'), /INJECTED/);
  assert.ok(box.exists('shared/ledger.sqlite-wal'));
  box.run('relevi verify --ledger shared').expect(0, 'VALID: 1 record');
});

test('a writer that takes the lock just after the first does not leave the ledger without its log', (t) => {
  const box = new Sandbox(t);
  const locks = (folder, ...flags) => {
    box.ok(['strace', '-o', 'trace', '-P', box.path(`${folder}/ledger.sqlite`), '-e', 'trace=fcntl', flags,
      'relevi', 'init', '--ledger', folder], TRACED);
    return box.read('trace').split('\n');
  };
  const isWriteLock = (call) => call.includes(`F_WRLCK, l_whence=SEEK_SET, l_start=${2 ** 30 + 1},`);
  const last = locks('alone').findLastIndex(isWriteLock);
  assert.match(locks('raced', '-e', `inject=fcntl:error=EAGAIN:when=${last + 1}`)[last], /INJECTED/);
  assert.ok(box.exists('raced/ledger.sqlite-wal'));
});

test('a write that finds no room fails with status 3 and loses nothing', (t) => {
  const box = shipped(t);
  box.write('big', Buffer.alloc(1 << 20, 1));
  box.shell('ulimit -f 300; relevi record deployment --release a --env prod --log big')
    .expect(3, 'ledger.sqlite: disk I/O error');
  box.run('relevi verify').expect(0, 'VALID: 3 records');
});

// Takes the write lock, and queues a writer for each release, one after the other.
async function queueUp(box, releases) {
  const release = await holdWriteLock(box);
  const writers = [];
  for (const name of releases) {
    writers.push(box.start(['relevi', 'decide', '--release', name, '--env', 'prod', IMAGE,
      '--requester', REQUESTER]));
    await joinsQueue(writers.at(-1).child.pid);
  }
  return { writers, release };
}

test('writers take the lock in the order in which they came', async (t) => {
  const box = new Sandbox(t).init();
  const releases = ['a', 'b', 'c', 'd', 'e'];
  const { writers, release } = await queueUp(box, releases);
  release();
  for (const result of await Promise.all(writers)) result.expect(0);
  assert.deepEqual(box.records().slice(1).map(({ content }) => content.release.name), releases);
});

test('a writer that is killed or suspended in the queue does not block the next', async (t) => {
  const box = new Sandbox(t).init();
  const { writers: [killed, suspended, next], release } = await queueUp(box, ['a', 'b', 'c']);
  suspended.child.kill('SIGSTOP');
  killed.child.kill('SIGKILL');
  await killed;
  release();
  (await next).expect(0);
  suspended.child.kill('SIGCONT');
  (await suspended).expect(0);
  assert.deepEqual(box.records().slice(1).map(({ content }) => content.release.name), ['c', 'b']);
});

test('a server that has pruned still waits for the lock', async (t) => {
  const box = shipped(t);
  const server = new Server(box, box, { flags: ['--workers', '1'] });
  const [owner, pipeline] = ['owner', 'pipeline'].map((role) => server.env(makeToken(box, role, role)));
  box.ok('relevi prune', { env: owner });
  const release = await holdWriteLock(box);
  const writing = box.start(DECIDE, { env: pipeline });
  await joinsQueue(server.pid);
  release();
  (await writing).expect(0);
});
