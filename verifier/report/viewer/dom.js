// Builds elements. Text only ever becomes text nodes, so nothing that a user wrote is markup.

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */

// Controls but for the line feed, and whatever leaves no mark. Joiners and selectors stay after a
// letter that is not ASCII, where Persian, Indic scripts and emoji need them.
const JOINER = String.raw`\p{Join_Control}\p{Variation_Selector}`;
const UNSEEN = new RegExp(String.raw`(?![\n${JOINER}])[\p{Cc}\p{Zl}\p{Zp}\p{DI}\ufff9-\ufffb]`
  + String.raw`|(?<![^\0-\x7f])[${JOINER}]|(?<=\p{M}{5})\p{M}`, 'gu');
const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

/**
 * Spells out the characters that could hide something or reorder a line.
 * @param {string} text
 */
export function visible(text) {
  const spelled = text.replace(UNSEEN, (character) => {
    const hex = (character.codePointAt(0) ?? 0).toString(16);
    if (character < '\x80') return `\\x${hex.padStart(2, '0')}`;
    return hex.length > 4 ? `\\u{${hex}}` : `\\u${hex.padStart(4, '0')}`;
  });
  // Between two right-to-left names an arrow would point from the new one to the old.
  return RIGHT_TO_LEFT.test(spelled) ? spelled.replaceAll('→', '\u200e→') : spelled;
}

/**
 * Replaces an element's children.
 * @template {Element} T
 * @param {T} parent
 * @param {(Child | Child[])[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren();
  for (const child of children.flat()) {
    if (child) parent.append(typeof child === 'string' ? visible(child) : child);
  }
  return parent;
}

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 */
function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === null || value === undefined) continue;
    element.setAttribute(name, value === true ? '' : String(value));
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
export function el(tag, attributes = {}, ...children) {
  return fill(withAttributes(document.createElement(tag), attributes), ...children);
}

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  return fill(withAttributes(element, attributes), ...children);
}

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {Attributes} attributes
 */
export function button(label, action, attributes = {}) {
  const element = el('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', () => element.ariaDisabled === 'true' || action());
  return element;
}

/**
 * Unlike `disabled`, this leaves the keyboard's focus where it is.
 * @param {HTMLButtonElement} element
 * @param {boolean} usable
 */
export function setUsable(element, usable) {
  element.ariaDisabled = String(!usable);
}

/**
 * @param {string} word
 * @param {string} tone
 */
export const badge = (word, tone) => el('span', { class: `badge ${tone}` }, word);

/**
 * Labelled values, leaving out those that are empty.
 * @param {[string, Child][]} pairs
 * @param {string} kind
 */
export function facts(pairs, kind = 'facts') {
  return el('dl', { class: kind }, pairs.filter(([, value]) => value)
    .map(([label, value]) => el('div', {}, el('dt', {}, label), el('dd', {}, value))));
}

/** @param {number} number */
export const figure = (number) => number.toLocaleString('en-US');

/**
 * As in 2026-03-03 14:05:09, in UTC.
 * @param {string | number} time
 */
export function utc(time) {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? String(time) : date.toISOString().slice(0, 19).replace('T', ' ');
}
