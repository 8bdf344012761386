// The benchmark at a tiny scale. Nothing here looks at a time.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { formatRow, milliseconds, rate } from '../../contrib/bench/table.js';
import { BIN, ROOT, Sandbox } from './support/sandbox.js';

const bench = (box, env) => box.run([process.execPath, `${ROOT}contrib/bench/main.js`],
  { env: { RELEVI_BIN: BIN, BENCH_DATA: box.path('data'), BENCH_SCALE: '0.0002', ...env } });

// The built programs, but for one that is a shell script.
function withBroken(box, program, script) {
  fs.rmSync(box.path('broken'), { recursive: true, force: true });
  box.write(`broken/bin/${program}`, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  fs.symlinkSync(`${BIN}/../bench-tools`, box.path('broken/bench-tools'));
  return box.path('broken/bin');
}

test('the benchmark gives a figure for every case, and none for a broken program', (t) => {
  const box = new Sandbox(t);
  const rows = bench(box).expect(0).stdout.split('\n').filter((line) => /^\| .* \| [\d,.]+\D/.test(line));
  assert.equal(rows.length, 25);
  assert.equal(rows.filter((row) => / (met|\*\*missed\*\*) \|$/.test(row)).length, 14);
  assert.deepEqual(fs.readdirSync(box.path('data')).filter((name) => name.startsWith('scratch')), []);

  for (const [ONLY, program, script, reason] of [
    ['verify-ed25519', 'relevi-verify', 'echo "VALID: 22 records,"', 'should exit 1 and say "signature"'],
    ['replay', 'relevi-verify', 'echo "CLEAN: 0 of 0"', 'should exit 0 and say "CLEAN: 10 of 10'],
    ['drift', 'relevi-agent', 'echo CLEAN', 'should exit 1 and say "0/0/0.bin"'],
    ['decide-in-toto', 'relevi', 'echo ALLOWED', 'relevi show'],
  ]) {
    const { stdout } = bench(box, { ONLY, RELEVI_BIN: withBroken(box, program, script) })
      .expect(1, `${ONLY} has no figure`, reason);
    assert.ok(stdout.endsWith('--- |\n'), stdout);
  }
});

test('the benchmark refuses a word that picks no case', (t) => {
  bench(new Sandbox(t), { ONLY: 'nothing' }).expect(2, 'ONLY part of: verify-ed25519,');
});

test('a row is judged on its figure or its ratio, before rounding', () => {
  const times = { what: 'a', ours: milliseconds(0.1), peer: 'b', theirs: milliseconds(0.59999) };
  assert.equal(formatRow({ ...times, isSpeedUp: true, target: { of: 'ratio', least: 6 } }),
    '| a | 100 ms | b | 600 ms | 6× as fast | ≥ 6× as fast | **missed** |');
  assert.equal(formatRow({ ...times, target: { of: 'ratio', most: 1.2 } }),
    '| a | 100 ms | b | 600 ms | 0.167× | ≤ 1.2× | met |');
  assert.equal(formatRow({ what: 'a', ours: rate(2469, 2), target: { of: 'figure', least: 500 } }),
    '| a | 1,230/s |  |  |  | ≥ 500/s | met |');
});
