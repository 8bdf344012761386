// Makes a PostgreSQL ledger long in a moment. The padding is under the seal but is no evidence, so
// it serves only commands that have no business reading it.
import crypto from 'node:crypto';
import { ledgerKey, seal } from './forge.js';

const sha256 = (...parts) => crypto.createHash('sha256').update(Buffer.concat(parts)).digest();
const [LEAF, BRANCH] = [Buffer.from([0]), Buffer.from([1])];

// The full subtrees over `hashes` as {span, start, hash}, and the root.
function treeOf(hashes) {
  const nodes = [];
  let level = hashes.map((hash) => sha256(LEAF, hash));
  let root;
  for (let span = 1; level.length > 0; span *= 2) {
    level.forEach((hash, i) => nodes.push({ span, start: i * span, hash }));
    if (level.length % 2 === 1) root = root ? sha256(BRANCH, level.at(-1), root) : level.at(-1);
    const below = level;
    level = Array.from({ length: below.length >> 1 },
      (_, i) => sha256(BRANCH, below[2 * i], below[2 * i + 1]));
  }
  return { nodes, root };
}

// Brings the only tenant to `size` records, with many releases in the environment `staging`.
export function pad(box, database, size) {
  const real = box.records().map(({ contentHash }) => Buffer.from(contentHash.slice(7), 'hex'));
  const { nodes, root } = treeOf([...real, ...Array(size - real.length).fill(Buffer.alloc(32))]);
  const { content } = JSON.parse(database.sql('SELECT seal FROM tenants'));
  const sealed = seal({ ...content, treeSize: size, rootHash: `sha256:${root.toString('hex')}` },
    ledgerKey(box));
  database.sql(`
    INSERT INTO records SELECT 1, n, 'id' || n, (ARRAY['release_decision', 'deployment'])[n % 2 + 1],
      n, 'promotion' || n / 2, 'id' || n / 4, 'r' || n / 4, 'staging',
      (ARRAY['packet', 'live'])[n % 2 + 1], 'key' || n, '', repeat('x', 200)
      FROM generate_series(${real.length}, ${size - 1}) AS n;
    INSERT INTO attachments SELECT 1, id::bytea, '' FROM records WHERE id LIKE 'id%0';
    INSERT INTO links SELECT 1, sequence, id::bytea FROM records WHERE id LIKE 'id%0';
    UPDATE tenants SET seal = '${JSON.stringify(sealed)}';
    COPY nodes FROM STDIN;\n${nodes.filter(({ span, start }) => start + span > real.length)
    .map(({ span, start, hash }) => `1\t${span}\t${start}\t\\\\x${hash.toString('hex')}\n`).join('')}\\.
    SELECT pg_stat_force_next_flush()`);
}
