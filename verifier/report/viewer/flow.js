// The picture of releases moving through environments, with its zoom, its keys and its legend.
import { button, el, fill, setUsable, svg, utc } from './dom.js';
import { MARK_KINDS, drawLanes, planLanes } from './lanes.js';

const SHORTEST_VIEW_MS = 20;
const FIRST_VIEW_MARKS = 60;

/** @param {import('./lanes.js').Flow} flow */
function legend(flow) {
  const used = new Set(flow.marks.map((mark) => mark.kind));
  return el('ul', { class: 'legend' }, [...MARK_KINDS].filter(([kind]) => used.has(kind))
    .map(([kind, { label, shape }]) => el('li', {},
      svg('svg', { viewBox: '-7 -7 14 14', 'aria-hidden': 'true' },
        svg('path', { class: `sign ${kind}`, d: shape })), label)),
  el('li', {}, 'Where signs crowd, the gravest is drawn.'));
}

export class FlowPicture {
  /** @type {number | null} */
  #cursor = null;
  #range = el('span', { class: 'muted' });
  #canvas = el('div', { class: 'flow', tabindex: 0, role: 'application', 'aria-label':
    'Releases in each environment over time. Arrow keys step through records; plus and minus zoom.' });
  #earlier = button('Earlier', () => this.#pan(-0.5));
  #later = button('Later', () => this.#pan(0.5));
  #closer = button('Zoom in', () => this.#zoom(1 / 3));
  #farther = button('Zoom out', () => this.#zoom(3));
  #whole = button('Show all', () => this.#look(this.limits.start, Infinity));

  /**
   * @param {import('./lanes.js').Flow} flow
   * @param {{pick: (sequence: number) => void, step: (by: number) => void}} actions
   */
  constructor(flow, actions) {
    const [from, to] = [Date.parse(flow.from), Date.parse(flow.to)];
    const length = Math.max(to - from, SHORTEST_VIEW_MS);
    this.period = { from, to };
    this.lanes = planLanes(flow);
    // The room at the end is for the names of the releases that still run.
    this.limits = { start: from - length * 0.02, end: from + length * 1.12 };
    this.view = this.limits;
    this.element = el('div', {},
      el('div', { class: 'tools' }, this.#range, this.#earlier, this.#later, this.#closer, this.#farther,
        this.#whole),
      this.#canvas, legend(flow));
    this.#listen(actions);
    this.#lookAtNewest(flow.marks);
  }

  /**
   * Marks a time, and brings it into view.
   * @param {string} timestamp
   */
  point(timestamp) {
    const length = this.view.end - this.view.start;
    this.#cursor = Date.parse(timestamp);
    const inView = this.#cursor >= this.view.start && this.#cursor <= this.view.end;
    this.#look(inView ? this.view.start : this.#cursor - length / 2, length);
  }

  /**
   * A long history starts on its last stretch, where names can be read.
   * @param {import('./lanes.js').Mark[]} marks
   */
  #lookAtNewest(marks) {
    if (marks.length <= 2 * FIRST_VIEW_MARKS) return;
    const [from, to] = [marks.length - FIRST_VIEW_MARKS, marks.length - 1]
      .map((index) => Date.parse(marks[index].timestamp));
    this.#look(from, (to - from) * 1.12);
  }

  /** @param {{pick: (sequence: number) => void, step: (by: number) => void}} actions */
  #listen({ pick, step }) {
    /** @type {Record<string, () => void>} */
    const keys = { ArrowLeft: () => step(-1), ArrowRight: () => step(1), Home: () => step(-Infinity),
      End: () => step(Infinity), '+': () => this.#zoom(1 / 3), '=': () => this.#zoom(1 / 3),
      '-': () => this.#zoom(3) };
    this.#canvas.addEventListener('keydown', (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    this.#canvas.addEventListener('click', ({ target }) => {
      const sequence = /** @type {Element} */ (target).closest('[data-sequence]');
      if (sequence) pick(Number(sequence.getAttribute('data-sequence')));
    });
    new ResizeObserver(() => requestAnimationFrame(() => this.#draw())).observe(this.#canvas);
  }

  /** @param {number} share */
  #pan(share) {
    const length = this.view.end - this.view.start;
    this.#look(this.view.start + length * share, length);
  }

  /** @param {number} factor */
  #zoom(factor) {
    const { start, end } = this.view;
    const cursor = this.#cursor ?? -Infinity;
    const fixed = cursor >= start && cursor <= end ? cursor : (start + end) / 2;
    this.#look(fixed - (fixed - start) * factor, (end - start) * factor);
  }

  /**
   * @param {number} wantedStart
   * @param {number} wantedLength
   */
  #look(wantedStart, wantedLength) {
    const { start: first, end: last } = this.limits;
    const length = Math.min(Math.max(wantedLength, SHORTEST_VIEW_MS), last - first);
    const start = Math.max(Math.min(wantedStart, last - length), first);
    this.view = { start, end: start + length };
    this.#draw();
  }

  #draw() {
    const { start, end } = this.view;
    const [hasEarlier, hasLater] = [start - this.limits.start > 1, this.limits.end - end > 1];
    const part = hasEarlier || hasLater;
    const [from, to] = [start, end].map((time) => Math.min(Math.max(time, this.period.from), this.period.to));
    const width = this.#canvas.clientWidth || 1000;
    fill(this.#canvas, drawLanes(this.lanes, { start, end, width, known: this.period.to }, this.#cursor));
    fill(this.#range, `${part ? 'Part of the history: ' : ''}${utc(from)} to ${utc(to)} UTC`);
    setUsable(this.#earlier, hasEarlier);
    setUsable(this.#later, hasLater);
    setUsable(this.#closer, end - start > SHORTEST_VIEW_MS + 1);
    setUsable(this.#farther, part);
    setUsable(this.#whole, part);
  }
}
