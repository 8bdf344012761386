// Fails a command's allocations, one in each run. It must give up, and leave everything whole.
import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { Repeater, THOROUGHNESS, filesIn, fingerprint, runner, snapshot, tryAll } from './faults.js';

export const OUT_OF_MEMORY = /relevi[a-z-]*: out of memory; raise the limit/;

// A new key differs from run to run.
const keyless = (text) => text.replace(/^ +(private )?key .*/gm, '');
const isOurs = (frame) => frame.startsWith('relevi');
const fileOf = (frame) => frame.split('+')[0];

// Who called malloc(), and so on outwards, each as "file+offset" for addr2line.
function callersOf([, ...addresses], modules) {
  const frames = addresses.map(Number).map((address) => {
    const { name = '?', start = 0 } = modules.find((m) => m.start <= address && address < m.end) ?? {};
    return `${name}+0x${(address - 1 - start).toString(16)}`;
  }).filter((frame) => fileOf(frame) !== 'faults.so');
  return frames.slice(1);
}

// Allocations with the same key count as one kind.
const KEYS = {
  usual: (callers) => [fileOf(callers[0]), callers.find(isOurs)].join(),
  more: (callers) => [callers[0], callers.filter(isOurs)].join(),
  all: (callers, index) => index,
};

// One allocation of each kind in the trace of `repeater`.
export function allocationsOf(repeater) {
  const { modules, trace } = repeater;
  const kinds = new Map();
  trace.forEach((line, index) => {
    const callers = callersOf(line, modules);
    const key = KEYS[THOROUGHNESS](callers, index);
    if (!kinds.has(key)) kinds.set(key, []);
    const point = index + 1;
    kinds.get(key).push({ point, label: `${point}, ${callers[0]} for ${callers.find(isOurs)}` });
  });
  return [...kinds.values()].map((alike) => alike[alike.length >> 1]);
}

// Looks at the state only if the files are not as some earlier run left them.
function remembering(box, state) {
  const run = runner(box);
  const known = new Map();
  return async () => {
    const key = fingerprint(filesIn(box.folder).filter(([file]) => !/-shm$|\.tmp-/.test(file)));
    if (!known.has(key)) known.set(key, await state(run, box));
    return known.get(key);
  };
}

export async function sweepMemory(t, { box, command, status = 0, says = '', state }) {
  const look = state ? remembering(box, state) : () => null;
  const restore = state ? snapshot(box) : () => {};
  const victim = new Repeater(box, command);
  const before = await look();
  restore();
  const usual = (await victim.run('memory', 'trace')).expect(status, says);
  const count = victim.trace.length;
  const faults = allocationsOf(victim);
  const after = await look();

  await tryAll(faults, async ({ point }) => {
    restore();
    const result = await victim.run('memory', 'once', point);
    const hasFailed = victim.trace.length > 0; // threads make the number of allocations vary
    result.expect(hasFailed ? 3 : status, hasFailed ? OUT_OF_MEMORY : says);
    const expected = hasFailed ? usual.stdout.slice(0, result.stdout.length) : usual.stdout;
    assert.equal(keyless(result.stdout), keyless(expected));
    if (!hasFailed || !isDeepStrictEqual(await look(), before)) assert.deepEqual(await look(), after);
  });
  t.diagnostic(`${count} allocations, ${faults.length} faults`);
}
