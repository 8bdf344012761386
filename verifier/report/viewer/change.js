// One record, and what it changed: before and after, side by side.
import { badge, el, facts, utc } from './dom.js';

/** @typedef {{field: string, before: unknown, after: unknown, operation: string}} Difference */
/**
 * A snapshot of the timeline. Without `diff`, its changes are not known here.
 * @typedef {object} Entry
 * @property {number} sequence
 * @property {string} timestamp
 * @property {string} description
 * @property {Difference[]} [diff]
 * @property {string} [eventId]
 * @property {string} [contentHash]
 * @property {string} [severity]
 * @property {string | null} [outcome]
 * @property {string | null} [actor]
 * @property {string[]} [approvers]
 * @property {string} [entityType]
 * @property {string} [entityId]
 * @property {{kind: string, detail: string}[]} [exceptions]
 */

/** @type {Record<string, string>} */
const SIGNS = { added: '+', removed: '−', modified: '~' };

/** @param {string | undefined} severity */
export const severityTone = (severity) => ({ error: 'bad', warning: 'caution' })[severity ?? ''] ?? 'plain';

/**
 * JSON, so that the text "null" cannot pass for null. Text of several lines is shown as those.
 * @param {unknown} value
 */
function spell(value) {
  if (typeof value === 'string' && value.includes('\n')) return value.replaceAll('\r\n', '␍\n');
  return JSON.stringify(value ?? null, null, 2);
}

/**
 * Splits `text` into the words that start `other` too, those that differ, and those that end it.
 * @param {string} text
 * @param {string} other
 */
function contrast(text, other) {
  const [ours, theirs] = [text, other].map((side) => side.split(/(?<=[\s"])|(?=[\s"])/));
  const shorter = Math.min(ours.length, theirs.length);
  let start = 0;
  let end = 0;
  while (start < shorter && ours[start] === theirs[start]) start++;
  while (start + end < shorter && ours.at(-1 - end) === theirs.at(-1 - end)) end++;
  return [ours.slice(0, start), ours.slice(start, ours.length - end), ours.slice(ours.length - end)]
    .map((words) => words.join(''));
}

/**
 * @param {Difference} difference
 * @param {'before' | 'after'} side
 */
function sideCell(difference, side) {
  const [tag, absentIf, other, label] = side === 'before'
    ? /** @type {const} */ (['del', 'added', 'after', 'Before'])
    : /** @type {const} */ (['ins', 'removed', 'before', 'After']);
  if (difference.operation === absentIf) return el('td', { class: 'absent', 'data-label': label }, 'absent');
  const text = spell(difference[side]);
  const [start, middle, end] = contrast(text, spell(difference[other]));
  const marked = difference.operation === 'modified' ? [start, middle && el(tag, {}, middle), end] : text;
  return el('td', { class: `code ${side}`, 'data-label': label }, marked);
}

/**
 * An object that came or went as a whole reads best as a row for each value in it.
 * @param {Difference} difference
 * @returns {Difference[]}
 */
function spread(difference) {
  const side = difference.operation === 'added' ? 'after' : 'before';
  const value = difference[side];
  const members = typeof value === 'object' ? Object.entries(value ?? {}) : [];
  if (difference.operation === 'modified' || members.length === 0) return [difference];
  return members.flatMap(([name, member]) => {
    const step = Array.isArray(value) ? `[${name}]`
      : /^[\w-]+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
    return spread({ ...difference, field: difference.field + step, [side]: member });
  });
}

/** @param {Difference[]} diff */
function diffTable(diff) {
  if (diff.length === 0) return el('p', { class: 'muted' }, 'This record changed no state.');
  const titles = ['Change', 'Field', 'Before', 'After'];
  return el('table', { class: 'diff' },
    el('thead', {}, el('tr', {}, titles.map((title) => el('th', { scope: 'col' }, title)))),
    el('tbody', {}, diff.flatMap(spread).map((difference) => el('tr', { class: difference.operation },
      el('td', { class: 'operation' }, `${SIGNS[difference.operation]} ${difference.operation}`),
      el('td', { class: 'code' }, difference.field),
      sideCell(difference, 'before'),
      sideCell(difference, 'after')))));
}

/**
 * So that a name cannot pass for a further line.
 * @param {string} text
 */
const oneLine = (text) => text.replaceAll('\n', '\\n');

/** @param {Entry} entry */
export function changeView(entry) {
  return el('article', { class: 'change' },
    el('h3', {}, el('bdi', {}, oneLine(entry.description)), ' ',
      entry.outcome && badge(entry.outcome, severityTone(entry.severity))),
    facts([
      ['Record', String(entry.sequence)],
      ['Time', `${utc(entry.timestamp)} UTC`],
      ['By', entry.actor && oneLine(entry.actor)],
      ['Approved by', entry.approvers?.map(oneLine).join('\n')],
      ['State of', entry.entityType && `${entry.entityType} ${entry.entityId ?? ''}`],
      ['ID', entry.eventId && el('code', {}, entry.eventId)],
    ], 'inline-facts'),
    (entry.exceptions ?? []).map(({ kind, detail }) => el('p', { class: 'notice caution' },
      el('strong', {}, `${kind.replaceAll('_', ' ')}: `), el('bdi', {}, oneLine(detail)))),
    entry.diff ? diffTable(entry.diff)
      : el('p', { class: 'muted' }, 'This type of report leaves out what this record changed.'));
}
