// The inputs, made once and kept in BENCH_DATA.
import crypto from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beside, run, scaled } from './measure.js';

export const DATA = path.resolve(process.env.BENCH_DATA || beside('../../build/bench'));
export const [FEW, MANY, MILLION] = [100, 100_000, 1_000_000].map(scaled);
export const COMPONENTS = ['api', 'web'].map((name, at) =>
  ({ name, semver: null, imageRepository: `registry.example/${name}`,
    digest: `sha256:${String(at).repeat(64)}` }));
export const DECISION_FLAGS = ['--requester', 'Pipeline <ci@example.com>',
  '--approver', 'Lead <lead@example.com>', '--fact', 'ticket=CHG-1042'];

/**
 * @param {string} name
 * @param {(folder: string) => void} make
 */
function cached(name, make) {
  const folder = path.resolve(DATA, name);
  if (fs.existsSync(`${folder}/complete`)) return folder;
  console.error(`Making ${folder}`);
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  make(folder);
  fs.writeFileSync(`${folder}/complete`, '');
  // Writing it back must not fall into a measurement.
  run(['sync', '--file-system', folder]);
  return folder;
}

/**
 * Starts a ledger with the benchmark's policy, writes trust.json, and gives a way to run relevi on it.
 * @param {string} cwd
 * @param {Record<string, string>} env
 */
export function startLedger(cwd, env = {}, algorithm = 'Ed25519') {
  const relevi = (/** @type {string[]} */ ...words) => run(['relevi', ...words], { cwd, env }).stdout;
  relevi('init', '--algorithm', algorithm);
  relevi('policy', 'set', beside('policy.yaml'));
  fs.writeFileSync(`${cwd}/trust.json`, relevi('key', 'export'));
  return relevi;
}

/**
 * @param {string} cwd
 * @param {string} algorithm
 */
function makeModel(cwd, algorithm) {
  const relevi = startLedger(cwd, { RELEVI_LEDGER: 'model' }, algorithm);
  const images = COMPONENTS.flatMap((it) => ['--image', `${it.name}=${it.imageRepository}@${it.digest}`]);
  for (const environment of ['staging', 'prod']) {
    const where = ['--release', 'shop', '--env', environment];
    relevi('decide', ...where, '--target', `${environment}-1`, ...images, ...DECISION_FLAGS);
    relevi('record', 'deployment', ...where);
  }
  fs.renameSync(`${cwd}/model/keys/${fs.readdirSync(`${cwd}/model/keys`)[0]}`, `${cwd}/key.pem`);
}

/**
 * A key, a policy and releases shop-0, shop-1... of four packets each: as an unpacked bundle and, for
 * Ed25519, as a ledger. Measurements add a few decisions to the ledger.
 * @param {number} packets
 */
export function history(packets, algorithm = 'Ed25519') {
  const folder = cached(`${algorithm}-${packets}`, (cwd) => {
    makeModel(cwd, algorithm);
    run(['history', 'model', `${cwd}/key.pem`, String(packets), 'bundle',
      ...(algorithm === 'Ed25519' ? ['ledger'] : [])], { cwd });
  });
  return { packets, records: packets + 2, bundle: `${folder}/bundle`, ledger: `${folder}/ledger`,
    lines: `${folder}/bundle/records.jsonl`, trust: `${folder}/trust.json`, key: `${folder}/key.pem` };
}

/** @typedef {ReturnType<typeof history>} History */

/**
 * The same history with its bundle as a tar.gz.
 * @param {History} input
 */
export function packed(input) {
  const bundle = `${input.bundle}-packed/bundle.tar.gz`;
  cached(path.dirname(bundle),
    () => run(['tar', '-czf', bundle, '-C', input.bundle, 'records.jsonl', 'manifest.json']));
  return { ...input, bundle };
}

/**
 * Random files, a hundred to a folder. Their sizes are spread exponentially, in no order.
 * @param {number} count
 * @param {number} meanBytes
 */
export function fileTree(count, meanBytes) {
  return `${cached(`files-${count}`, (folder) => {
    for (let number = 0; number < count; number++) {
      const quantile = (number * 7919 % count + 0.5) / count;
      const parent = `${folder}/tree/${Math.floor(number / 1000)}/${Math.floor(number / 100)}`;
      fs.mkdirSync(parent, { recursive: true });
      fs.writeFileSync(`${parent}/${number}.bin`,
        crypto.randomBytes(Math.ceil(-meanBytes * Math.log(quantile))));
    }
  })}/tree`;
}

/**
 * Reads a file into the page cache.
 * @param {string} file
 */
export const warm = (file) => run(['dd', `if=${file}`, 'of=/dev/null', 'bs=1M']);
