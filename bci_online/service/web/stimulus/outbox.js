// Sends events in order. Each has an id, so one whose answer was lost can be sent again and is scored once.

import { request, sleep, unlessBug } from "../shared/api.js";

const PASSING = ["unreachable", "too_many", "internal"];
const TIMEOUT_SECONDS = 5;
const RETRY_SECONDS = 0.3;
const AT_ONCE = 200;

export class Outbox {
  #prefix = crypto.getRandomValues(new Uint32Array(2)).join("-");
  #count = 0;
  #waiting = [];
  #closed = false;

  /** `onFailure` is called with a refusal that no resend would mend, and while an outage lasts. */
  constructor(session, onFailure) {
    this.path = session.address("POST", "/events");
    this.onFailure = onFailure;
  }

  get empty() {
    return !this.#waiting.length;
  }

  /** Queue an event, and return its id. The field `sender` keeps the rules for other programs off it. */
  send(marker, time, fields = undefined) {
    const id = `page-${this.#prefix}-${++this.#count}`;
    if (this.#waiting.push({ marker, time, id, fields: { ...fields, sender: "bci-online" } }) === 1) this.#deliver();
    return id;
  }

  /** Give up on resending. What is waiting still gets one try. */
  close() {
    this.#closed = true;
  }

  async #deliver() {
    let delivered = performance.now();
    while (!this.empty) {
      const batch = this.#waiting.slice(0, AT_ONCE);
      try {
        await request("POST", this.path, batch, TIMEOUT_SECONDS);
      } catch (error) {
        unlessBug(error);
        if (PASSING.includes(error.code) && !this.#closed) {
          if (performance.now() - delivered > 1000 * TIMEOUT_SECONDS) this.onFailure(error);
          await sleep(RETRY_SECONDS);
          continue;
        }
        this.onFailure(error);
      }
      this.#waiting.splice(0, batch.length);
      delivered = performance.now();
    }
  }
}
