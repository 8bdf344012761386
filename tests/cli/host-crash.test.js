import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { Host, PLACE, STICKER, STORE, TARGET, assertFindings } from './support/host.js';
import { SANITIZED, seededRandom } from './support/sandbox.js';
import { until } from './support/wait.js';

const KILLS = SANITIZED ? 100 : 500;
// LeakSanitizer cannot run under a tracer.
const TRACED = { env: { ASAN_OPTIONS: 'exitcode=99:detect_leaks=0' } };
const applying = (name) =>
  ['relevi-agent', 'apply', name, PLACE, '--target', TARGET, '--map', `site=${name}-files`];

// Each release has a folder of its own, so a sticker with another's paths or evidence is drift.
function hostWith(t, ...names) {
  const box = new Host(t);
  for (const name of names) {
    box.release(name, [{ ...box.directory(`${name}-files`, { page: name }), name: 'site' }]);
  }
  box.ok(applying(names[0]));
  fs.cpSync(box.path('host'), box.path('saved'), { recursive: true });
  return box;
}

function restore(box) {
  box.remove('host');
  fs.cpSync(box.path('saved'), box.path('host'), { recursive: true });
}

function cleanRelease(box) {
  const [{ release }] = box.expectFindings(0, []).applications;
  assert.equal(box.sticker.release_name, release);
  return release;
}

function assertTidyAfter(box, names) {
  box.ok(applying(names.at(-1)));
  assert.deepEqual([box.list('host').length, box.list(STORE).length], [2, 4]);
  const { entries } = JSON.parse(box.read(`${STORE}/history.json`));
  assert.deepEqual(entries.map(({ release }) => release), names);
}

test(`apply killed at ${KILLS} random points leaves the old state or the new`, (t) => {
  const box = hostWith(t, 'v1', 'v2');
  const random = seededRandom(4);
  const seen = { v1: 0, v2: 0, midway: 0 };
  // The time to the kill homes in on the rename, on a machine of any speed.
  let seconds = 0.02;
  while (seen.v1 + seen.v2 < KILLS) {
    const delay = (seconds * (0.6 + 0.8 * random())).toFixed(6);
    const ran = box.run(['timeout', '--foreground', '--preserve-status', '--signal=KILL', delay,
      applying('v2')]);
    assert.ok(ran.status === 0 || ran.status === 137, ran.stderr);
    const release = ran.status === 0 ? 'v2' : cleanRelease(box);
    if (ran.status !== 0) {
      seen[release]++;
      seen.midway += box.list(STORE).length > 4;
    }
    seconds *= release === 'v1' ? 1.02 : 0.94;
    restore(box);
  }
  t.diagnostic(JSON.stringify(seen));
  assert.ok(seen.v1 > 0 && seen.midway > 0, JSON.stringify(seen));
});

test('apply killed at each sync, rename and removal leaves a whole state', (t) => {
  const box = hostWith(t, 'v1', 'v2', 'v3');
  const seen = new Set();
  for (const calls of ['fsync', '/^rename', '/^unlink']) {
    for (let nth = 1; ; nth++) {
      restore(box);
      const ran = box.run(['strace', '-o', 'trace', '-e', `inject=${calls}:signal=KILL:when=${nth}`,
        applying('v2')], TRACED);
      if (ran.status === 0) break;
      assert.equal(ran.signal, 'SIGKILL', ran.stderr);
      const release = cleanRelease(box);
      seen.add(`${calls} ${release}`);
      if (release === 'v2') {
        box.run(applying('v1')).expect(1, '[apply.older]');
        fs.renameSync(box.path(STICKER), box.path('aside'));
        box.run(applying('v1')).expect(1, '[apply.older]');
        fs.renameSync(box.path('aside'), box.path(STICKER));
      }
      assertTidyAfter(box, release === 'v2' ? ['v1', 'v2', 'v3'] : ['v1', 'v3']);
    }
  }
  assert.equal(seen.size, 6, 'each kind of call comes both before and after the commit');
});

test('every file is on disk before its rename, and every rename before the next', (t) => {
  const box = hostWith(t, 'v1', 'v2');
  box.ok(['strace', '-o', 'trace', '-e', 'trace=fsync,/^rename', applying('v2')],
    TRACED);
  const steps = box.read('trace').split('\n').filter((line) => line.includes('('))
    .map((line) => (line.startsWith('fsync') ? 'sync' : line.match(/([^/]*)"\)/)[1]))
    .map((step) => step.replace(/^[0-9a-f]{64}/, ''));
  assert.deepEqual(steps,
    ['.tar', '.json', 'version.json', 'history.json'].flatMap((name) => ['sync', name, 'sync']));
});

test('checks during applies see one whole state', async (t) => {
  const names = Array.from({ length: 25 }, (_, i) => `v${i + 1}`);
  const box = hostWith(t, ...names);
  let applied = false;
  const checking = async () => {
    do {
      assertFindings(await box.start(['relevi-agent', 'check', PLACE, '--json']), 0, []);
    } while (!applied);
  };
  const applyAll = async () => {
    for (const name of names) (await box.start(applying(name))).expect(0);
  };
  await Promise.all([checking(), checking(), applyAll().finally(() => { applied = true; })]);
});

// Holds `command` just after its first `call`, runs `meanwhile`, and lets it finish.
async function interrupt(box, call, command, meanwhile, filter = []) {
  const done = box.start(['strace', '-f', '-o', 'trace', filter, '-e', `trace=${call}`, '-e',
    `inject=${call}:signal=STOP:when=1`, command], TRACED);
  const stopped = () => box.exists('trace') && box.read('trace').match(/^(\d+) +--- stopped by/m);
  await until(`a stop at ${call}`, stopped);
  try {
    meanwhile();
  } finally {
    process.kill(Number(stopped()[1]), 'SIGCONT');
  }
  return done;
}

test('a check that an apply overtakes starts again', async (t) => {
  const box = hostWith(t, 'v1', 'v2');
  const check = await interrupt(box, 'close', ['relevi-agent', 'check', PLACE, '--json'],
    () => box.ok(applying('v2')), ['-P', box.path(STICKER)]);
  assert.equal(assertFindings(check, 0, []).applications[0].release, 'v2');
});

test('a bundle that changes after it was verified is not stored', async (t) => {
  const box = hostWith(t, 'v1', 'v2');
  const apply = await interrupt(box, 'fchmod', applying('v2'), () => {
    box.write('v2/records.jsonl', box.read('v2/records.jsonl').replaceAll('Pipeline', 'Stranger'));
  });
  apply.expect(1, 'the bundle changed while it was read');
  assert.deepEqual([cleanRelease(box), box.list(STORE).length], ['v1', 4]);
});

test('concurrent applies end at the newest, in order', async (t) => {
  const names = Array.from({ length: 10 }, (_, i) => `v${i + 1}`);
  const box = hostWith(t, ...names);
  for (const result of await Promise.all(names.map((name) => box.start(applying(name))))) {
    result.expect(result.status === 0 ? 0 : 1, result.status === 0 ? 'sticker' : '[apply.older]');
  }
  assert.equal(cleanRelease(box), 'v10');
  const order = JSON.parse(box.read(`${STORE}/history.json`)).entries.map((e) => e.sequence);
  assert.deepEqual(order, [...new Set(order)].sort((a, b) => a - b));
});
