// A calibration's progress, and the buttons that start, resume, fit, cancel and discard it.

import { poll, unlessBug } from "../shared/api.js";
import { $, enable, onPress, redraw, setText } from "../shared/dom.js";
import { counted, fixed, interval, when, whole } from "../shared/format.js";
import { act } from "../shared/act.js";
import { aucMarks } from "./auc.js";

const STATES = {
  idle: ["Idle", ""],
  collecting: ["Collecting", "warn"],
  paused: ["Paused", "warn"],
  fitting: ["Fitting", "warn"],
  fitted: ["Fitted", "good"],
};

/** Fires `change` whenever its status has been read again. Its actions throw what the service refuses. */
export class Calibration extends EventTarget {
  status = null;
  #session;
  #settings;
  #turns = 0;

  constructor(session, settings) {
    super();
    this.#session = session;
    this.#settings = settings;
    $("report").href = `${session.path}/calibration/report`;
    const actions = {
      start: () => this.start(),
      resume: () => this.resume(),
      fit: () => this.fit(),
      discard: () => this.#mayDiscard() && this.#call("DELETE"),
      "cancel-fit": () => this.#call("DELETE", "/fit"),
    };
    for (const [id, action] of Object.entries(actions)) {
      enable($(id), id === "cancel-fit");
      onPress($(id), () => act($("calibration-note"), async () => void (await action())));
    }
    session.on("state", () => this.#refresh().catch(unlessBug));
    poll(
      () => this.#refresh(),
      () => (["idle", "fitted"].includes(this.status?.state) ? 3 : 1),
    );
  }

  /** The detector and the priors of this calibration or, while there is none, of the session. */
  get choices() {
    const source = this.status?.state === "idle" ? this.#settings.now?.calibration : this.status;
    return source && { detector: source.detector, prior: source.prior };
  }

  async change(choices) {
    if (this.status.state !== "idle") return this.#call("PATCH", "", choices);
    await this.#settings.change({ calibration: choices });
    await this.#refresh();
  }

  /** Start afresh, if the user agrees to lose trials that no model has learned from. */
  async start(changes = {}) {
    const choices = { ...this.choices, ...changes };
    if (this.status.state === "paused") {
      if (!this.#mayDiscard()) return;
      await this.#call("PATCH", "", choices); // So that a prior is refused while the trials are still there.
      await this.#call("DELETE");
    }
    await this.#call("POST", "", choices);
  }

  async resume() {
    const mix = this.status.same_source === false;
    const question = `These trials are from ${whose(this.status)}. Is the same person wearing the headset now?`;
    if (!mix || confirm(question)) await this.#call("POST", "", { resume: true, mix });
  }

  /** Another person's trials give a model that is stored for them, and is not put to use. */
  fit() {
    const { participant, same_source: same } = this.status;
    return this.#call("POST", "/fit", { activate: same || participant === this.#session.brief.participant });
  }

  #mayDiscard() {
    const trials = this.status.targets + this.status.nontargets;
    return !trials || confirm(`Discard the ${counted(trials, "trial")} from ${whose(this.status)}?`);
  }

  async #call(method, route = "", body = undefined) {
    try {
      await this.#session.call(method, `/calibration${route}`, body);
    } catch (error) {
      if (error.code !== "cancelled") throw error; // The state shows that.
    } finally {
      await this.#refresh().catch(unlessBug);
    }
  }

  async #refresh() {
    if (!this.#session.online) return;
    const turn = ++this.#turns;
    const status = await this.#session.call("GET", "/calibration");
    if (turn !== this.#turns) return; // A later answer is on its way.
    this.status = status;
    this.#show();
    this.dispatchEvent(new Event("change"));
  }

  #show() {
    const { status } = this;
    const { state, auc, auc_interval: range, refused } = status;
    const [label, tone] = STATES[state];
    setText($("calibration-state"), label);
    $("calibration-state").className = `pill ${tone}`;
    setText($("whose"), state === "idle" ? "" : `From ${whose(status)}`);
    setText($("targets"), whole(status.targets));
    setText($("nontargets"), whole(status.nontargets));
    setText($("auc"), fixed(auc));
    setText($("auc-interval"), range ? `95% interval ${interval(range)}` : "");
    redraw($("auc-range"), [auc, range], () => (range ? aucMarks(auc, range) : []));
    setText($("advice"), status.advice + (refused ? ` ${counted(refused, "trial")} had no usable EEG.` : ""));
    setText($("resume"), state === "paused" ? "Resume" : "Add trials");
    $("fit").classList.toggle("primary", state !== "fitted");
    $("cancel-fit").hidden = state !== "fitting";
    enable($("start"), ["idle", "paused", "fitted"].includes(state));
    enable($("resume"), ["paused", "fitted"].includes(state));
    enable($("fit"), Boolean(status.can_fit));
    enable($("discard"), ["collecting", "paused", "fitted"].includes(state));
    setText($("report"), state === "fitted" ? "Report" : "Preview the report");
    $("report").hidden = !status.can_fit;
  }
}

function whose({ participant, stream, started }) {
  return [participant ?? "an unnamed participant", stream && `on ${stream}`, started && when(started)]
    .filter(Boolean)
    .join(", ");
}
