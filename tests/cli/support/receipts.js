// Receipts, settings and retention records for a Forge, and the search for planted secrets.
import assert from 'node:assert/strict';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { P256, selfSign } from './certificates.js';
import { Forge, hash, hashJson, rootHash, unpack } from './forge.js';
import { seededRandom } from './sandbox.js';

export const DAY = 86_400_000;

// A forge whose clock is set in days before today.
export class PastForge extends Forge {
  daysAgo(days) {
    this.clock = Date.now() - days * DAY;
    return this;
  }

  get now() {
    return new Date(this.clock ?? Date.UTC(2020, 0, 1)).toISOString();
  }

  // Makes it the sandbox's ledger.
  restore(box) {
    box.write('trust.json', this.key.pem);
    box.ok(['relevi', 'import', this.write(box, 'past'), '--trust', 'trust.json', '--key',
      box.write('key.pem', this.key.privatePem, { mode: 0o600 })]);
    return box;
  }
}

export const forgePolicy = (forge, yaml) => forge.append('policy_change', { policy: {
  bundleHash: hash(yaml), bundleYaml: yaml, previousHash: null, requester: null, reason: null } });

// An ALLOW for `bot` to use `migrate`. `before` edits what `receipt` follows from; `after`, all of it.
export function forgeReceipt(forge, yaml, { before = () => {}, after = () => {} } = {}) {
  const passed = (type) => ({ type, name: type, status: 'passed', message: '', details: {} });
  const content = {
    id: crypto.randomUUID(),
    action: { actor: 'bot', tool: 'migrate', scope: ['db:staging'], intent: 'Add an index',
      arguments: [], hashKeyRef: null, settingsEvidenceId: null },
    actors: { requester: { name: 'bot', email: null }, approvers: [] },
    decision: { result: 'allow', reasons: [], gates: [passed('actor'), passed('scope')] },
    facts: { custom: {} },
    execution: { artifacts: [] },
    timeline: { decidedAt: forge.now },
    policySnapshot: { bundleHash: hash(yaml), bundleYaml: yaml, capturedAt: forge.now },
    receipt: { credential_ref: null, inputs_redaction_policy: 'FULL' },
  };
  before(content);
  Object.assign(content.receipt, derivedMembers(content, forge.tenantId, forge.records));
  after(content);
  return forge.append('action_receipt', content);
}

// What docs/format.md says that `receipt` has, given the records before it.
export function derivedMembers(content, tenantId, earlier) {
  const { action, actors, facts, decision, timeline: { decidedAt } } = content;
  const policyHash = content.policySnapshot.bundleHash;
  return {
    receipt_id: content.id,
    timestamp: decidedAt,
    tenant_id: tenantId,
    actor_id: action.actor,
    intent_hash: hash(action.intent),
    policy_decision_ref: { decision: decision.result.toUpperCase(), policy_version: policyHash,
      eval_trace_id: hashJson({ action, actors, facts, gates: decision.gates, policyHash, decidedAt }) },
    capability_granted: decision.result === 'allow' ? { tool_name: action.tool, scope: action.scope } : null,
    health_snapshot_id: rootHash(earlier),
  };
}

export const forgeRetention = (forge, attachments, more = {}) => forge.append('retention', { retention: {
  days: 365, cutoff: new Date(Date.parse(forge.now) - 365 * DAY).toISOString(),
  droppedCount: attachments.length, droppedBytes: 0, keptCount: 0, part: 1, parts: 1, attachments,
  requester: null, reason: null, ...more } });

// Seeded, since what is taken for a secret depends on its letters.
const random = seededRandom(20260522);
export const randomText = (size, letters =
  'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789') =>
  Array.from({ length: size }, () => letters[Math.floor(random() * letters.length)]).join('');
export const githubToken = () => ['ghp', randomText(36)].join('_');

export function makeCertificate(box, name, kind = P256, ...more) {
  selfSign(box, name, { certificate: `${name}.crt`, key: `${name}.key` }, kind, more);
  return `${name}.crt`;
}

function filesUnder(folder) {
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => (entry.isDirectory()
    ? filesUnder(`${folder}/${entry.name}`) : [fs.readFileSync(`${folder}/${entry.name}`)]));
}

// Every byte that the store holds. A dump spells binary columns in hex.
export const storedBytes = (box) => Buffer.concat(box.store.name === 'sqlite'
  ? filesUnder(box.path('.relevi')) : [Buffer.from(box.store.dump(box))]);

export function exportedBytes(box) {
  box.ok('relevi export -o all.tar.gz');
  unpack(box, 'all.tar.gz');
  return Buffer.concat(filesUnder(box.path('bundle')));
}

export const holds = (bytes, text) =>
  [Buffer.from(text), Buffer.from(text, 'utf16le').subarray(0, -1)]
    .some((form) => bytes.includes(form) || bytes.includes(form.toString('hex')));

// `present` shows that the search can find things.
export function assertNowhere(box, secrets, present) {
  for (const bytes of [storedBytes(box), exportedBytes(box)]) {
    assert.ok(holds(bytes, present), `${present} should be there`);
    assert.deepEqual(secrets.filter((secret) => holds(bytes, secret)), []);
  }
}
