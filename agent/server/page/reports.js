// Asks for audit reports, and downloads them.
import { badge, el, fill, utc } from '../../../verifier/report/viewer/dom.js';
import { plainTable } from '../../../verifier/report/viewer/table.js';
import { action, choice, describeScope, emptyState, errorNotice, field, form, growingList, loading, panel,
  repeat, titled } from './parts.js';

/** @typedef {import('./api.js').Api} Api */
/**
 * @typedef {{reportId: string, status: string, valid: boolean?, type: string, format: string,
 *   scope: Record<string, string>?, requestedBy: string?,
 *   createdAt: string, error: {message: string}?}} Report
 */

const POLL_MS = 700;
const TYPES = ['compliance_summary', 'release_audit', 'environment_audit', 'change_log'];
const FORMATS = ['pdf', 'html', 'csv', 'json'];
const SWITCHES = [['includeDecisionDetails', 'Decision details'],
  ['includeApproverDetails', 'Approver details'], ['includeLogs', 'Logs'], ['includeArtifacts', 'Artifacts']];
const COLUMNS = [{ title: 'Time (UTC)', kind: 'time' }, { title: 'Report', width: 2 },
  { title: 'Scope', width: 3 }, { title: 'By', width: 2 }, { title: 'Result', width: 4 }];

/**
 * @param {Api} api
 * @param {Report} report
 */
function result(api, { reportId, status, valid, format, error }) {
  if (status === 'generating') return [badge('Generating…', 'plain')];
  if (status !== 'completed') return [badge('Failed', 'bad'), ` ${error?.message}`];
  const errors = el('div');
  return [action(`Download ${format.toUpperCase()}`, errors,
    () => api.download(`audit-reports/${reportId}/download`)),
  ' ', valid === true ? badge('Valid', 'good') : badge('Invalid evidence', 'bad'), errors];
}

/**
 * Follows the report until it is ready.
 * @param {Api} api
 * @param {Report} report
 */
function resultCell(api, report) {
  const cell = el('div', { role: 'status' }, result(api, report));
  repeat(api.signal, POLL_MS, async () => {
    if (report.status !== 'generating' || !cell.isConnected) return;
    try {
      Object.assign(report, await api.json(`audit-reports/${report.reportId}`));
      if (report.status !== 'generating' || cell.querySelector('.notice')) fill(cell, result(api, report));
    } catch (error) {
      fill(cell, errorNotice(error));
    }
  });
  return cell;
}

/** @param {Api} api */
const reportList = (api) => loading(async () =>
  growingList(api, await api.page('audit-reports?limit=25'), (/** @type {Report[]} */ reports) =>
    (reports.length === 0 ? emptyState('No report has been made yet.')
      : plainTable('Reports', COLUMNS, reports.map((report) => ({ cells: [utc(report.createdAt),
        titled(report.type), describeScope(report.scope), report.requestedBy ?? '',
        resultCell(api, report)] }))))));

/** @param {import('./parts.js').Visit} visit */
export function reportsView({ api, query }) {
  const list = panel(reportList(api));
  const types = query.has('release') ? [...new Set(['release_audit', ...TYPES])] : TYPES;
  const fields = [choice('Type', 'type', types.map((type) => [type, titled(type)])),
    choice('Format', 'format', FORMATS.map((format) => [format, format.toUpperCase()])),
    field('Release', 'release', { value: query.get('release') }), field('Environment', 'environment'),
    field('From (UTC)', 'from', { type: 'date' }), field('To (UTC)', 'to', { type: 'date' })];
  const more = el('fieldset', { class: 'switches' }, el('legend', {}, 'Also include'),
    SWITCHES.map(([name, label]) => el('label', {}, el('input', { type: 'checkbox', name }), label)));
  const ask = form({ fields, more, label: 'Make report' }, async (values) => {
    const { type, format, release, environment, from, to } = values;
    const options = Object.fromEntries(SWITCHES.map(([name]) => [name, name in values]));
    await api.json('audit-reports', { type, format, scope: { release, environment, from, to }, options });
    fill(list, reportList(api));
  });
  return { title: 'Reports', about: 'Each report verifies the ledger first, and opens with the verdict.',
    content: [panel(ask), el('h2', {}, 'Recent reports'), list] };
}
