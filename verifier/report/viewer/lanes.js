// Draws a stretch of time: a lane for each environment, a bar for each release that ran in it, and
// a sign for each event.
import { svg, utc, visible } from './dom.js';

/** @typedef {{environment: string, release: string, from: string, to: string?, sequence: number}} Span */
/**
 * @typedef {{environment: string, release: string?, timestamp: string, sequence: number,
 *   kind: string, label: string}} Mark
 */
/** @typedef {{from: string, to: string, environments: string[], spans: Span[], marks: Mark[]}} Flow */
/** @typedef {Span & {start: number, end: number, y: number, hue: number, source?: Bar}} Bar */
/** @typedef {{name: string, y: number, height: number, bars: Bar[], signs: (Mark & {at: number})[]}} Lane */
/** @typedef {{start: number, end: number, width: number, known: number}} View `known` ends the evidence */

/** Outlines around (0, 0), from the least to the most worth seeing where signs crowd. */
export const MARK_KINDS = new Map([
  ['allowed', { label: 'allowed', shape: 'M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0' }],
  ['deployed', { label: 'deployed', shape: 'M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0' }],
  ['ab_promotion', { label: 'A/B promotion', shape: 'M-4-5L5 0L-4 5z' }],
  ['unknown', { label: 'outcome unknown', shape: 'M-4-4h8v8h-8z' }],
  ['rollback', { label: 'rollback', shape: 'M4-5L-5 0L4 5z' }],
  ['denied', { label: 'denied', shape: 'M-4-4h8v8h-8z' }],
  ['failed', { label: 'failed', shape: 'M-4-4L4 4M4-4L-4 4' }],
  ['drift', { label: 'drift', shape: 'M0-5L5.5 4.5h-11z' }],
  ['override', { label: 'override', shape: 'M0-5.5L5.5 0L0 5.5L-5.5 0z' }],
]);

const [AXIS_HEIGHT, NAME_HEIGHT, BAR_HEIGHT, SIGN_HEIGHT, SIGN_WIDTH] = [22, 22, 24, 22, 10];
const [MOST_TRACKS, MOST_LINKS, HUES] = [8, 120, 6];
const TICK_STEPS = [
  ...[1, 5, 20, 100, 250], ...[1, 2, 5, 15, 30].map((seconds) => seconds * 1e3),
  ...[1, 2, 5, 15, 30, 60, 120, 360, 720].map((minutes) => minutes * 6e4),
  ...[1, 2, 7, 14, 30, 91, 182, 365, 1826, 36524].map((days) => days * 864e5),
];

/**
 * Stacks the bars that overlap, and returns the height that they take.
 * @param {Bar[]} bars
 * @param {number} top
 */
function stack(bars, top) {
  const ends = [-Infinity];
  for (const bar of bars) {
    const free = ends.findIndex((end) => end <= bar.start);
    const track = free >= 0 ? free : Math.min(ends.length, MOST_TRACKS - 1);
    ends[track] = bar.end;
    bar.y = top + track * BAR_HEIGHT;
  }
  return ends.length * BAR_HEIGHT;
}

/**
 * Gives each release a hue, and each bar the one in another environment that it follows.
 * @param {Span[]} spans
 */
function makeBars(spans) {
  /** @type {Map<string, Bar>} */
  const latest = new Map();
  return [...spans].sort((a, b) => a.sequence - b.sequence).map((span) => {
    const before = latest.get(span.release);
    /** @type {Bar} */
    const bar = { ...span, start: Date.parse(span.from), end: span.to ? Date.parse(span.to) : Infinity,
      y: 0, hue: before?.hue ?? latest.size % HUES,
      source: before?.environment === span.environment ? undefined : before };
    latest.set(span.release, bar);
    return bar;
  });
}

/**
 * @param {Flow} flow
 * @returns {Lane[]}
 */
export function planLanes(flow) {
  const everyBar = makeBars(flow.spans).sort((a, b) => a.start - b.start);
  let y = AXIS_HEIGHT;
  return flow.environments.map((name) => {
    const bars = everyBar.filter((bar) => bar.environment === name);
    const signs = flow.marks.filter((mark) => mark.environment === name)
      .map((mark) => ({ ...mark, at: Date.parse(mark.timestamp) }));
    const lane = { name, y, height: NAME_HEIGHT + stack(bars, y + NAME_HEIGHT) + SIGN_HEIGHT, bars, signs };
    y += lane.height;
    return lane;
  });
}

/**
 * @param {View} view
 * @param {number} time
 */
const xOf = (view, time) => view.width * (time - view.start) / (view.end - view.start);

const ruler = document.createElement('canvas').getContext('2d');

/**
 * Shortens with an ellipsis, at the start, since versions differ at the end.
 * @param {string} text
 * @param {number} width
 */
function fitted(text, width) {
  if (!ruler || width < 16) return '';
  ruler.font = '600 12px system-ui, sans-serif';
  const letters = [...text];
  for (let kept = Math.min(letters.length, Math.floor(width / 3)); kept > 0; kept--) {
    const shown = (kept < letters.length ? '…' : '') + letters.slice(-kept).join('');
    if (ruler.measureText(visible(shown)).width > width) continue;
    return kept > 2 || kept === letters.length ? shown : '';
  }
  return '';
}

/**
 * @param {View} view
 * @param {number} height
 */
function drawAxis(view, height) {
  const step = TICK_STEPS.find((ms) => xOf(view, view.start + ms) >= 100) ?? view.end - view.start;
  const [from, to] = step < 1e3 ? [11, 23] : step < 6e4 ? [11, 19] : step < 864e5 ? [5, 16] : [0, 10];
  const ticks = [];
  for (let time = Math.ceil(view.start / step) * step; time < view.end; time += step) {
    const x = xOf(view, time);
    const label = new Date(time).toISOString().slice(from, to).replace('T', ' ');
    ticks.push(svg('line', { x1: x, x2: x, y1: 4, y2: height }));
    if (x < view.width - 80) ticks.push(svg('text', { x: x + 4, y: 14 }, label));
  }
  return svg('g', { class: 'axis' }, ticks);
}

/**
 * @param {View} view
 * @param {Bar} bar
 */
function drawBar(view, bar) {
  const x = Math.max(xOf(view, bar.start), 0);
  const room = Math.min(xOf(view, bar.end), view.width) - x;
  const known = Math.min(room, xOf(view, view.known) - x);
  const box = { x, y: bar.y, height: BAR_HEIGHT - 2, rx: room > 8 ? 3 : 0 };
  const until = bar.to ? `to ${utc(bar.to)}` : 'to the end of the report';
  const label = fitted(bar.release, room - 10);
  return svg('g', { class: `bar hue-${bar.hue}`, 'data-sequence': bar.sequence },
    svg('title', {}, `${bar.release}\nin ${bar.environment}\nfrom ${utc(bar.from)} ${until}`),
    known < room && svg('rect', { ...box, class: 'beyond', width: room }),
    known >= 0 && svg('rect', { ...box, width: Math.max(known > 4 ? known - 1 : known, 1) }),
    label && svg('text', { x: x + 5, y: bar.y + 15 }, label));
}

/**
 * @param {View} view
 * @param {Bar} bar
 */
function drawLink(view, { source, ...bar }) {
  if (!source || bar.start < view.start) return null;
  const [x1, x2] = [xOf(view, source.start) + 1, xOf(view, bar.start) + 1];
  const [y1, y2] = source.y < bar.y ? [source.y + BAR_HEIGHT - 2, bar.y] : [source.y, bar.y + BAR_HEIGHT - 2];
  const middle = (y1 + y2) / 2;
  return svg('path', { class: `link hue-${bar.hue}`,
    d: `M${x1} ${y1}C${x1} ${middle} ${x2} ${middle} ${x2} ${y2}` });
}

/**
 * Where signs would cover each other, the gravest stands for them all.
 * @param {View} view
 * @param {Lane} lane
 */
function drawSigns(view, lane) {
  const order = [...MARK_KINDS.keys()];
  /** @type {Map<number, Lane['signs']>} */
  const crowds = new Map();
  for (const sign of lane.signs.filter(({ at }) => at >= view.start && at <= view.end)) {
    const place = Math.floor(xOf(view, sign.at) / SIGN_WIDTH);
    if (!crowds.get(place)?.push(sign)) crowds.set(place, [sign]);
  }
  return [...crowds].map(([place, crowd]) => {
    const sign = crowd.reduce((a, b) => (order.indexOf(b.kind) > order.indexOf(a.kind) ? b : a));
    const x = crowd.length > 1 ? (place + 0.5) * SIGN_WIDTH : xOf(view, sign.at);
    const others = crowd.length > 1 ? `\nand ${crowd.length - 1} more here: zoom in` : '';
    return svg('path', { class: `sign ${sign.kind}`, 'data-sequence': sign.sequence,
      d: (MARK_KINDS.get(sign.kind) ?? MARK_KINDS.get('unknown'))?.shape,
      transform: `translate(${x} ${lane.y + lane.height - SIGN_HEIGHT / 2 - 2})` },
    svg('title', {}, `${sign.label}\n${utc(sign.timestamp)}${others}`));
  });
}

/**
 * @param {Lane[]} lanes
 * @param {View} view
 * @param {number | null} cursor the time of the record that is shown
 */
export function drawLanes(lanes, view, cursor) {
  const height = lanes.reduce((sum, lane) => sum + lane.height, AXIS_HEIGHT);
  const bars = lanes.flatMap((lane) => lane.bars)
    .filter((bar) => bar.end >= view.start && bar.start <= view.end);
  const x = cursor === null ? null : xOf(view, cursor);
  return svg('svg', { viewBox: `0 0 ${view.width} ${height}`, 'aria-hidden': 'true' },
    drawAxis(view, height),
    lanes.map(({ y }) => svg('line', { class: 'edge', x1: 0, x2: view.width, y1: y, y2: y })),
    bars.length <= MOST_LINKS ? bars.map((bar) => drawLink(view, bar)) : [],
    x !== null && svg('line', { class: 'cursor', x1: x, x2: x, y1: AXIS_HEIGHT, y2: height }),
    bars.map((bar) => drawBar(view, bar)),
    lanes.flatMap((lane) => drawSigns(view, lane)),
    lanes.map(({ name, y }) => svg('text', { class: 'lane', x: 2, y: y + 16 },
      fitted(name, view.width - 40))));
}
