// The timeline and reports of a long history. They have no peer.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { MANY, history, warm } from '../inputs.js';
import { run } from '../measure.js';
import { count, mebibytes, seconds } from '../table.js';

/** @type {(what: string, ran: import('../measure.js').Run) => import('../table.js').Row[]} */
const rows = (what, ran) =>
  [{ what, ours: seconds(ran.seconds) }, { what: `${what}: peak memory`, ours: mebibytes(ran.mebibytes) }];

/**
 * @param {import('../inputs.js').History} input
 * @param {string} file
 * @param {string[]} flags
 */
function report({ bundle, trust, records }, file, ...flags) {
  const ran = run(['relevi-verify', 'report', bundle, '--trust', trust, '-o', file, ...flags]);
  const { signatureChain, entries } = JSON.parse(fs.readFileSync(file, 'utf8'));
  assert.deepEqual([signatureChain.valid, signatureChain.verifiedRecords], [true, records]);
  return { ...ran, entries: entries.length };
}

/** @type {import('../table.js').Cases} */
export default {
  reports({ folder }) {
    const input = history(MANY);
    const file = `${folder}/report.json`;
    warm(input.lines);
    const timeline = run(['relevi-verify', 'timeline', input.bundle, '--trust', input.trust, '--json'],
      { says: `"sequence":${input.records - 1},` });
    const summary = report(input, file, '--type', 'compliance_summary');
    // A history has a record a minute, and a report at most 20,000 entries.
    const entries = Math.min(MANY / 4, 20_000);
    const end = new Date(Date.UTC(2024, 0, 1, 0, entries - 1)).toISOString();
    const log = report(input, file, '--type', 'change_log', '--to', end);
    assert.equal(log.entries, entries);
    return [...rows(`Timeline of ${count(MANY)} packets`, timeline),
      ...rows('Compliance summary of them', summary),
      ...rows(`Change log of ${count(entries)} of them`, log)];
  },
};
