// One release: its packets in order, each with its gates, under the verdict on the whole chain.
import { badge, el, facts, utc } from '../../../verifier/report/viewer/dom.js';
import { plainTable } from '../../../verifier/report/viewer/table.js';
import { withQuery } from './api.js';
import { action, emptyState, growingList, loading, mayRead, panel, titled, verdictView } from './parts.js';

/** @typedef {{name: string, email?: string, action?: string, comment?: string?}} Person */
/** @typedef {{type: string, name: string, status: string, message: string}} Gate */
/**
 * Members are optional because a damaged ledger is shown too.
 * @typedef {object} Content
 * @property {number} [sequence]
 * @property {{id: string, name: string, sourceRef?: {commitSha: string, branch: string?, dirty?: boolean}?,
 *   components?: {name: string, digest: string}[]}} [release]
 * @property {{name: string, targets?: {name: string}[]}} [environment]
 * @property {{requester?: Person, approvers?: Person[]}} [actors]
 * @property {{result: string, reasons?: string[], gates?: Gate[]}} [decision]
 * @property {{status?: string}} [execution]
 * @property {{reason: string}} [override]
 * @property {string} [decisionEvidenceId]
 */
/**
 * @typedef {{id: string, packetType: string, createdAt: string, contentHash: string,
 *   content: Content}} Packet
 */
/** @typedef {{id: string, signatureValid: boolean, contentValid: boolean, chainValid: boolean?}} Mark */
/** @typedef {import('./parts.js').Findings & {valid: boolean, packets: Mark[]}} Verification */

const GATE_COLUMNS = [{ title: 'Gate', width: 2 }, { title: 'Result', width: 1 }, { title: 'Why', width: 6 }];
const GATE_TONES = new Map([['passed', 'good'], ['failed', 'bad']]);
const DONE_WORDS = new Map([['deployment', 'Deployed'], ['rollback', 'Restored by rollback'],
  ['ab_promotion', 'A/B promotion']]);

/** @param {Packet} packet */
export function outcomeOf({ packetType, content: { decision, execution, override } }) {
  if (packetType === 'release_decision') {
    return decision?.result === 'allow' ? { word: 'Allowed', tone: 'good' } : { word: 'Denied', tone: 'bad' };
  }
  const kind = packetType === 'ab_promotion' ? 'A/B promotion' : titled(packetType);
  const how = override ? ' by override' : '';
  if (execution?.status === 'failed') return { word: `${kind}${how} failed`, tone: 'bad' };
  if (execution?.status !== 'succeeded') return { word: `${kind}${how}, outcome unknown`, tone: 'caution' };
  return { word: `${DONE_WORDS.get(packetType) ?? kind}${how}`,
    tone: override || packetType === 'rollback' ? 'caution' : 'good' };
}

/** @param {Mark | undefined} mark */
function markBadges(mark) {
  if (!mark) return [badge('Not verified', 'caution')];
  const broken = [!mark.signatureValid && 'Bad signature', !mark.contentValid && 'Bad content',
    mark.chainValid !== true && 'Broken chain'];
  return broken.flatMap((word) => (word ? [badge(word, 'bad')] : []));
}

/**
 * As in reports: a name is quoted if it could pass for two, or for one with an address.
 * @param {string} name
 */
const quoted = (name) => (/[<>,;"]/.test(name) ? JSON.stringify(name) : name);

/** @param {Person} person */
function describePerson({ name, email, action: deed, comment }) {
  const who = [name !== email && quoted(name), email && `<${quoted(email)}>`].filter(Boolean).join(' ');
  return `${who}${deed ? `: ${deed}` : ''}${comment ? `, “${comment}”` : ''}`;
}

/**
 * A packet that rests on a decision has that one's approvers, whatever it lists itself.
 * @param {Content} content
 * @param {Packet[]} chain from its first packet on
 * @returns {[string, string][]}
 */
function approverFacts({ actors, decisionEvidenceId }, chain) {
  const own = actors?.approvers ?? [];
  const decided = !decisionEvidenceId ? own
    : chain.find(({ id }) => id === decisionEvidenceId)?.content.actors?.approvers ?? [];
  const key = (/** @type {Person} */ who) => JSON.stringify([who.name, who.email, who.action]);
  const known = new Set(decided.map(key));
  return [['Approvers', decided.map(describePerson).join('\n')],
    ['Claimed, but not in its decision',
      own.filter((who) => !known.has(key(who))).map(describePerson).join('\n')]];
}

/**
 * A packet that rests on a decision repeats its gates, which are shown there.
 * @param {Content} content
 */
function grounds({ decision, override, decisionEvidenceId }) {
  if (decisionEvidenceId && !override) return [];
  const rows = (decision?.gates ?? []).map(({ type, name, status, message }) => ({
    cells: [name === type ? name : `${name} (${type})`, badge(status, GATE_TONES.get(status) ?? 'caution'),
      message] }));
  return [override && el('p', { class: 'notice caution' }, el('strong', {}, 'Override: '), override.reason),
    rows.length > 0 ? plainTable('Gates', GATE_COLUMNS, rows)
      : el('p', { class: 'muted' }, ['No gates', ...decision?.reasons ?? []].join(': '))];
}

/** @param {Packet} packet */
function particulars({ id, contentHash, content: { release } }) {
  const source = release?.sourceRef;
  const code = (/** @type {string} */ text) => el('code', {}, text);
  const components = (release?.components ?? []).map(({ name, digest }) => `${name} ${digest}`);
  return el('details', {}, el('summary', {}, 'Components and hashes'), facts([
    ['Components', components.length > 0 && code(components.join('\n'))],
    ['Source', source && code(`${source.commitSha} ${source.branch ?? ''}${source.dirty ? ' (dirty)' : ''}`)],
    ['Packet', code(id)],
    ['Content hash', code(contentHash)],
  ]));
}

/**
 * Nothing in a chain that failed verification is green.
 * @param {import('./api.js').Api} api
 * @param {Packet} packet
 * @param {Packet[]} chain
 * @param {Verification} verification
 */
function packetCard(api, packet, chain, { valid, packets }) {
  const { sequence, environment, actors } = packet.content;
  const flaws = markBadges(packets.find(({ id }) => id === packet.id));
  const outcome = outcomeOf(packet);
  const errors = el('div');
  const downloads = ['pdf', 'json'].map((format) => action(format.toUpperCase(), errors, () =>
    api.download(`evidence-packets/${encodeURIComponent(packet.id)}/download?format=${format}`)));
  return el('li', { class: `panel ${flaws.length > 0 ? 'bad' : valid ? outcome.tone : 'plain'}` },
    el('div', { class: 'tools' },
      el('h3', {}, `${outcome.word}: `, el('bdi', {}, environment?.name), ' ', flaws), downloads),
    errors,
    facts([
      ['Record', String(sequence)],
      ['Time', `${utc(packet.createdAt)} UTC`],
      ['Requested by', actors?.requester && describePerson(actors.requester)],
      ...approverFacts(packet.content, chain),
      ['Targets', environment?.targets?.map(({ name }) => quoted(name)).join(', ')],
    ], 'inline-facts'),
    grounds(packet.content), particulars(packet));
}

/** @param {Verification} verification */
function banner(verification) {
  return verdictView(verification.valid === true
    ? { tone: 'good', word: 'VALID', sentences: ['The server has just checked every signature, hash and link '
      + 'of this chain. For a check that does not trust the server, give the bundle to relevi-verify.'] }
    : { tone: 'bad', word: 'INVALID', sentences: ['This chain failed verification. Rely on nothing below.'] },
  verification);
}

/**
 * @param {import('./parts.js').Visit} visit
 * @param {string} release
 */
async function load({ api, caller }, release) {
  // By ID, since a name such as ".." cannot be part of a path.
  const [newest] = await api.json(withQuery('evidence-packets', { release, last: 1 }));
  if (!newest) return panel(emptyState('The ledger has no release of this name.'));
  const path = `releases/${encodeURIComponent(newest.content.release?.id ?? release)}/evidence-chain`;
  const first = await api.page(path);
  const verification = await api.json(`${path}/verify`);
  const errors = el('div');
  return [banner(verification),
    el('div', { class: 'tools' }, el('span', {}, 'Oldest first'),
      mayRead(caller) && el('a', { href: withQuery('#reports', { release }) }, 'Report on this release'),
      action('Download bundle', errors, () => api.download(withQuery('bundle', { release })))),
    errors,
    growingList(api, first, (packets) =>
      el('ol', { class: `chain ${verification.valid === true ? '' : 'doubted'}` },
        packets.map((packet) => packetCard(api, packet, packets, verification))))];
}

/** @param {import('./parts.js').Visit} visit */
export function chainView(visit) {
  const release = visit.query.get('name') ?? '';
  return { title: `Release ${release}`, content: [loading(() => load(visit, release))] };
}
