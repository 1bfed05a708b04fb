// The one place that sees to it that no task flashes while its trials go nowhere.
//
// A running task holds the session, so that no second tab can begin one. The service lets go when the page has
// gone, and gives the session back the selection that it had.

import { sleep, unlessBug } from "../shared/api.js";

const HOLD_SECONDS = 1;
const LAST_CALLS_SECONDS = 5; // How long a stopped task's calls are waited for. A fit may take longer.
const MOST_LOST = 15; // Stimuli running that had no usable EEG.
const SILENT_SECONDS = 15; // Of flashing without any result.
const SOUND = ["ok", "no_model"];
const ENDED = {
  idle: "The calibration was discarded elsewhere.",
  fitting: "The calibration is being fitted elsewhere.",
  fitted: "The calibration was fitted elsewhere.",
};

export const OTHER_PERSON = "The session has another participant now.";

/** Names this page's tasks to the service. */
export const TAB = crypto.getRandomValues(new Uint32Array(2)).join("-");

/** Thrown into a task when it is paused or stopped. */
export class Interruption extends Error {}

/** An interruption that the task cannot go on from. */
export class Ending extends Interruption {}

export const isSound = ({ status }) => SOUND.includes(status);

export class Guard {
  #session;
  #refused = false; // For being another person's.
  #destination = null; // Where trials went when the service was last asked.
  #lost = [];
  #unansweredSince = null;
  #released = new AbortController();
  #holding = Promise.resolve();

  constructor(session) {
    [this.#session, this.sitting] = [session, session.brief.sitting];
  }

  /** Whether the person who began the task is still the session's. The feed or a refusal may tell of it first. */
  get hasItsPerson() {
    return !this.#refused && (!this.#session.online || this.#session.brief.sitting === this.sitting);
  }

  /** Take the session, or refuse. Until `release`, it accepts this page's changes only for the present person. */
  async take() {
    this.#session.actFor(this.sitting);
    addEventListener("pagehide", () => this.#letGo(), { signal: this.#released.signal });
    await this.#hold();
    this.#holding = this.#keepHolding();
  }

  async release() {
    this.#released.abort();
    await this.#holding; // Or a late request would take the session again, or change what it gets back.
    const end = performance.now() + 1000 * LAST_CALLS_SECONDS;
    while (this.#session.changing && performance.now() < end) await sleep(0.02);
    await this.#letGo();
    this.#session.actFor(null);
  }

  /** Get ready for a stretch of flashes. A calibration that a restart has paused goes on. */
  async prepare(collects) {
    [this.#lost, this.#unansweredSince] = [[], null];
    if ((await this.#hold()).calibration !== "paused" || !collects) return;
    if (!(await this.#session.call("GET", "/calibration")).same_source)
      throw new Ending("The session has another headset now. The trials so far are kept.");
    await this.#session.call("POST", "/calibration", { resume: true });
    await this.#hold();
  }

  /** Tell whether the next flash of `task` might be wasted, as far as is known. It never waits. */
  doubts(task, collects) {
    return Boolean(this.#obstacle(task, collects));
  }

  /** Ask the service, and throw if the next flash would be wasted. */
  async check(task, collects) {
    await this.#hold();
    const obstacle = this.#obstacle(task, collects);
    if (obstacle) throw obstacle;
  }

  /** Return an error as the reason to pause or to end the task. A bug is thrown on. */
  reasonFor(error) {
    if (error instanceof Interruption) return error;
    unlessBug(error);
    this.#refused ||= error.code === "other_participant";
    return this.#refused ? new Ending(OTHER_PERSON) : new Interruption(error.message);
  }

  noteFlash() {
    this.#unansweredSince ??= performance.now();
  }

  noteResult(result) {
    this.#unansweredSince = null;
    this.#lost = isSound(result) ? [] : [...this.#lost, result.status];
  }

  #obstacle({ usesModel, settings }, collects) {
    const { calibration, model, selection } = this.#destination;
    const differs = (key) => (settings[key] ?? null) !== selection?.[key];
    if (collects && calibration in ENDED) return new Ending(ENDED[calibration]);
    if (collects && calibration === "paused") return new Interruption("The calibration was paused.");
    if (usesModel && !model) return new Interruption("The session has no model any more. Choose one on the dashboard.");
    if (usesModel && (settings?.grid || settings?.keys) && ["grid", "keys"].some(differs))
      return new Interruption("The session’s selection was changed elsewhere.");
    if (this.#lost.length >= MOST_LOST) {
      const statuses = [...new Set(this.#lost)].join(", ");
      return new Interruption(`The last stimuli had no usable EEG (${statuses}). Check the dashboard.`);
    }
    if (this.#unansweredSince && performance.now() - this.#unansweredSince > 1000 * SILENT_SECONDS)
      return new Interruption("The service gave no result for the last stimuli. Check the dashboard.");
    return null;
  }

  async #hold() {
    this.#destination = await this.#session.call("PUT", "/page/task", { id: TAB, sitting: this.sitting });
    return this.#destination;
  }

  /** A refusal makes the destination unknown, so that the next flash asks again. */
  async #keepHolding() {
    const { signal } = this.#released;
    const released = new Promise((resolve) => signal.addEventListener("abort", resolve));
    for (;;) {
      await Promise.race([sleep(HOLD_SECONDS), released]);
      if (signal.aborted) return;
      if (!this.#session.online) continue;
      await this.#hold().catch((error) => {
        unlessBug(error);
        this.#destination = { calibration: "paused", model: null };
      });
    }
  }

  /** The request outlives the page. If it is lost, the service lets go by itself a little later. */
  async #letGo() {
    await fetch(`${this.#session.path}/page/task/${TAB}`, { method: "DELETE", keepalive: true }).catch(() => {});
  }
}
