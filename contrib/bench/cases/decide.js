// The commands that a pipeline waits for: beside in-toto-run, and on a long ledger beside a short one.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { DECISION_FLAGS, FEW, MILLION, history, warm } from '../inputs.js';
import { race, run } from '../measure.js';
import { count, milliseconds } from '../table.js';
import { check } from './verify.js';

/** @import { History } from '../inputs.js' */

const ROUNDS = 31;
const ARTIFACT = crypto.randomBytes(100_000);
const ARTIFACT_HASH = crypto.createHash('sha256').update(ARTIFACT).digest('hex');

/**
 * Writes the artifact, and gives a copy of the short ledger, so that the kept one stays short.
 * @param {string} folder
 */
function prepare(folder) {
  const input = history(FEW);
  fs.writeFileSync(`${folder}/app.tar`, ARTIFACT);
  fs.cpSync(input.ledger, `${folder}/ledger`, { recursive: true });
  return { ...input, ledger: `${folder}/ledger` };
}

/**
 * @param {History} input
 * @param {string} cwd
 */
function decide({ ledger }, cwd) {
  const where = ['--ledger', ledger, '--release', `new-${crypto.randomUUID()}`];
  const ran = run(['relevi', 'decide', ...where, '--env', 'staging', '--target', 'staging-1',
    '--file', 'app=app.tar', ...DECISION_FLAGS], { cwd, says: 'ALLOWED' });
  const sequence = /^Record (\d+)/m.exec(ran.stdout)?.[1] ?? '';
  const { stdout } = run(['relevi', 'show', sequence, '--ledger', ledger, '--json'], { says: ARTIFACT_HASH });
  assert.equal(JSON.parse(stdout).content.release.name, where[3], 'the ledger lacks the decision');
  return ran;
}

/** @param {string} cwd */
function inTotoRun(cwd) {
  const ran = run(['in-toto-run', '--step-name', 'release', '--products', 'app.tar', '--no-command',
    '--key', 'functionary', '--key-type', 'ed25519'], { cwd });
  const link = `${cwd}/${fs.readdirSync(cwd).find((name) => name.endsWith('.link'))}`;
  const { signed, signatures } = JSON.parse(fs.readFileSync(link, 'utf8'));
  assert.deepEqual([signed.products['app.tar'].sha256, signatures.length], [ARTIFACT_HASH, 1]);
  fs.rmSync(link);
  return ran;
}

/**
 * @param {History} input
 * @param {string} folder
 */
function exportRelease({ ledger, trust, packets }, folder) {
  const bundle = `${folder}/release.tar.gz`;
  const release = `shop-${crypto.randomInt(packets / 4)}`;
  const ran = run(['relevi', 'export', '--ledger', ledger, '--release', release, '-o', bundle]);
  const records = Number(/records (\d+) of/.exec(ran.stdout)?.[1]);
  assert.ok(records >= 5, `the key and the four packets of ${release} were not all exported`);
  check({ bundle, trust, records });
  fs.rmSync(bundle);
  return ran;
}

/**
 * @param {string} what
 * @param {typeof decide} command
 * @returns {import('../table.js').Cases[string]}
 */
const longBesideShort = (what, command) => async ({ folder }) => {
  const [long, short] = [history(MILLION), prepare(folder)];
  warm(`${long.ledger}/ledger.sqlite`);
  const [ours, theirs] =
    (await race(ROUNDS, () => command(long, folder), () => command(short, folder))).map(milliseconds);
  return [{ what: `${what}, ledger of ${count(MILLION)}`, ours, peer: `ledger of ${count(FEW)}`, theirs,
    target: { of: 'ratio', most: 1.2 } }];
};

/** @type {import('../table.js').Cases} */
export default {
  async 'decide-in-toto'({ folder }) {
    const input = prepare(folder);
    run(['in-toto-keygen', '--type', 'ed25519', 'functionary'], { cwd: folder });
    const [ours, theirs] =
      (await race(ROUNDS, () => decide(input, folder), () => inTotoRun(folder))).map(milliseconds);
    return [{ what: 'One durable `decide`', ours, peer: '`in-toto-run`', theirs, isSpeedUp: true,
      target: { of: 'ratio', least: 7 } }];
  },
  'million-decide': longBesideShort('One durable `decide`', decide),
  'million-release': longBesideShort('Export one release', exportRelease),
};
