// Starts timeline jobs, and lists them.
import { badge, el, figure, utc } from '../../../verifier/report/viewer/dom.js';
import { plainTable } from '../../../verifier/report/viewer/table.js';
import { withQuery } from './api.js';
import { choice, describeScope, emptyState, field, form, growingList, loading, mayManage, panel,
  titled } from './parts.js';

const EVENT_TYPES = ['release_decision', 'deployment', 'rollback', 'ab_promotion', 'key_change',
  'key_revocation', 'policy_change', 'replay', 'drift_report', 'action_receipt', 'retention',
  'settings_change', 'unknown'];
const SEVERITIES = [['', 'Any'], ['warning,error', 'Warnings and errors'], ['error', 'Errors'],
  ['warning', 'Warnings'], ['info', 'Information']];
const COLUMNS = [{ title: 'Started (UTC)', kind: 'time' }, { title: 'Filters', width: 3 },
  { title: 'By', width: 2 }, { title: 'Status', width: 1 }, { title: 'Changes', kind: 'number' }];

/** @param {import('./api.js').Api} api */
function startForm(api) {
  const types = EVENT_TYPES.map((type) => [type, type === 'ab_promotion' ? 'A/B promotion' : titled(type)]);
  const fields = [field('From (UTC)', 'startDate', { type: 'date' }),
    field('To (UTC)', 'endDate', { type: 'date' }),
    choice('Event type', 'eventType', [['', 'Any'], ...types]),
    choice('Severity', 'severity', SEVERITIES),
    field('Release', 'release'), field('Environment', 'environment')];
  return form({ fields, label: 'Build timeline' }, async (filters) => {
    const { data } = await api.json('audit/replay', { filters });
    location.assign(withQuery('#timeline', { job: data.id }));
  });
}

/** @param {import('./job.js').Job[]} jobs */
function jobTable(jobs) {
  if (jobs.length === 0) return emptyState('No timeline has been built yet.');
  return plainTable('Timelines', COLUMNS, jobs.map((job) => ({ cells: [
    el('a', { href: withQuery('#timeline', { job: job.id }) }, utc(job.createdAt)),
    describeScope(job.filters), job.requestedBy ?? '',
    badge(job.status, job.status === 'failed' ? 'bad' : 'plain'),
    job.status === 'completed' ? figure(job.snapshotCount) : ''] })));
}

/** @param {import('./parts.js').Visit} visit */
export function timelineView({ api, caller }) {
  return { title: 'Timeline',
    about: 'A timeline verifies the whole ledger, and then shows what each record changed.',
    content: [
      mayManage(caller) ? panel(startForm(api))
        : el('p', { class: 'notice plain' }, 'Only an admin or an owner can build a timeline.'),
      el('h2', {}, 'Earlier timelines'),
      panel(loading(async () => growingList(api, await api.page('audit/replays?limit=25'), jobTable)))] };
}
