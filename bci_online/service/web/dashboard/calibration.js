// A calibration's progress, and the buttons that start, resume, fit, cancel and discard it.

import { get, poll, unlessBug } from "../shared/api.js";
import { $, enable, onPress, redraw, setOptions, setText } from "../shared/dom.js";
import { counted, fitOutcome, fixed, interval, when, whole } from "../shared/format.js";
import { act } from "../shared/act.js";
import { aucMarks } from "./auc.js";

const STATES = {
  idle: ["Idle", ""],
  collecting: ["Collecting", "warn"],
  paused: ["Paused", "warn"],
  fitting: ["Fitting", "warn"],
  fitted: ["Fitted", "good"],
};

export class Calibration {
  status = { state: "idle", targets: 0, nontargets: 0, advice: "", own: [] };
  #session;
  #models;
  #recordings;

  constructor(session, models, recordings) {
    this.#session = session;
    this.#models = models;
    this.#recordings = recordings;
    $("report").href = `${session.path}/calibration/report`;
    onPress($("start"), () => this.start(choices()));
    onPress($("resume"), () => this.#resume());
    onPress($("fit"), () => this.#fit());
    onPress($("discard"), () => this.#mayDiscard() && this.#act(() => this.#call("DELETE")));
    session.on("state", () => session.online && this.#refresh().catch(unlessBug));
    for (const list of [models, recordings]) list.addEventListener("change", () => this.#offerPriors());
    this.#show();
    poll(
      async () => session.online && this.#refresh(),
      () => (["idle", "fitted"].includes(this.status.state) ? 3 : 1),
    );
  }

  /** Start afresh, if the user agrees to lose the trials so far. */
  start(settings) {
    if (!this.#mayDiscard()) return;
    this.#act(async () => {
      if (this.status.state === "paused") await this.#call("DELETE");
      await this.#call("POST", "", settings);
      return settings.prior && `Started, with ${settings.prior} as the prior. Now run a task.`;
    });
  }

  #resume() {
    const mix = this.status.same_source === false;
    const question = `These trials are from ${whose(this.status)}. Is the same person wearing the headset now?`;
    if (!mix || confirm(question)) this.#act(() => this.#call("POST", "", { ...choices(), resume: true, mix }));
  }

  /** One button fits and cancels, so that the keyboard's focus is where it is needed. */
  #fit() {
    if (this.status.state === "fitting") this.#act(() => this.#call("DELETE", "/fit"));
    else this.#act(async () => fitOutcome(await this.#session.call("POST", "/calibration/fit", choices())));
  }

  #mayDiscard() {
    const trials = this.status.targets + this.status.nontargets;
    return !trials || confirm(`Discard the ${counted(trials, "trial")} from ${whose(this.status)}?`);
  }

  async #call(method, route = "", body = undefined) {
    await this.#session.call(method, `/calibration${route}`, body);
  }

  async #act(action) {
    await act($("calibration-note"), action);
    await this.#refresh().catch(unlessBug);
  }

  async #refresh() {
    if (!$("detector").length) {
      const { detectors } = await get("/v1/detectors");
      setOptions($("detector"), [["", "Default"], ...detectors.map((name) => [name, name])]);
    }
    this.status = await this.#session.call("GET", "/calibration");
    this.#show();
  }

  /** What holds this calibration's own trials is no prior for it: it would make the stated AUC too good. */
  #offerPriors() {
    const { own } = this.status;
    const label = (...parts) => parts.filter(Boolean).join(", ");
    const models = this.#models.listed
      .filter(({ id, trials_of: sessions }) => !own.includes(id) && !sessions.includes(this.#session.name))
      .map(({ id, participant, created, quality }) => [
        id,
        label(`Model ${id.slice(0, 6)}`, participant, when(created), `AUC ${fixed(quality.auc)}`),
      ]);
    const recordings = this.#recordings.all
      .filter(({ name, active }) => !own.includes(name) && !active)
      .map(({ name, participant }) => [name, label(`Recording ${name}`, participant)]);
    setOptions($("prior"), [["", "Default"], ...models, ...recordings]);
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
    setText($("fit"), state === "fitting" ? "Cancel the fit" : "Fit");
    enable($("start"), ["idle", "paused", "fitted"].includes(state));
    enable($("resume"), ["paused", "fitted"].includes(state));
    enable($("fit"), Boolean(status.can_fit) || state === "fitting");
    enable($("discard"), ["collecting", "paused", "fitted"].includes(state));
    $("report").hidden = !status.can_fit;
    this.#offerPriors();
  }
}

function whose({ participant, stream, started }) {
  return [participant ?? "an unnamed participant", stream && `on ${stream}`, started && when(started)]
    .filter(Boolean)
    .join(", ");
}

/** What is left at its default is not sent, so that the session's own settings hold. */
function choices() {
  return { detector: $("detector").value || undefined, prior: $("prior").value || undefined };
}
