// Runs a task on the whole window: stamps and sends its stimuli, and pauses it whenever they would be wasted.
//
// A task has `display` (the element that it draws in), `done`, and `step(stage)`, which shows one letter or
// shape. A step that is interrupted is run again. While a task `usesModel`, the model's health is shown.
// Until then, the stimuli of a task that calibrates must reach the calibration. One that makes selections has
// their `settings`. The guard checks all that before each flash.

import { sleep, unlessBug } from "../shared/api.js";
import { $, enable, onPress, setText } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { keepAwake } from "./awake.js";
import { Clock } from "./clock.js";
import { Frames } from "./frames.js";
import { Ending, Interruption, OTHER_PERSON } from "./guard.js";
import { Outbox } from "./outbox.js";
import { describeTiming } from "./timing.js";

const SYNC_SECONDS = 5;
const ANSWER_SECONDS = 10;
const SETTLE_SECONDS = 3;
const NO_EEG = "The EEG was interrupted.";

let current = null;
onPress($("pause"), () => current?.togglePause());
onPress($("stop"), () => current?.stop());
document.addEventListener("visibilitychange", () => document.hidden && current?.pause("The tab was hidden."));
document.addEventListener("keydown", (event) => current?.press(event));

export class Stage {
  /** The results of this run's stimuli, by id. */
  results = new Map();
  stopped = false;
  /** Why it was stopped, unless the user did that. */
  ending = "";
  #guard;
  #calibrates;
  #clock = new Clock();
  #frames = new Frames();
  #stretch = new AbortController(); // Aborted from a pause until its end.
  #wake = () => {};
  #sent = new Set();
  #lastId = null;

  constructor(session, task, guard, calibrates) {
    [this.session, this.task, this.#guard, this.#calibrates] = [session, task, guard, calibrates];
    this.outbox = new Outbox(session, (error) => this.#interrupt(error));
  }

  /** Run the task until it is done and its results are in, or the user stops it. */
  async run() {
    const ended = new AbortController();
    const syncing = setInterval(() => this.#clock.measure(3).catch(unlessBug), 1000 * SYNC_SECONDS);
    this.session.on("state", () => this.#watchState(), ended.signal);
    this.session.on("result", (result) => this.#take(result), ended.signal);
    this.#open(true);
    keepAwake(ended.signal, () => setText($("stage-note"), "This browser may let the display sleep."));
    try {
      while (!this.stopped && !(await this.#runStretch())) await this.#paused();
    } finally {
      clearInterval(syncing);
      ended.abort();
      this.outbox.close();
      this.#open(false);
    }
  }

  /** Show a stimulus, send its marker with any fields, and return the event's id. Lengths are in milliseconds. */
  async flash(marker, draw, duration, interval, fields = undefined) {
    if (this.#guard.doubts(this.task, this.#collects)) await this.during(this.#guard.check(this.task, this.#collects));
    this.#guard.noteFlash();
    const { dropped } = this.#frames;
    await this.#frames.flash(draw, duration, interval, (onset) => {
      this.#sent.add((this.#lastId = this.outbox.send(marker, this.#clock.toLsl(onset), fields)));
    });
    if (this.#frames.dropped > dropped) this.mark(`dropped-frames/${this.#frames.dropped - dropped}`);
    return this.#lastId;
  }

  /** Send a marker that is no stimulus. */
  mark(marker) {
    this.outbox.send(marker, this.#clock.toLsl(performance.now()));
  }

  /** Return the whole milliseconds from flash to flash that the display makes of an interval. */
  shownPace(interval) {
    const { period } = this.#frames;
    return Math.round(Math.round(interval / period) * period);
  }

  rest(seconds) {
    return this.#frames.rest(seconds);
  }

  /** Wait for something from the service, and return it. If it does not come, pause. */
  async awaitAnswer(answer) {
    await this.#frames.rest(ANSWER_SECONDS, answer);
    if (!answer()) throw new Interruption("The service gave no result for the last stimuli. Check the dashboard.");
    return answer();
  }

  /** Wait a moment for the results of the stimuli so far, even after a pause or a stop. */
  async settle() {
    const end = performance.now() + 1000 * SETTLE_SECONDS;
    while (!this.#answered && performance.now() < end) await sleep(0.05);
  }

  /** Return what a promise gives, while a pause or a stop still takes effect at once. */
  async during(promise) {
    let settled = false;
    promise.catch(() => {}).then(() => (settled = true));
    await this.#frames.rest(Infinity, () => settled);
    return promise;
  }

  /** Change the texts round the display. Tasks do so between stimuli, where it cannot draw the eye. */
  tell(prompt = $("prompt").textContent, progress = $("progress").textContent) {
    setText($("prompt"), prompt);
    setText($("progress"), progress);
    $("stage-health").hidden = !this.task.usesModel;
    $("stage-output").hidden = !(this.task.types && this.task.usesModel);
    setText($("frames"), `${counted(this.#frames.dropped, "frame")} dropped`);
  }

  /** Return how well the run kept time, and the tone to say it in. */
  timing() {
    return describeTiming(this.#frames, this.#clock);
  }

  press(event) {
    if (event.key === "Escape") this.stop();
    else if (event.key === " " && !event.repeat && !event.target.matches("button")) this.togglePause();
    else this.task.press?.(event.key);
  }

  pause(reason) {
    this.#stretch.abort(new Interruption(reason));
  }

  togglePause() {
    if (!this.#stretch.signal.aborted) this.pause("");
    else if (this.#ready) this.#wake();
  }

  stop() {
    this.stopped = true;
    this.pause("");
    this.#wake();
  }

  get #answered() {
    return this.outbox.empty && (!this.#lastId || this.results.has(this.#lastId));
  }

  get #collects() {
    return this.#calibrates && !this.task.usesModel;
  }

  get #ready() {
    return this.session.brief.state === "running";
  }

  /** Run until the end, and return true, or until an interruption. */
  async #runStretch() {
    this.#stretch = new AbortController();
    this.#frames.begin(this.#stretch.signal);
    this.#lastId = null;
    this.tell("Get ready.");
    this.#watchState();
    if (document.hidden) this.pause("The tab was hidden.");
    try {
      await this.#clock.measure(8);
      await this.#guard.prepare(this.#collects);
      await this.task.begin?.(this);
      while (!this.task.done) await this.task.step(this);
      await this.awaitAnswer(() => this.#answered);
      return true;
    } catch (error) {
      this.#interrupt(error);
      return false;
    }
  }

  #take(result) {
    if (!this.#sent.has(result.id)) return;
    this.results.set(result.id, result);
    this.#guard.noteResult(result);
  }

  #interrupt(error) {
    const reason = this.#guard.reasonFor(error);
    if (!(reason instanceof Ending)) return this.pause(reason.message);
    this.ending ||= reason.message;
    this.stop();
  }

  async #paused() {
    if (this.stopped) return;
    $("stage").classList.add("paused");
    const woken = new Promise((resolve) => (this.#wake = resolve));
    this.#watchState();
    await woken;
    $("stage").classList.remove("paused");
  }

  #watchState() {
    if (!this.#guard.hasItsPerson) return this.#interrupt(new Ending(OTHER_PERSON));
    if (!this.#ready) this.pause(NO_EEG);
    const { aborted, reason } = this.#stretch.signal;
    // Somebody who types by EEG may be unable to press a key.
    if (aborted && this.#ready && this.task.types && reason.message === NO_EEG) return this.#wake();
    setText($("pause"), aborted ? "Resume" : "Pause");
    enable($("pause"), this.#ready);
    if (aborted)
      this.tell(`Paused. ${this.#ready ? `${reason.message} Press Space to go on.` : this.session.brief.message}`);
  }

  #open(open) {
    current = open ? this : null;
    $("setup").hidden = open;
    $("stage").hidden = this.task.display.hidden = !open;
    for (const id of ["typed", "progress", "stage-note"]) setText($(id), "");
    if (open) $("stage").focus();
  }
}
