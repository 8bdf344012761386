// Tables whose rows can open to show more. Long ones are searched and shown a page at a time.
import { button, el, figure, fill, setUsable } from './dom.js';

/** @typedef {{title: string, kind?: string, width?: number}} Column */
/**
 * @typedef {object} Row
 * @property {(string | Node)[]} cells
 * @property {string} [tone]
 * @property {() => Node} [details] what opening the row shows
 */

const PAGE_ROWS = 25;

/**
 * @param {HTMLTableRowElement} line
 * @param {() => Node} details
 */
function opener(line, details) {
  /** @type {HTMLElement | null} */
  let opened = null;
  const toggle = button('', () => {
    opened?.remove();
    opened = opened ? null
      : el('tr', { class: 'details' }, el('td', { colspan: line.cells.length }, details()));
    if (opened) line.after(opened);
    toggle.ariaExpanded = String(opened !== null);
  }, { class: 'opener', 'aria-expanded': 'false', 'aria-label': `Details of ${line.cells[0].textContent}` });
  return toggle;
}

/**
 * @param {Column[]} columns
 * @param {Row} row
 * @param {boolean} openable whether any row of the table is
 */
function tableRow(columns, row, openable) {
  const line = el('tr', { class: row.tone }, row.cells.map((cell, index) =>
    el('td', { class: columns[index].kind, 'data-label': columns[index].title }, cell)));
  if (openable) line.prepend(el('td', { class: 'opening' }, row.details && opener(line, row.details)));
  return line;
}

/**
 * Times and numbers take the room that they need, and the others share the rest.
 * @param {Column[]} columns
 */
function headerCells(columns) {
  const shared = columns.filter(({ kind }) => kind !== 'time' && kind !== 'number');
  const shares = shared.reduce((sum, { width = 1 }) => sum + width, 0);
  const room = shared.length === 1 ? 40 : 100;
  return columns.map((column) => {
    const cell = el('th', { scope: 'col', class: column.kind }, column.title);
    if (shared.includes(column)) cell.style.width = `${room * (column.width ?? 1) / shares}%`;
    return cell;
  });
}

/**
 * @param {string} name
 * @param {Column[]} columns
 * @param {Row[]} rows
 */
export function plainTable(name, columns, rows) {
  const openable = rows.some((row) => row.details);
  return el('table', { class: 'rows', 'aria-label': name },
    el('thead', {}, el('tr', {}, openable && el('td', { class: 'opening' }), headerCells(columns))),
    el('tbody', {}, rows.map((row) => tableRow(columns, row, openable))));
}

/**
 * @param {Row[]} rows
 * @param {string} query words, all of which a row must have
 */
function matching(rows, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  return words.length === 0 ? rows : rows.filter(({ cells }) => {
    const text = cells.map((cell) => (typeof cell === 'string' ? cell : cell.textContent)).join(' ');
    return words.every((word) => text.toLowerCase().includes(word));
  });
}

export class PagedTable {
  #first = 0;
  #holder = el('div');
  #status = el('span', { class: 'muted', role: 'status' });
  #search = el('input', { type: 'search', placeholder: 'Search' });
  #back = button('Previous', () => this.#show(this.#first - PAGE_ROWS));
  #on = button('Next', () => this.#show(this.#first + PAGE_ROWS));
  #tools = el('div', { class: 'tools' }, this.#search, this.#status, this.#back, this.#on);

  /**
   * @param {string} name
   * @param {Column[]} columns
   * @param {Row[]} rows
   */
  constructor(name, columns, rows) {
    this.name = name;
    this.columns = columns;
    this.rows = rows;
    this.found = rows;
    this.#search.ariaLabel = `Search ${name}`;
    this.#search.addEventListener('input', () => this.setRows(this.rows, 0));
    this.element = el('div', {}, this.#tools, this.#holder);
    this.setRows(rows);
  }

  /**
   * Keeps the search, and the page if there still is such a one.
   * @param {Row[]} rows
   */
  setRows(rows, first = this.#first) {
    this.rows = rows;
    this.found = matching(rows, this.#search.value);
    this.#tools.hidden = rows.length <= PAGE_ROWS && this.found === rows;
    this.#show(first < this.found.length ? first : 0);
  }

  /**
   * Paper has no Next button, so it gets every row that was found.
   * @param {boolean} printing
   */
  setPrinting(printing) {
    if (this.found.length > PAGE_ROWS) this.#show(0, printing ? this.found.length : PAGE_ROWS);
  }

  /** @param {number} first */
  #show(first, count = PAGE_ROWS) {
    const shown = this.found.slice(first, first + count);
    const among = this.found === this.rows ? ''
      : ` that match “${this.#search.value}”, among ${figure(this.rows.length)}`;
    const range = shown.length > 0 ? `Rows ${figure(first + 1)}–${figure(first + shown.length)} of` : 'Rows:';
    this.#first = first;
    fill(this.#status, `${range} ${figure(this.found.length)}${among}`);
    fill(this.#holder, shown.length > 0 && plainTable(this.name, this.columns, shown));
    setUsable(this.#back, first > 0);
    setUsable(this.#on, first + count < this.found.length);
  }
}
