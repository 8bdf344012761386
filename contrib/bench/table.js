// The table of results, in Markdown.

/**
 * @typedef {{value: number, unit: string}} Figure
 * @typedef {{of: 'ratio' | 'figure', least?: number, most?: number}} Target
 * @typedef {object} Row
 * @property {string} what
 * @property {Figure} ours
 * @property {string} [peer]
 * @property {Figure} [theirs]
 * @property {Target} [target]
 * @property {boolean} [isSpeedUp] the figures are times, and the ratio says how many times as fast
 * @typedef {{folder: string, after: (cleanUp: () => unknown) => void}} Scratch
 * @typedef {Record<string, (scratch: Scratch) => Row[] | Promise<Row[]>>} Cases
 */

/** @param {number} value */
export const count = (value) => value.toLocaleString('en-US');

/** @param {number} value */
const rounded = (value) => count(Number(value.toPrecision(3)));

/** @type {(items: number, seconds: number) => Figure} */
export const rate = (items, seconds) => ({ value: items / seconds, unit: '/s' });
/** @type {(value: number) => Figure} */
export const seconds = (value) => ({ value, unit: ' s' });
/** @type {(value: number) => Figure} */
export const milliseconds = (value) => ({ value: value * 1000, unit: ' ms' });
/** @type {(value: number) => Figure} */
export const mebibytes = (value) => ({ value, unit: ' MiB' });

/**
 * @param {Target} target
 * @param {number} value
 * @param {string} unit
 */
function judge({ least, most }, value, unit) {
  const isMet = value >= (least ?? 0) && value <= (most ?? Infinity);
  return [`${most === undefined ? '≥' : '≤'} ${most ?? least}${unit}`, isMet ? 'met' : '**missed**'];
}

/** @param {Row} row */
function cells({ what, ours, peer = '', theirs, target, isSpeedUp }) {
  const show = (/** @type {Figure | undefined} */ it) => (it ? rounded(it.value) + it.unit : '');
  const ratio = theirs && { value: (ours.value / theirs.value) ** (isSpeedUp ? -1 : 1),
    unit: isSpeedUp ? '× as fast' : '×' };
  const judged = target?.of === 'ratio' ? ratio : ours;
  return [what, show(ours), peer, show(theirs), show(ratio),
    ...(target && judged ? judge(target, judged.value, judged.unit) : ['', ''])];
}

/** @param {string[]} texts */
const line = (texts) => `| ${texts.join(' | ')} |`;

export const HEAD = [['Measured', 'relevi', 'Beside', 'Its figure', 'Ratio', 'Target', 'Result'],
  ['---', '---:', '---', '---:', '---:', '---', '---']].map(line).join('\n');

/** @param {Row} row */
export const formatRow = (row) => line(cells(row));
