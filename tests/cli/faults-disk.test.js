// No injector here: a file system that is really full or really read-only, and a full standard output.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { LEDGER_CASES, OUTPUT_CASES, withLedger } from './support/fault-cases.js';
import { assertGaveUp, snapshot, sweepTest } from './support/faults.js';
import { Server, decision, makeToken } from './support/server.js';

const PAGE = 4096;
const NO_ROOM = /No space left|disk is full/;
const READ_ONLY = /Read-only file system|readonly database/;
const CASES = { ...LEDGER_CASES, ...OUTPUT_CASES };

// Moves the sandbox onto a small tmpfs. Only its own commands see the mount, which goes with them.
async function ontoSmallDisk(box) {
  const holder = spawn('unshare', ['--map-root-user', '--mount', 'sh', '-ec',
    'mount -t tmpfs -o size=2m tmpfs "$0"; cp -a . "$0"; echo; read -r _', box.folder],
  { cwd: box.folder, stdio: ['pipe', 'pipe', 'inherit'] });
  box.after(() => holder.kill());
  assert.ok(Buffer.isBuffer((await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]))[0]),
    'this test needs a mount namespace');
  const inside = ['nsenter', `--target=${holder.pid}`, '--user', '--mount', '--preserve-credentials',
    `--wdns=${box.folder}`];
  box.path = (name) => `/proc/${holder.pid}/root${box.folder}/${name}`;
  const run = (command) => box.run([inside, Array.isArray(command) ? command : command.split(' ')]);
  return {
    run,
    remount: (how) => run(['mount', '-o', `remount,bind,${how}`, box.folder]).expect(0),
    free: () => fs.rmSync(box.path('filler')),
    fill(pagesLeft = 0) {
      assert.throws(() => fs.writeFileSync(box.path('filler'), Buffer.alloc(4 << 20)), /ENOSPC/);
      fs.truncateSync(box.path('filler'), fs.statSync(box.path('filler')).size - pagesLeft * PAGE);
    },
    inside,
  };
}

for (const [name, prepare] of Object.entries(CASES)) {
  sweepTest(`${name} on a read-only disk, a full one, and to a full output`, async (t) => {
    const { box, command, status = 0, state } = prepare(t);
    const words = Array.isArray(command) ? command : command.split(' ');
    const restore = snapshot(box);
    box.run(['sh', '-c', 'exec "$@" > /dev/full', 'sh', words])
      .expect(status || 3, 'cannot write to standard output: No space left');
    restore();

    const disk = await ontoSmallDisk(box);
    const before = await state(disk.run, box);
    disk.remount('ro');
    assertGaveUp(disk.run(command), READ_ONLY);
    disk.remount('rw');
    for (let pages = 0, isDone = false; !isDone; pages = 2 * pages + 4) {
      disk.fill(pages);
      const result = disk.run(command);
      disk.free();
      isDone = !isDeepStrictEqual(await state(disk.run, box), before);
      if (result.status !== status || pages === 0) assertGaveUp(result, NO_ROOM);
      else assert.ok(isDone);
    }
  });
}

const READERS = ['list', 'show 2', 'verify', 'timeline', 'policy show', 'key export', 'token list',
  'settings show', 'checkpoint', 'attest 3', 'export -o -', 'prune --dry-run'];

sweepTest('a ledger can be read and exported from a disk that is full or read-only', async (t) => {
  const box = withLedger(t);
  const disk = await ontoSmallDisk(box);
  const read = () => READERS.forEach((command) => disk.run(`relevi ${command}`).expect(0));
  disk.fill();
  read();
  disk.remount('ro');
  read();

  // SQLite rebuilds its index at each start, and another program may take that room meanwhile.
  disk.remount('rw');
  fs.truncateSync(box.path('.relevi/ledger.sqlite-shm'));
  disk.fill();
  assertGaveUp(disk.run('relevi verify'), NO_ROOM);
  disk.remount('ro');
  read();
});

sweepTest('a server goes on by itself once its disk has room again', async (t) => {
  const box = withLedger(t);
  const token = makeToken(box, 'ci', 'pipeline');
  const disk = await ontoSmallDisk(box);
  const server = new Server(t, box, { within: disk.inside });
  const decide = (release) => server.request(token, 'POST decisions', decision(release, 'staging'));
  (await decide('before')).expect(201);
  disk.fill();
  assert.equal((await decide('meanwhile')).status, 503);
  assert.match(server.log, NO_ROOM);
  await server.get(token, 'policy');
  disk.free();
  (await decide('after')).expect(201);
  await server.kill();
  disk.run('relevi verify').expect(0, 'VALID: 6 records');
});
