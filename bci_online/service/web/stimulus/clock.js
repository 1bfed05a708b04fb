// Maps the page's clock to the service's LSL clock by offset exchange (Cristian, 1989).

import { get } from "../shared/api.js";

const DRIFT = 1e-4; // The most that two quartz clocks are taken to part, in seconds a second.

const now = () => performance.now() / 1000;

export class Clock {
  /** The most by which the offset can be wrong, in seconds: half of its round trip, plus drift since. */
  doubt = Infinity;
  #offset = 0;
  #measured = now();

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
    const [offset, doubt] = [time - (sent + received) / 2, (received - sent) / 2];
    this.doubt += DRIFT * (received - this.#measured);
    this.#measured = received;
    const jumped = Math.abs(offset - this.#offset) > doubt + this.doubt; // As after the computer has slept.
    if (jumped || doubt < this.doubt) [this.#offset, this.doubt] = [offset, doubt];
  }
}
