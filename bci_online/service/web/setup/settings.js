// The session's settings, as the service last gave them.

import { poll, unlessBug } from "../shared/api.js";

/** Fires `change` whenever they have been read or changed. */
export class Settings extends EventTarget {
  now = null;
  #session;
  #queue = Promise.resolve();

  constructor(session) {
    super();
    this.#session = session;
    const refresh = async () => session.online && this.#inTurn("GET", () => undefined);
    session.on("state", () => refresh().catch(unlessBug));
    poll(refresh, () => 5);
  }

  /** Change some settings. `patch` may be a function of the settings as they are when its turn comes. */
  change(patch) {
    return this.#inTurn("PATCH", typeof patch === "function" ? patch : () => patch);
  }

  /** One call at a time, so that two quick presses do not undo each other. */
  #inTurn(method, body) {
    const turn = this.#queue.then(async () => {
      this.now = await this.#session.call(method, "/settings", body(this.now));
      this.dispatchEvent(new Event("change"));
    });
    this.#queue = turn.catch(() => {});
    return turn;
  }
}
