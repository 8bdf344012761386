// The HTML report's own script: adds the picture, the changes and the tables under the verdict.
import { changeView } from './change.js';
import { el, figure, fill } from './dom.js';
import { FlowPicture } from './flow.js';
import { Stepper } from './stepper.js';
import { PagedTable } from './table.js';

/** @typedef {import('./change.js').Entry} Entry */
/**
 * @typedef {{id: string, title: string, note: string?, empty: string, columns: import('./table.js').Column[],
 *   rows: {cells: string[], tone: string, sequence: number?}[]}} Table
 */
/** @typedef {{entries: Entry[], flow: import('./lanes.js').Flow?, tables: Table[]}} Report */

/**
 * The entries, and the picture's events that are not among them, in order.
 * @param {Report} report
 */
function stopsOf({ entries, flow }) {
  const marked = (flow?.marks ?? [])
    .map(({ sequence, timestamp, label }) => ({ sequence, timestamp, description: label }));
  /** @type {Map<number, Entry>} */
  const stops = new Map([...marked, ...entries].map((entry) => [entry.sequence, entry]));
  return [...stops.values()].sort((a, b) => a.sequence - b.sequence);
}

/** @param {Report} report */
function historySection(report) {
  const stops = stopsOf(report);
  if (stops.length === 0 && !report.flow) return null;
  const shown = el('div', { id: 'change' });
  const stepper = new Stepper(stops.length, (index) => {
    if (!stops[index]) return;
    fill(shown, changeView(stops[index]));
    picture?.point(stops[index].timestamp);
  });
  /** @type {FlowPicture | null} */
  const picture = report.flow && new FlowPicture(report.flow, {
    pick: (sequence) => stepper.go(stops.findIndex((stop) => stop.sequence >= sequence)),
    step: (by) => stepper.go(stepper.index + by),
  });
  stepper.go(Infinity);
  return el('section', { id: 'history' }, el('h2', {}, picture ? 'Releases over time' : 'Changes'),
    picture && el('div', { class: 'panel' }, picture.element),
    stops.length > 0 && el('div', { class: 'panel' }, stepper.element, shown));
}

/**
 * @param {Table} table
 * @param {Map<number?, Entry>} entries
 */
function tableSection(table, entries) {
  const paged = new PagedTable(table.title, table.columns, table.rows.map(({ cells, tone, sequence }) => {
    const entry = entries.get(sequence);
    return { cells, tone, details: entry && (() => changeView(entry)) };
  }));
  addEventListener('beforeprint', () => paged.setPrinting(true));
  addEventListener('afterprint', () => paged.setPrinting(false));
  return el('section', { id: `table-${table.id}` }, el('h2', {}, table.title),
    table.note && el('p', { class: 'muted' }, table.note),
    el('div', { class: 'panel' }, table.rows.length > 0 ? paged.element : el('p', {}, table.empty)));
}

/**
 * @param {HTMLElement[]} sections
 * @param {Table[]} tables
 */
function contents(sections, tables) {
  const sizes = new Map(tables.map(({ id, rows }) => [`table-${id}`, figure(rows.length)]));
  return el('nav', { class: 'contents', 'aria-label': 'Contents' }, sections.map(({ id, firstChild }) =>
    el('a', { href: `#${id}` }, firstChild?.textContent,
      sizes.has(id) && el('span', { class: 'count' }, sizes.get(id)))));
}

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Report} report */
function showReport(report) {
  const entries = new Map(report.entries.map((entry) => [entry.sequence, entry]));
  const tables = report.tables.map((table) => tableSection(table, entries));
  const sections = [historySection(report), ...tables].filter((section) => section !== null);
  const links = sections.length > 1 ? [contents([...sections, part('grounds')], report.tables)] : [];
  part('fallback').replaceWith(...links, ...sections);
}

showReport(JSON.parse(part('document').textContent ?? ''));
