// What the sanitizers are told, and how their reports are made readable.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const SUPPRESSIONS = fileURLToPath(new URL('leaks.supp', import.meta.url));

// A sanitizer's report must not pass for one of the programs' own statuses. Finding the names of a
// stack takes longer than most commands do, and would be done for every leak that is suppressed.
export const SANITIZER_OPTIONS = {
  ASAN_OPTIONS: 'exitcode=99',
  UBSAN_OPTIONS: 'exitcode=99',
  TSAN_OPTIONS: process.env.TSAN_OPTIONS ?? 'exitcode=99',
  LSAN_OPTIONS: `suppressions=${SUPPRESSIONS}:print_suppressions=0:symbolize=0`,
};

const FRAME = /(?<=^ +#\d+ 0x\w+ ) \((\/.*)\+(0x\w+)\)/gm;

// Puts a function and a line to each frame of ours in `text`.
export const withNames = (text) => text.replace(FRAME, (frame, file, offset) => (/\.so\b/.test(file) ? frame
  : `${spawnSync('addr2line', ['-fpe', file, offset], { encoding: 'utf8' }).stdout?.trim() ?? ''}${frame}`));
