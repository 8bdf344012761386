// Steps through numbered things, by button or by slider.
import { button, el, figure, fill, setUsable } from './dom.js';

export class Stepper {
  index = 0;
  #slider = el('input', { type: 'range', min: 0, 'aria-label': 'Change' });
  #status = el('span', { class: 'muted', role: 'status' });
  #back = button('Previous change', () => this.go(this.index - 1));
  #on = button('Next change', () => this.go(this.index + 1));

  /**
   * @param {number} count
   * @param {(index: number) => unknown} show
   */
  constructor(count, show) {
    this.count = count;
    this.show = show;
    this.#slider.max = String(count - 1);
    this.#slider.addEventListener('input', () => this.go(this.#slider.valueAsNumber));
    this.element = el('div', { class: 'tools stepper', hidden: count < 2 },
      this.#status, this.#slider, this.#back, this.#on);
  }

  /** @param {number} index past either end means that end */
  go(index) {
    this.index = Math.max(0, Math.min(index, this.count - 1));
    const place = `Change ${figure(this.index + 1)} of ${figure(this.count)}`;
    this.#slider.value = String(this.index);
    this.#slider.ariaValueText = place;
    fill(this.#status, place);
    setUsable(this.#back, this.index > 0);
    setUsable(this.#on, this.index < this.count - 1);
    this.show(this.index);
  }
}
