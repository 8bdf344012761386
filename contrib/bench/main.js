// `make bench`: runs the cases whose name has $ONLY in it, and prints one table. See docs/performance.md.
import fs from 'node:fs';
import os from 'node:os';
import decide from './cases/decide.js';
import drift from './cases/drift.js';
import million from './cases/million.js';
import reports from './cases/reports.js';
import server from './cases/server.js';
import verify from './cases/verify.js';
import { DATA } from './inputs.js';
import { CORES, SCALE } from './measure.js';
import { HEAD, formatRow } from './table.js';

// Those that write gigabytes come last, so that the disk is idle for the others.
const CASES = { ...verify, ...drift, ...decide, ...server, ...reports, ...million };

/** @param {string} name */
async function runCase(name) {
  const folder = fs.mkdtempSync(`${DATA}/scratch-`);
  /** @type {(() => unknown)[]} */
  const cleanUps = [() => fs.rmSync(folder, { recursive: true })];
  try {
    return await CASES[name]({ folder, after: (cleanUp) => cleanUps.unshift(cleanUp) });
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

/** @param {string[]} names */
async function printTable(names) {
  fs.mkdirSync(DATA, { recursive: true });
  console.log(`${CORES} cores of ${os.cpus()[0]?.model}, ${Math.round(os.totalmem() / 2 ** 30)} GiB, ` +
    `Node ${process.versions.node}${SCALE === 1 ? '' : `; scaled by ${SCALE}`}.\n`);
  console.log(HEAD);
  for (const name of names) {
    try {
      console.log((await runCase(name)).map(formatRow).join('\n'));
    } catch (error) {
      console.error(`bench: ${name} has no figure: ${error instanceof Error ? error.message : error}`);
      process.exitCode = 1;
    }
  }
}

const chosen = Object.keys(CASES).filter((name) => name.includes(process.env.ONLY ?? ''));
if (chosen.length > 0 && SCALE > 0) {
  await printTable(chosen);
} else {
  console.error(`bench: BENCH_SCALE is a number above 0, and ONLY part of: ${Object.keys(CASES).join(', ')}`);
  process.exitCode = 2;
}
