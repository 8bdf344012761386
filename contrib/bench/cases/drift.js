// A host's check of a folder in the page cache, beside AIDE and OpenSSL.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { DECISION_FLAGS, fileTree, startLedger } from '../inputs.js';
import { CORES, race, run, scaled } from '../measure.js';
import { count, milliseconds } from '../table.js';

const FILES = scaled(20_000);
const MEAN_BYTES = 25_000;
const HOST = ['--trust', 'trust.json', '--sticker', 'host/version.json'];
const AGENT_CHECK = ['relevi-agent', 'check', ...HOST];
const AIDE = ['aide', '--config', 'aide.conf'];
const AIDE_FOUND_CHANGES = 4;

/**
 * @param {string} tree
 * @param {string} cwd
 */
function deploy(tree, cwd) {
  const relevi = startLedger(cwd);
  const where = ['--release', 'site', '--env', 'staging'];
  relevi('decide', ...where, '--target', 'web-1', '--dir', `site=${tree}`, ...DECISION_FLAGS);
  relevi('record', 'deployment', ...where);
  relevi('export', '-o', 'evidence.tar.gz');
  run(['relevi-agent', 'apply', 'evidence.tar.gz', ...HOST, '--target', 'web-1', '--map', `site=${tree}`],
    { cwd });
}

/**
 * AIDE is asked for what relevi compares, and no more: type, mode and contents.
 * @param {string} tree
 * @param {string} cwd
 */
function startAide(tree, cwd) {
  fs.writeFileSync(`${cwd}/aide.conf`, ['database_in=file:aide.db', 'database_out=file:aide.db.new',
    'num_workers=2', `${tree.replace(/[^\w/-]/g, '.')} ftype+p+sha256`, ''].join('\n'));
  run([...AIDE, '--init'], { cwd });
  fs.renameSync(`${cwd}/aide.db.new`, `${cwd}/aide.db`);
}

/** @param {string} tree */
function opensslDigests(tree) {
  const parallel = `xargs -0 -P ${CORES} -n ${Math.ceil(FILES / CORES)} -s 1000000`;
  const ran = run(['sh', '-c', `find . -type f -print0 | ${parallel} openssl dgst -sha256 | wc -l`],
    { cwd: tree });
  assert.equal(Number(ran.stdout), FILES, 'openssl did not hash every file');
  return ran;
}

/**
 * Flips a bit of a file's last byte, and keeps its size and times.
 * @param {string} file
 * @param {string} cwd
 */
function flipLastByte(file, cwd) {
  const bytes = fs.readFileSync(file);
  bytes[bytes.length - 1] ^= 1;
  run(['touch', '--reference', file, 'times'], { cwd });
  fs.writeFileSync(file, bytes);
  run(['touch', '--reference', 'times', file], { cwd });
}

/** @type {import('../table.js').Cases} */
export default {
  async drift({ folder: cwd, after }) {
    const tree = fileTree(FILES, MEAN_BYTES);
    deploy(tree, cwd);
    startAide(tree, cwd);
    const [ours, aide, openssl] = (await race(5, () => run(AGENT_CHECK, { cwd, says: 'CLEAN' }),
      () => run([...AIDE, '--check'], { cwd, says: 'NO differences' }), () => opensslDigests(tree)))
      .map(milliseconds);

    const changed = '0/0/0.bin';
    flipLastByte(`${tree}/${changed}`, cwd);
    after(() => flipLastByte(`${tree}/${changed}`, cwd));
    run(AGENT_CHECK, { cwd, status: 1, says: changed });
    run([...AIDE, '--check'], { cwd, status: AIDE_FOUND_CHANGES, says: changed });

    const what = `Drift over ${count(FILES)} files, ${count(FILES * MEAN_BYTES / 1e6)} MB`;
    return [{ what, ours, peer: 'AIDE, SHA-256, two workers', theirs: aide, isSpeedUp: true,
      target: { of: 'ratio', least: 6 } },
    { what, ours, peer: '`openssl dgst`, all cores', theirs: openssl, isSpeedUp: true }];
  },
};
