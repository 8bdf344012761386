// Whole histories of a million records, beside a tenth of that.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { MANY, MILLION, history, warm } from '../inputs.js';
import { run } from '../measure.js';
import { count, mebibytes, seconds } from '../table.js';
import { check } from './verify.js';

/** @import { Run } from '../measure.js' */

/** @param {Run[]} three */
const middle = (three) => [...three].sort((a, b) => a.seconds - b.seconds)[1];

/**
 * @param {string} verb
 * @param {Run} long
 * @param {Run} short
 * @returns {import('../table.js').Row[]}
 */
function rows(verb, long, short) {
  const [what, peer] = [`${verb} ${count(MILLION)} packets`, `${count(MANY)} packets`];
  return [{ what, ours: seconds(long.seconds), peer, theirs: seconds(short.seconds),
    target: { of: 'ratio', most: 11 } },
  { what: `${what}: peak memory`, ours: mebibytes(long.mebibytes), peer, theirs: mebibytes(short.mebibytes),
    target: { of: 'figure', most: 256 } }];
}

/**
 * The import verifies the export, and the new ledger must then have the first one's root.
 * @param {import('../inputs.js').History} input
 * @param {string} folder
 */
function exportAndImport({ ledger, trust, key, records }, folder) {
  const [file, restored] = [`${folder}/backup.tar.zst`, `${folder}/restored`];
  warm(`${ledger}/ledger.sqlite`);
  const exported = run(['relevi', 'export', '--ledger', ledger, '-o', file, '--json']);
  const { recordCount, treeSize, rootHash } = JSON.parse(exported.stdout).content;
  assert.ok(recordCount === treeSize && recordCount >= records, `only ${recordCount} records were exported`);
  const imported = run(['relevi', 'import', file, '--ledger', restored, '--trust', trust, '--key', key],
    { says: `records ${recordCount},` });
  const last = String(recordCount - 1);
  const [ours, theirs] =
    [restored, ledger].map((at) => run(['relevi', 'show', last, '--ledger', at, '--json']));
  assert.equal(ours.stdout, theirs.stdout, 'the import ends with another record');
  run(['relevi', 'export', '--ledger', restored, '--release', 'shop-1', '-o', file, '--json'],
    { says: rootHash });
  fs.rmSync(restored, { recursive: true });
  return { exported, imported };
}

/** @type {import('../table.js').Cases} */
export default {
  'million-verify'() {
    const [short, long] = [history(MANY), history(MILLION)];
    for (const { lines } of [short, long]) warm(lines);
    const [before, longRun, ...after] = [short, long, short, short].map((input) => check(input));
    return rows('Verify', longRun, middle([before, ...after]));
  },
  'million-backup'({ folder }) {
    const [before, long, ...after] =
      [MANY, MILLION, MANY, MANY].map((size) => exportAndImport(history(size), folder));
    const short = [before, ...after];
    return [...rows('Export', long.exported, middle(short.map(({ exported }) => exported))),
      ...rows('Import', long.imported, middle(short.map(({ imported }) => imported)))];
  },
};
