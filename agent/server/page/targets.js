// What runs on each target, and whether it drifted or fell silent.
import { badge, button, el, facts, figure, fill, utc } from '../../../verifier/report/viewer/dom.js';
import { PagedTable, plainTable } from '../../../verifier/report/viewer/table.js';
import { emptyState, errorNotice, maySeeEvidence, panel, releaseLink, repeat } from './parts.js';

/** @typedef {{release: string, at: string}} Placed */
/**
 * @typedef {{code: string, application: string?, component: string?, subject: string?, expected: string?,
 *   actual: string?}} Finding
 */
/**
 * @typedef {{name: string, environment: string?, deployed: Placed?, state: string, stateSince: string?,
 *   upToDate: boolean?, silent: boolean, lastReportedAt: string?, lastCheckedAt: string?,
 *   findings: Finding[], findingCount: number,
 *   applications: {name: string, path: string?, state: string, silent: boolean, running: Placed?}[]}} Target
 */

const REFRESH_MS = 30_000;

/**
 * The gravest first. A target may be in several, but is clean only if it is in no other.
 * @type {{word: string, tone: string, holds: (target: Target) => boolean}[]}
 */
const TROUBLES = [
  { word: 'Drifted', tone: 'bad', holds: ({ state }) => state === 'drifted' },
  { word: 'Silent', tone: 'caution', holds: ({ silent }) => silent },
  { word: 'Not checked', tone: 'caution',
    holds: ({ state }) => !['drifted', 'clean', 'unknown'].includes(state) },
  { word: 'Behind', tone: 'caution', holds: ({ upToDate }) => upToDate === false },
  { word: 'Never reported', tone: 'plain', holds: ({ state }) => state === 'unknown' },
];
/** @type {typeof TROUBLES} */
const STANDINGS = [...TROUBLES,
  { word: 'Clean', tone: 'good', holds: (target) => !TROUBLES.some(({ holds }) => holds(target)) }];

const COLUMNS = [{ title: 'Target', width: 3 }, { title: 'Environment', width: 2 },
  { title: 'State', width: 2 }, { title: 'Runs', width: 3 }, { title: 'Last deployed', width: 3 },
  { title: 'Reported (UTC)', kind: 'time' }];
const FINDING_COLUMNS = [{ title: 'Finding', kind: 'code', width: 2 }, { title: 'Where', width: 3 },
  { title: 'Expected', kind: 'code', width: 3 }, { title: 'Found', kind: 'code', width: 3 }];

/** @param {Target} target */
function details({ state, stateSince, silent, lastCheckedAt, applications, findings, findingCount }) {
  const rows = findings.map(({ code, application, component, subject, expected, actual }) => ({
    cells: [code, [application, component, subject].filter(Boolean).join(' › '), expected ?? '',
      actual ?? ''] }));
  return el('div', {},
    facts([
      [silent ? 'Last known state' : 'State', stateSince ? `${state} since ${utc(stateSince)}` : state],
      ['Checked, by its own clock', lastCheckedAt && utc(lastCheckedAt)],
      ['Applications', applications.map((one) =>
        `${one.name} (${one.path ?? 'no sticker'}): ${one.state}${one.silent ? ', silent' : ''}`).join('\n')],
    ], 'inline-facts'),
    rows.length > 0 && plainTable('Findings', FINDING_COLUMNS, rows),
    findingCount > rows.length && el('p', { class: 'muted' },
      `${figure(findingCount - rows.length)} more: run relevi-agent check on the target to see them all.`));
}

/**
 * @param {Target} target
 * @param {(release: string) => Node | string} show
 */
function rowOf(target, show) {
  const standings = STANDINGS.filter(({ holds }) => holds(target));
  const releases = new Set(target.applications.flatMap(({ running }) => (running ? [running.release] : [])));
  return {
    rank: STANDINGS.indexOf(standings[0]),
    tone: standings[0].tone,
    cells: [target.name, target.environment ?? '',
      el('span', {}, standings.flatMap(({ word, tone }) => [badge(word, tone), ' '])),
      el('div', {}, [...releases].map((release) => el('div', {}, show(release)))),
      el('div', {}, target.deployed && show(target.deployed.release)),
      target.lastReportedAt ? utc(target.lastReportedAt) : ''],
    details: target.lastReportedAt ? () => details(target) : undefined,
  };
}

/** @param {Target[]} targets */
function tally(targets) {
  return el('dl', { class: 'totals' }, STANDINGS.map(({ word, tone, holds }) => {
    const count = targets.filter(holds).length;
    return el('div', { class: count > 0 ? tone : 'plain' }, el('dt', {}, word), el('dd', {}, figure(count)));
  }));
}

/** @param {import('./parts.js').Visit} visit */
export function targetsView({ api, caller }) {
  const table = new PagedTable('Targets', COLUMNS, []);
  const [asOf, summary] = [el('span', { class: 'muted' }), el('div', {}, emptyState('Loading…'))];
  const listing = el('div', { class: 'panel', hidden: true }, table.element);
  // A failure takes the old answer away: a stale "Clean" is worse than none.
  const refresh = async () => {
    try {
      const targets = await api.all('targets?limit=1000');
      table.setRows(targets.map((target) => rowOf(target, maySeeEvidence(caller) ? releaseLink : String))
        .sort((a, b) => a.rank - b.rank));
      fill(summary, targets.length > 0 ? tally(targets) : panel(emptyState(
        'No targets yet. One appears when a deployment names it (--target), or when its agent reports.')));
      fill(asOf, `As of ${utc(Date.now())} UTC`);
      listing.hidden = targets.length === 0;
    } catch (error) {
      fill(summary, errorNotice(error));
      fill(asOf);
      listing.hidden = true;
    }
  };
  refresh();
  repeat(api.signal, REFRESH_MS, () => listing.querySelector('.details, :focus-visible') || refresh());
  return { title: 'Targets',
    content: [el('div', { class: 'tools' }, asOf, button('Refresh', refresh)), summary, listing] };
}
