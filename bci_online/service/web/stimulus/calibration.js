// The session's calibration, as the stimulus page drives it.

import { sleep, unlessBug } from "../shared/api.js";
import { fixed } from "../shared/format.js";
import { shuffled } from "./random.js";

const ROUNDS = 5;
const MOST_LETTERS = 15;
const POLL_SECONDS = 0.4;

/** A calibration that was started elsewhere keeps its settings, unless its trials are to be dropped. */
export async function startCalibration(session, keep, lab) {
  const { state } = await session.call("GET", "/calibration");
  if (state === "collecting" && keep) return;
  if (state !== "idle" && !keep) await session.call("DELETE", "/calibration");
  const prior = lab && !keep ? ["lab"] : undefined;
  await session.call("POST", "/calibration", { resume: keep, mix: keep, early: true, prior });
}

export const fit = (session, settings) => session.call("POST", "/calibration/fit", { early: true, ...settings });

/** Cued letters, only until the service says that they are enough to type with, and then a fit. */
export class QuickCalibration {
  model = null;
  #count = 0;
  #status = { ready: false };
  #fitting = null;

  constructor(letters, keys) {
    const cues = [...keys].filter((key) => !"_<".includes(key));
    const alphabet = cues.filter((key) => /\p{L}/u.test(key));
    this.cues = shuffled(alphabet.length ? alphabet : cues);
    this.letters = letters;
  }

  get failed() {
    return this.#count >= MOST_LETTERS && !this.#status.ready && !this.#fitting;
  }

  async step(stage) {
    if (this.#status.ready) return this.#fit(stage);
    const ended = new AbortController();
    this.#watch(stage.session, ended.signal).catch(unlessBug);
    try {
      const cue = this.cues[this.#count % this.cues.length];
      const progress = `Learning your response: letter ${this.#count + 1}`;
      await this.letters.teach(stage, cue, progress, ROUNDS, () => this.#status.ready);
      this.#count += 1;
    } finally {
      ended.abort();
    }
  }

  outcome() {
    if (!this.failed) return "Stopped before typing began. The trials are kept: you can add to them.";
    return (
      `After ${MOST_LETTERS} letters the response is still too faint to type with (AUC ${fixed(this.#status.auc)}). ` +
      "Check the electrodes on the dashboard, and count the flashes silently. The trials are kept: you can add to them."
    );
  }

  async #watch(session, signal) {
    while (!signal.aborted && !this.#status.ready) {
      const status = await session.call("GET", "/calibration");
      if (!signal.aborted) this.#status = status;
      await sleep(POLL_SECONDS);
    }
  }

  /** The fit goes on through a pause. One that is refused is followed by more letters. */
  async #fit(stage) {
    stage.tell("That is enough. Fitting a model…", "");
    this.#fitting ??= fit(stage.session).catch((error) => {
      this.#fitting = null;
      this.#status = { ready: false };
      throw error;
    });
    this.model = await stage.during(this.#fitting);
  }
}
