// Fails or kills a command at its writes, and looks at what is left.
import assert from 'node:assert/strict';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Repeater, THOROUGHNESS, assertGaveUp, filesIn, fingerprint, runner, snapshot,
  tryAll } from './faults.js';

export const REASONS = { from: /No space left|disk is full|Input\/output error|disk I\/O error/,
  once: /Input\/output error|disk I\/O error|unable to open database file/ };

// What a power cut would lose at each answer, rename and write to the ledger. SQLite rebuilds
// its -shm file, so that one does not count.
export function assertSyncedInOrder(trace) {
  const unsynced = new Set();
  const isScratch = (file) => /-shm$|\(deleted\)$/.test(file);
  const none = (when, files) => assert.deepEqual(files, [], `not synced before ${when}`);
  for (const [call, name, renamed] of trace) {
    const file = path.resolve(name);
    if (call === 'answer') none('the answer', [...unsynced]);
    if (call === 'rename') none('its rename', [...unsynced].filter((other) => other === file));
    if (call === 'write' && /\.sqlite(-wal)?$/.test(file)) {
      none('the ledger names it', [...unsynced].filter((other) => other.includes('/keys')));
    }
    if (call === 'sync' || call === 'unlink') unsynced.delete(file);
    if (call === 'write' && !isScratch(file)) unsynced.add(file);
    if (call === 'rename') unsynced.add(path.dirname(renamed));
    if (call === 'create' && !isScratch(file) && !file.endsWith('XXXXXX')) unsynced.add(path.dirname(file));
  }
  none('the end', [...unsynced]);
}

// SQLite writes a file page by page: of such a run, the first and the last stand for all.
function pointsOf(trace) {
  const steps = trace.map(([call, file]) => `${call} ${path.basename(file)}`);
  const points = [];
  for (let first = 0, end = 0; first < steps.length; first = end) {
    while (steps[end] === steps[first]) end++;
    for (let i = first; i < end; i++) {
      if (THOROUGHNESS !== 'usual' || i === first || i === end - 1) points.push([i + 1, steps[i]]);
    }
  }
  return points;
}

export const faultsAt = (trace) => pointsOf(trace).flatMap(([point, step]) =>
  (step.startsWith('answer') ? ['kill'] : ['from', 'once', 'kill'])
    .map((effect) => ({ effect, point, label: `${effect} at ${point}, ${step}` })));

export async function sweepWrites(t, { box, command, status = 0, state, next }) {
  const run = runner(box);
  const restore = snapshot(box);
  const victim = new Repeater(box, command);
  const before = await state(run, box);
  restore();
  const usual = (await victim.run('writes', 'trace')).expect(status, '');
  const { trace } = victim;
  const after = await state(run, box);
  assert.notDeepEqual(after, before);
  assert.ok(trace.some(([call]) => call === 'sync'));
  assertSyncedInOrder(trace);

  // Gives whether the command was undone. Many faults leave the same bytes, and those are looked at once.
  const outcomes = new Map();
  async function recover(hasFailed) {
    const found = await state(run, box);
    const isUndone = hasFailed && isDeepStrictEqual(found, before);
    if (isUndone) (await victim.run()).expect(status, '');
    assert.deepEqual(isUndone ? await state(run, box) : found, after);
    if (!isUndone) (await run(next)).expect(0);
    return isUndone;
  }

  const faults = faultsAt(trace);
  const seen = new Set();
  await tryAll(faults, async ({ effect, point }) => {
    restore();
    const result = await victim.run('writes', effect, point);
    assert.ok(victim.trace.length >= point, 'the point was not reached');
    if (effect === 'kill') assert.equal(result.signal, 'SIGKILL');
    else if (result.status !== status) assertGaveUp(result, REASONS[effect]);
    else assert.equal(result.stdout.length, usual.stdout.length);
    const left = filesIn(box.folder).map(([file]) => file).filter((file) => file.includes('.tmp-'));
    if (effect !== 'kill') assert.deepEqual(left, []);

    const outcome = `${result.status === status} ${fingerprint(filesIn(box.folder))}`;
    if (!outcomes.has(outcome)) outcomes.set(outcome, await recover(result.status !== status));
    const isUndone = outcomes.get(outcome);
    seen.add(`${effect} ${isUndone}`);
  });
  assert.ok(['from true', 'once true', 'kill true', 'kill false'].every((outcome) => seen.has(outcome)),
    'faults fell on both sides of the commit');
  t.diagnostic(`${trace.length} calls, ${faults.length} faults, ${outcomes.size} outcomes`);
}
