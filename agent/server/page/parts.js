// What the views have in common: loading, errors, forms, paging and verdicts.
import { button, el, figure, fill, setUsable } from '../../../verifier/report/viewer/dom.js';
import { withQuery } from './api.js';

/** @typedef {import('../../../verifier/report/viewer/dom.js').Child} Child */
/**
 * @typedef {{token: {name: string, role: string}, tenant: {id: string, name: string?},
 *   server: {timelineJobs: boolean}}} Caller
 */
/** @typedef {{api: import('./api.js').Api, caller: Caller, query: URLSearchParams}} Visit */
/** @typedef {{title: string, about?: string, content: Child[]}} View */
/**
 * @typedef {{problemCount: number, problems: {where: string, message: string, code: string}[],
 *   proved: string[], notProved: string[]}} Findings
 */

/** @param {Caller} caller */
export const mayRead = ({ token }) => ['viewer', 'member', 'admin', 'owner'].includes(token.role);
/** @param {Caller} caller */
export const maySeeEvidence = (caller) => mayRead(caller) || caller.token.role === 'pipeline';
/** @param {Caller} caller */
export const mayManage = ({ token }) => ['admin', 'owner'].includes(token.role);

/** @param {(Child | Child[])[]} children */
export const panel = (...children) => el('div', { class: 'panel' }, ...children);
/** @param {string} sentence */
export const emptyState = (sentence) => el('p', { class: 'empty' }, sentence);
/** @param {string} name such as release_audit */
export const titled = (name) => name.replace(/^./, (first) => first.toUpperCase()).replaceAll('_', ' ');

/** @param {string} name */
export const releaseLink = (name) => el('a', { href: withQuery('#releases', { name }) }, name);

/**
 * @param {unknown} error
 * @param {() => unknown} [retry]
 */
export function errorNotice(error, retry) {
  return el('p', { class: 'notice bad', role: 'alert' },
    error instanceof Error ? error.message : String(error), retry && button('Try again', retry));
}

/**
 * A place that shows what `load` gives, or why it could not, with a way to try again.
 * @param {(place: HTMLElement) => Promise<Child | Child[]>} load may show its progress in `place`
 */
export function loading(load) {
  const place = el('div');
  const attempt = async () => {
    fill(place, el('p', { class: 'empty', role: 'status' }, 'Loading…'));
    fill(place, await load(place).catch((error) => errorNotice(error, attempt)));
  };
  attempt();
  return place;
}

/**
 * Does `work` once at a time, and shows its failure in `errors`.
 * @param {HTMLButtonElement} control
 * @param {HTMLElement} errors
 * @param {() => Promise<unknown>} work
 */
async function busy(control, errors, work) {
  if (control.ariaDisabled === 'true') return;
  setUsable(control, false);
  fill(errors);
  await work().catch((error) => fill(errors, errorNotice(error)));
  setUsable(control, true);
}

/**
 * @param {string} label
 * @param {HTMLElement} errors
 * @param {() => Promise<unknown>} work
 */
export function action(label, errors, work) {
  /** @type {HTMLButtonElement} */
  const control = button(label, () => busy(control, errors, work));
  return control;
}

/**
 * @param {string} label
 * @param {string} name
 * @param {import('../../../verifier/report/viewer/dom.js').Attributes} attributes
 */
export const field = (label, name, attributes = {}) =>
  el('label', {}, label, el('input', { name, autocomplete: 'off', spellcheck: 'false', ...attributes }));

/**
 * @param {string} label
 * @param {string} name
 * @param {string[][]} options pairs of a value and its label
 */
export const choice = (label, name, options) => el('label', {}, label,
  el('select', { name }, options.map(([value, text]) => el('option', { value }, text))));

/**
 * @param {{fields: Child[], more?: Child, label: string}} parts
 * @param {(values: Record<string, string>) => Promise<unknown>} submit gets those that are not empty
 */
export function form({ fields, more, label }, submit) {
  const [control, errors] = [el('button', { class: 'primary' }, label), el('div')];
  const element = el('form', { method: 'post' },
    el('div', { class: 'fields' }, fields), more, control, errors);
  element.addEventListener('submit', (event) => {
    const values = [...new FormData(element)].map(([name, value]) => [name, String(value).trim()]);
    event.preventDefault();
    busy(control, errors, () => submit(Object.fromEntries(values.filter(([, value]) => value))));
  });
  return element;
}

/**
 * A list that the server gives a page at a time, with a button for the next.
 * @param {import('./api.js').Api} api
 * @param {{items: any[], next: string | null}} first
 * @param {(items: any[]) => Child} draw gets all the items so far
 */
export function growingList(api, { items, next }, draw) {
  const [place, errors] = [el('div', {}, draw(items)), el('div')];
  const more = el('div', { class: 'more', hidden: !next }, action('Show more', errors, async () => {
    const page = await api.page(next ?? '');
    ({ next } = page);
    items = [...items, ...page.items];
    fill(place, draw(items));
    more.hidden = !next;
  }));
  return el('div', {}, place, more, errors);
}

/**
 * @param {string} title
 * @param {string[]} sentences
 */
const sentenceList = (title, sentences) => (sentences.length === 0 ? []
  : [el('h3', {}, title), el('ul', {}, sentences.map((sentence) => el('li', {}, sentence)))]);

/**
 * @param {{tone: string, word: string, sentences: string[]}} banner
 * @param {Findings} findings
 */
export function verdictView({ tone, word, sentences }, { problemCount, problems, proved, notProved }) {
  const listed = problems.map(({ where, message, code }) => `${where}: ${message} (${code})`);
  return el('div', {},
    el('section', { class: `verdict ${tone}`, 'aria-label': 'Verdict' }, el('p', { class: 'word' }, word),
      sentences.map((sentence) => el('p', {}, sentence)),
      proved.length + notProved.length > 0 && el('details', {}, el('summary', {}, 'What this proves'),
        el('div', {}, sentenceList('Proved', proved), sentenceList('Not proved', notProved)))),
    listed.length > 0 && panel(sentenceList(`Problems: ${figure(problemCount)}`, listed)));
}

/**
 * Calls `work` again and again, with a pause between, until the reader leaves the view.
 * @param {AbortSignal} signal
 * @param {number} pauseMs
 * @param {() => unknown} work
 */
export async function repeat(signal, pauseMs, work) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    if (signal.aborted) return;
    await work();
  }
}

/** @param {Record<string, string | null> | null} values a job's filters, or a report's scope */
export function describeScope(values) {
  const labels = new Map([['startDate', 'from'], ['endDate', 'to'], ['eventType', 'type']]);
  return Object.entries(values ?? {}).filter(([, value]) => value)
    .map(([name, value]) => `${labels.get(name) ?? name} ${value}`).join('\n') || 'Everything';
}
