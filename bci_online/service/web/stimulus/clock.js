// Maps the page's clock to the service's LSL clock by offset exchange (Cristian, 1989).

import { get } from "../shared/api.js";

const DRIFT = 1e-4; // The most that two quartz clocks are taken to part, in seconds a second.

const now = () => performance.now() / 1000;

/** Return the step of the page's timer, in seconds. Browsers coarsen it for privacy, by 0.1 to 100 ms. */
function timerStep() {
  const steps = [0, 1, 2].map(() => {
    const start = now();
    let time = start;
    while (time === start) time = now();
    return time - start;
  });
  return Math.min(...steps);
}

export class Clock {
  /** Every reading of the page's timer can be wrong by this many seconds. */
  step = timerStep();
  #doubt = Infinity; // The most by which the offset can be wrong: half its round trip, a step, and drift since.
  #offset = 0;
  #measured = now();

  /** The most by which a stamp can be wrong, in seconds. */
  get precision() {
    return this.#doubt + this.step;
  }

  /** Make some round trips, and keep the offset that leaves the least doubt. */
  async measure(trips) {
    for (let n = 0; n < trips; n++) {
      const sent = now();
      const { time } = await get("/v1/time");
      this.#consider(time, sent, now());
    }
  }

  /** Return the LSL time of a reading of performance.now(), or of a frame's timestamp. */
  toLsl(milliseconds) {
    return milliseconds / 1000 + this.#offset;
  }

  #consider(time, sent, received) {
    const [offset, doubt] = [time - (sent + received) / 2, (received - sent) / 2 + this.step];
    this.#doubt += DRIFT * (received - this.#measured);
    this.#measured = received;
    const jumped = Math.abs(offset - this.#offset) > doubt + this.#doubt; // As after the computer has slept.
    if (jumped || doubt < this.#doubt) [this.#offset, this.#doubt] = [offset, doubt];
  }
}
