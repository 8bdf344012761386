// Verification and replay, beside libsodium alone and a Node script.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { FEW, MANY, history, packed, warm } from '../inputs.js';
import { CORES, beside, race, run, scaled } from '../measure.js';
import { count, rate } from '../table.js';

/** @import { History } from '../inputs.js' */

const LIBSODIUM = 'libsodium alone, all cores';
const NODE_SCRIPT = 'Node script, one thread';

/** @param {{bundle: string, trust: string, records: number}} input */
export const check = ({ bundle, trust, records }) =>
  run(['relevi-verify', 'check', bundle, '--trust', trust], { says: `VALID: ${records} records,` });

/** @param {History} input */
const replay = ({ bundle, trust, packets }) => run(['relevi-verify', 'replay', bundle, '--trust', trust],
  { says: `CLEAN: ${packets / 2} of ${packets / 2} replayed decisions match, 0 skipped` });

/** @param {History} input */
function nodeScript({ lines, trust, records }) {
  const ran = run([process.execPath, beside('node-verify.js'), lines, trust]);
  assert.equal(Number(ran.stdout), records, 'the Node script did not find every record valid');
  return ran;
}

/** @param {History} input */
function bareSignatures({ lines, key, records }) {
  const der = crypto.createPublicKey(fs.readFileSync(key)).export({ type: 'spki', format: 'der' });
  const { stdout } = run(['sh', '-c', 'exec bare-verify "$1" "$2" <"$0"', lines,
    der.subarray(-32).toString('hex'), String(CORES)]);
  const [valid, seconds] = stdout.split(' ').map(Number);
  assert.equal(valid, records, 'libsodium did not find every signature valid');
  return { seconds };
}

/**
 * A verifier that skipped signatures would be fast. Here one record has its neighbour's.
 * @param {string} algorithm
 * @param {string} folder
 */
function requireRefusal(algorithm, folder) {
  const { bundle, lines, trust } = history(FEW, algorithm);
  const records = fs.readFileSync(lines, 'utf8').trimEnd().split('\n').map((line) => JSON.parse(line));
  records[FEW / 2].signature = records[FEW / 2 + 1].signature;
  fs.copyFileSync(`${bundle}/manifest.json`, `${folder}/manifest.json`);
  fs.writeFileSync(`${folder}/records.jsonl`, records.map((it) => `${JSON.stringify(it)}\n`).join(''));
  run(['relevi-verify', 'check', folder, '--trust', trust], { status: 1, says: 'signature' });
}

/**
 * @param {number} packets
 * @param {string} algorithm
 * @param {string} folder
 */
function prepare(packets, algorithm, folder) {
  const input = history(packets, algorithm);
  const kilobytes = (fs.statSync(input.lines).size / input.records / 1000).toFixed(1);
  requireRefusal(algorithm, folder);
  warm(input.lines);
  return { input, what: `Verify ${count(packets)} ${algorithm} packets of ${kilobytes} KB` };
}

/** @type {(algorithm: string) => import('../table.js').Cases[string]} */
const besideNode = (algorithm) => async ({ folder }) => {
  const { input, what } = prepare(scaled(20_000), algorithm, folder);
  const [ours, theirs] = (await race(3, () => check(input), () => nodeScript(input)))
    .map((time) => rate(input.records, time));
  return [{ what, ours, peer: NODE_SCRIPT, theirs }];
};

/** @type {import('../table.js').Cases} */
export default {
  async 'verify-ed25519'({ folder }) {
    const { input, what } = prepare(MANY, 'Ed25519', folder);
    const archive = packed(input);
    const [ours, zipped, bare, node] = (await race(3, () => check(input), () => check(archive),
      () => bareSignatures(input), () => nodeScript(input))).map((time) => rate(input.records, time));
    return [
      { what, ours, peer: LIBSODIUM, theirs: bare, target: { of: 'ratio', least: 0.5 } },
      { what, ours, peer: NODE_SCRIPT, theirs: node, target: { of: 'ratio', least: 3.5 } },
      { what: 'The same from a tar.gz', ours: zipped, peer: LIBSODIUM, theirs: bare },
    ];
  },
  'verify-es256': besideNode('ES256'),
  'verify-rs256': besideNode('RS256'),
  replay() {
    const input = history(MANY);
    warm(input.lines);
    const [ours, theirs] = [replay(input), check(input)].map((ran) => rate(input.records, ran.seconds));
    return [{ what: `Replay ${count(MANY)} packets, half of them decisions`, ours, peer: 'verifying them',
      theirs }];
  },
};
