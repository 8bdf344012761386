// Runs programs and times them. A run whose status or output is not the expected one throws.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** @param {string} name */
export const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

const BIN = path.resolve(process.env.RELEVI_BIN || beside('../../build/bin'));
// Nothing of the caller's relevi or CI settings.
export const ENV = { PATH: `${BIN}:${BIN}/../bench-tools:${process.env.PATH}` };
export const CORES = os.availableParallelism();
export const SCALE = Number(process.env.BENCH_SCALE || 1);

/**
 * @typedef {object} Options
 * @property {number} [status] the exit status that is expected, if not 0
 * @property {string} [says] what standard output must contain
 * @property {string} [input]
 * @property {Record<string, string>} [env]
 * @property {string} [cwd]
 * @typedef {{seconds: number, mebibytes: number, stdout: string}} Run
 */

/**
 * @param {string[]} command
 * @param {Options} options
 * @returns {Run}
 */
export function run(command, { status = 0, says = '', env, ...options } = {}) {
  const ran = spawnSync('stopwatch', command, { ...options, env: { ...ENV, ...env }, encoding: 'utf8',
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'], maxBuffer: 1 << 29 });
  if (ran.error) throw ran.error;
  assert.ok(ran.status === status && ran.stdout.includes(says),
    `${command.join(' ')}\nshould exit ${status}${says && ` and say "${says}"`}, ` +
    `but exited ${ran.status}:\n${ran.stdout.slice(0, 1000)}${ran.stderr.slice(0, 1000)}`);
  const [seconds, kibibytes] = String(ran.output[3]).split(' ').map(Number);
  return { seconds, mebibytes: kibibytes / 1024, stdout: ran.stdout };
}

/**
 * A size under BENCH_SCALE: a multiple of 4, so that a history ends with a whole release.
 * @param {number} full
 */
export const scaled = (full) => 4 * Math.max(4, Math.round(full * SCALE / 4));

/**
 * Lets the contenders take turns, so that a slow spell hits all alike, and gives each one's median time.
 * @param {number} fullRounds odd; fewer are run under a BENCH_SCALE below 0.01
 * @param {((round: number) => {seconds: number} | Promise<{seconds: number}>)[]} contenders
 */
export async function race(fullRounds, ...contenders) {
  const rounds = SCALE < 0.01 ? 1 : fullRounds;
  const times = contenders.map(() => /** @type {number[]} */ ([]));
  for (let round = 0; round < rounds; round++) {
    for (const [at, contender] of contenders.entries()) times[at].push((await contender(round)).seconds);
  }
  return times.map((list) => list.sort((a, b) => a - b)[rounds >> 1]);
}
