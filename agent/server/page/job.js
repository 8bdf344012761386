// One timeline job: its progress as it runs, and then its changes.
import { changeView, severityTone } from '../../../verifier/report/viewer/change.js';
import { el, facts, figure, fill, utc } from '../../../verifier/report/viewer/dom.js';
import { Stepper } from '../../../verifier/report/viewer/stepper.js';
import { PagedTable } from '../../../verifier/report/viewer/table.js';
import { describeScope, emptyState, errorNotice, loading, panel, verdictView } from './parts.js';

/** @typedef {import('../../../verifier/report/viewer/change.js').Entry} Entry */
/**
 * @typedef {{valid: boolean, partial: boolean, notes: string[],
 *   verdict: import('./parts.js').Findings & {word: string, headline: string}}} Evidence
 */
/**
 * @typedef {{id: string, status: string, filters: Record<string, string?>, snapshotCount: number,
 *   progress: {done: number, total: number?}?, evidence: Evidence?, requestedBy: string?,
 *   createdAt: string, error: {message: string}?}} Job
 */

// Later ones are fetched one at a time, when the reader steps to them.
const MOST_KEPT = 10_000;
const COLUMNS = [{ title: 'Record', kind: 'number' }, { title: 'Time (UTC)', kind: 'time' },
  { title: 'Severity', width: 1 }, { title: 'What happened', width: 7 }, { title: 'By', width: 3 }];

/** @param {Job} job */
function progressView({ status, progress }) {
  const [done, total] = [progress?.done ?? 0, progress?.total];
  const words = status === 'pending' ? 'Waiting for its turn…'
    : total ? `Rebuilding state: ${figure(done)} of ${figure(total)} records`
      : `Verifying the ledger: record ${figure(done)}`;
  return panel(el('p', {}, words),
    el('progress', { 'aria-label': 'Progress', max: total || null, value: total ? done : null }));
}

/**
 * @param {import('./api.js').Api} api
 * @param {Job} job
 * @param {Entry[]} entries the first of them
 */
function changesView(api, { id, snapshotCount }, entries) {
  if (snapshotCount === 0) return [panel(emptyState('No record matches these filters.'))];
  const shown = el('div', { id: 'change' });
  const stepper = new Stepper(snapshotCount, (index) => fill(shown,
    entries[index] ? changeView(entries[index])
      : loading(async () => changeView((await api.json(`audit/replay/${id}/snapshots/${index}`)).data))));
  const table = new PagedTable('Records', COLUMNS, entries.map((entry) => ({
    cells: [String(entry.sequence), utc(entry.timestamp), entry.severity ?? '', entry.description,
      entry.actor ?? ''],
    tone: severityTone(entry.severity), details: () => changeView(entry) })));
  stepper.go(Infinity);
  return [panel(stepper.element, shown), el('h2', {}, 'Records'),
    entries.length < snapshotCount && el('p', { class: 'notice caution' }, `The table has the first `
      + `${figure(entries.length)} of ${figure(snapshotCount)}. Step to the others, or narrow the filters.`),
    panel(table.element)];
}

/**
 * A job that failed shows no changes, and no verdict but a bad one.
 * @param {import('./api.js').Api} api
 * @param {Job} job
 * @param {Entry[]} entries
 */
function resultView(api, job, entries) {
  const { evidence } = job;
  const banner = evidence && verdictView({
    tone: evidence.valid !== true ? 'bad' : evidence.partial ? 'caution' : 'good',
    word: evidence.verdict.word, sentences: [evidence.verdict.headline, ...evidence.notes],
  }, evidence.verdict);
  const about = facts([['Filters', describeScope(job.filters)], ['Built', `${utc(job.createdAt)} UTC`],
    ['By', job.requestedBy]], 'inline-facts');
  if (job.status === 'completed') return [about, banner, ...changesView(api, job, entries)];
  return [about, evidence?.valid === false ? banner : errorNotice(`The job failed: ${job.error?.message}`)];
}

/**
 * @param {import('./api.js').Api} api
 * @param {string} id
 * @param {HTMLElement} place
 */
async function follow(api, id, place) {
  /** @type {Entry[]} */
  const entries = [];
  /** @type {Job | null} */
  let ended = null;
  for await (const { name, data } of api.events(`audit/replay/${encodeURIComponent(id)}/stream`)) {
    if (name === 'replay.completed' || name === 'replay.failed') ended = data;
    else if (name !== 'replay.snapshot') fill(place, progressView(data));
    else if (entries.length < MOST_KEPT) entries.push({ ...data, stateBefore: null, stateAfter: null });
  }
  if (!ended) throw new Error('The connection broke before the job ended.');
  return resultView(api, ended, entries);
}

/** @param {import('./parts.js').Visit} visit */
export function jobView({ api, query }) {
  return { title: 'Timeline', content: [loading((place) => follow(api, query.get('job') ?? '', place))] };
}
