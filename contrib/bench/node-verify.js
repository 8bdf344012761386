// What an auditor might write: `node node-verify.js records.jsonl trust.json` canonicalizes, hashes and
// verifies each record on one thread, and prints how many were valid. It checks no chain, tree or shape.
import crypto from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';

/** @type {(value: unknown) => string} */
const canonicalize = createRequire(new URL('../../tests/', import.meta.url))('canonicalize');

const [records, trust] = process.argv.slice(2).map((file) => fs.readFileSync(file));
const [{ algorithm, publicKey }] = JSON.parse(trust.toString()).keys;
const key = { key: crypto.createPublicKey(publicKey), dsaEncoding: /** @type {const} */ ('ieee-p1363') };
const digest = algorithm === 'Ed25519' ? null : 'sha256';

let valid = 0;
for (let start = 0, end; (end = records.indexOf(10, start)) >= 0; start = end + 1) {
  const { content, contentHash, signature } = JSON.parse(records.toString('utf8', start, end));
  const hex = crypto.createHash('sha256').update(canonicalize(content)).digest('hex');
  if (contentHash === `sha256:${hex}` &&
    crypto.verify(digest, Buffer.from(hex), key, Buffer.from(signature, 'base64'))) valid++;
}
console.log(valid);
