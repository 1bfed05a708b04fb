// Keeps time by the display's frames, and counts those that are dropped. Times here are in milliseconds.

import { median } from "../shared/format.js";

const RECENT_FRAMES = 61;

/** Return the mean of the gaps near the median. A timer that counts whole milliseconds gives 16 and 17 for 16.7. */
function usualGap(gaps) {
  const middle = median(gaps);
  const usual = gaps.filter((gap) => Math.abs(gap - middle) <= middle / 4);
  return usual.reduce((sum, gap) => sum + gap, 0) / usual.length;
}

export class Frames {
  /** The time between frames. */
  period = 1000 / 60;
  /** Frames that came, and that should have come, while stimuli were being shown. */
  shown = 0;
  dropped = 0;
  #last = null;
  #gaps = [];
  #signal = null;

  /** Begin a stretch of frames. Once `signal` aborts, every wait throws its reason. */
  begin(signal) {
    [this.#signal, this.#last] = [signal, null];
  }

  /** Wait for so many seconds, or until `done()`, learning the display's rate meanwhile. */
  async rest(seconds, done = () => false) {
    await this.#next();
    for (const end = this.#last + 1000 * seconds; this.#last < end && !done();) {
      this.#gaps = [...this.#gaps.slice(1 - RECENT_FRAMES), await this.#next()];
      this.period = usualGap(this.#gaps) || this.period;
    }
  }

  /**
   * Show a stimulus for `duration`, and return once the next is due, `interval` after this one.
   * Call it from a frame, as after `rest` or `flash`. What `draw(true)` changes is painted when that frame
   * ends, and reaches the display as the next begins: so that next frame's time is given to `onOnset`.
   */
  async flash(draw, duration, interval, onOnset) {
    this.#signal.throwIfAborted();
    draw(true);
    try {
      await this.#counted();
      const onset = this.#last;
      onOnset(onset);
      await this.#untilFrameBefore(onset, duration);
      draw(false);
      await this.#counted(); // However late it is, one dark frame parts two stimuli.
      await this.#untilFrameBefore(onset, interval);
    } finally {
      draw(false);
    }
  }

  async #untilFrameBefore(onset, length) {
    const frames = Math.round(length / this.period);
    while (this.#last - onset < (frames - 1.5) * this.period) await this.#counted();
  }

  async #counted() {
    const gap = await this.#next();
    this.shown += 1;
    this.dropped += Math.max(0, Math.round(gap / this.period) - 1);
  }

  /** Wait for a frame, and return the time since the last. A hidden tab has none, so an abort ends the wait. */
  async #next() {
    const signal = this.#signal;
    signal.throwIfAborted();
    const time = await new Promise((resolve, reject) => {
      const abort = () => reject(signal.reason);
      signal.addEventListener("abort", abort, { once: true });
      requestAnimationFrame((frame) => {
        signal.removeEventListener("abort", abort);
        resolve(frame);
      });
    });
    const gap = time - (this.#last ?? time);
    this.#last = time;
    return gap;
  }
}
