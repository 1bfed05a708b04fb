// Catch errors: a cursor steps towards a goal, and now and then away from it. The person only watches.
// First the steps calibrate. Then a step that is detected as an error is undone, and its truth is told afterwards.

import { get } from "../shared/api.js";
import { promised, seen } from "../shared/decisions.js";
import { $, el, setText } from "../shared/dom.js";
import { fitOutcome, modelFacts } from "../shared/format.js";
import { fit } from "./calibration.js";
import { shuffled } from "./random.js";

const PLACES = 9;
const GOAL_DISTANCES = [2, 3, 4];
const DECK = Array.from({ length: 20 }, (_, n) => n < 5); // Which steps are wrong.
const JITTER = 0.15; // Of the interval, so that the person cannot tell when a step comes.
const SHOWN_MILLISECONDS = 100;
const SPARE_STEPS = 5; // Right ones, in case some have no usable EEG.
const READING_SECONDS = 3;
const CUT = { band: [1, 10], early: true }; // As in the preset errp.
const GONE = ["too_late", "not_found"]; // The EEG has reconnected, or the service has restarted, since the step.

const pick = (values) => values[Math.floor(Math.random() * values.length)];

/** The row of places, with the cursor and its goal. The goal is as often to the left as to the right. */
class Track {
  element = $("track");
  #cursor = PLACES >> 1;
  #goal = this.#cursor;

  constructor() {
    this.element.replaceChildren(...Array.from({ length: PLACES }, () => el("div")));
    this.#draw();
  }

  /** Whether it needs a new goal, or a step away from the goal would leave the row. */
  get stuck() {
    return this.#cursor === this.#goal || [0, PLACES - 1].includes(this.#cursor);
  }

  restart() {
    this.#cursor = PLACES >> 1;
    this.#goal = this.#cursor + pick([-1, 1]) * pick(GOAL_DISTANCES);
    this.#draw();
  }

  /** Take a step, and return a function that undoes it. */
  move(wrong) {
    const from = this.#cursor;
    this.#cursor += Math.sign(this.#goal - from) * (wrong ? -1 : 1);
    this.#draw("cursor stepped");
    return () => {
      this.#cursor = from;
      this.#draw("cursor undone");
    };
  }

  #draw(look = "cursor") {
    for (const [n, place] of [...this.element.children].entries())
      place.className = [n === this.#goal && "goal", n === this.#cursor && look].filter(Boolean).join(" ");
  }
}

export class CatchErrors {
  #track = new Track();
  display = this.#track.element;
  tone = "good";
  #taught = { all: 0, right: 0 };
  #deck = [];
  #fitting = null;
  #model = null;
  #expected = null;
  #failure = "";
  #played = 0;
  #counts = { targets: 0, detected_targets: 0, nontargets: 0, detected_nontargets: 0 };

  static calibrates = ({ errorsReuse }) => !errorsReuse;

  /** Offer the active model, for a person who has just calibrated. */
  static async offer(session) {
    const { model: id } = session.brief;
    const model = id && (await get(`/v1/models/${id}`));
    $("errors-model").hidden = model?.task !== "errors";
    if ($("errors-model").hidden) return void ($("form").elements.errorsReuse.checked = false);
    setText($("errors-model-text"), `Skip the calibration, and use the active model (${modelFacts(model)})`);
  }

  constructor({ calibrationSteps, steps, stepPace, falseAlarms, errorsDetector, errorsReuse }) {
    Object.assign(this, { calibrationSteps, steps, pace: stepPace, detector: errorsDetector, usesModel: errorsReuse });
    this.rate = +(falseAlarms / 100).toPrecision(6);
    this.rightSteps = Math.ceil(Math.log(0.05) / Math.log(1 - this.rate)) + SPARE_STEPS; // What the service needs.
  }

  get done() {
    return Boolean(this.#failure) || this.#played === this.steps;
  }

  async begin(stage) {
    await stage.session.call("DELETE", "/selection"); // Steps name no item, and would each be warned of.
    if (this.usesModel) await this.#askForRate(stage);
    if (!this.done) await this.#instruct(stage);
  }

  async step(stage) {
    const taught = this.#taught.all >= this.calibrationSteps && this.#taught.right >= this.rightSteps;
    if (!this.usesModel && taught) return this.#fit(stage);
    if (this.#track.stuck) {
      this.#track.restart();
      stage.tell(undefined, this.#progress());
      await stage.rest(this.pace / 1000);
    }
    if (!this.#deck.length) this.#deck = shuffled(DECK);
    const wrong = this.#deck.pop();
    await (this.usesModel ? this.#play(stage, wrong) : this.#teach(stage, wrong));
  }

  outcome() {
    const fitted = this.#model && fitOutcome(this.#model)[0];
    const tally = this.#expected && [promised(this.#expected, "error"), seen(this.#counts, "error", "right step")];
    const early = !(this.usesModel || this.#model) && "Stopped during the calibration. Its trials are kept.";
    return [early, fitted, this.#failure, tally].flat().filter(Boolean).join(" ");
  }

  async #instruct(stage) {
    const undoing = this.usesModel ? " A step that your brain calls wrong is undone." : "";
    stage.tell(`Watch the cursor. It should step towards the ring.${undoing}`, this.#progress());
    this.#track.restart();
    await stage.rest(READING_SECONDS);
  }

  #progress() {
    if (this.usesModel) {
      const step = `Step ${this.#played} of ${this.steps}.`;
      return [step, promised(this.#expected, "error"), seen(this.#counts, "error", "right step")].join(" ");
    }
    const total = Math.max(this.calibrationSteps, this.#taught.all + this.rightSteps - this.#taught.right);
    return `Learning your response: step ${this.#taught.all} of ${total}`;
  }

  /** Show a step, and return its event's id and the way to undo it. */
  async #show(stage, wrong, marker, fields) {
    let undo;
    const draw = (shown) => shown && (undo = this.#track.move(wrong));
    const interval = this.pace * (1 + JITTER * (2 * Math.random() - 1));
    const id = await stage.flash(marker, draw, SHOWN_MILLISECONDS, this.usesModel ? 0 : interval, fields);
    return { id, undo, next: performance.now() + interval - SHOWN_MILLISECONDS };
  }

  async #teach(stage, wrong) {
    await this.#show(stage, wrong, wrong ? "target/error" : "nontarget/correct");
    this.#taught.all += 1;
    this.#taught.right += !wrong;
  }

  /** The field `wanted` is for a simulated person. It is no label: the service decides without the truth. */
  async #play(stage, wrong) {
    const { id, undo, next } = await this.#show(stage, wrong, "flash/step", wrong ? { wanted: true } : undefined);
    const { detected } = await stage.awaitAnswer(() => stage.results.get(id));
    this.#played += 1;
    if (detected != null) {
      const label = wrong ? "target" : "nontarget";
      this.#counts[`${label}s`] += 1;
      this.#counts[`detected_${label}s`] += detected;
      if (detected) undo();
      await stage.during(this.#tell(stage.session, id, label));
    }
    await stage.rest((detected ? this.pace : next - performance.now()) / 1000); // An undoing evokes a response too.
  }

  async #tell(session, id, label) {
    await session.call("POST", "/labels", { id, label }).catch((error) => {
      if (!GONE.includes(error.code)) throw error;
    });
  }

  /** The fit goes on through a pause. One that is refused is followed by more steps. */
  async #fit(stage) {
    stage.tell("That is enough. Fitting a model…", "");
    this.#fitting ??= fit(stage.session, { ...CUT, detector: this.detector }).catch((error) => {
      this.#fitting = null;
      this.calibrationSteps = this.#taught.all + 4 * SPARE_STEPS;
      throw error;
    });
    this.#model = await stage.during(this.#fitting);
    if (!this.#model.quality.above_chance) return this.#fail("No step was undone, since that would be guessing.");
    this.usesModel = true;
    await this.begin(stage);
  }

  async #askForRate({ session }) {
    try {
      await session.call("PATCH", "/settings", { false_alarms: this.rate });
    } catch (error) {
      if (error.code !== "invalid") throw error;
      return this.#fail(error.message);
    }
    const { expected, warnings } = await session.call("GET", "/decisions");
    if (expected) this.#expected = expected;
    else this.#fail(warnings.join(" ") || "The session has no model any more. Calibrate again.");
  }

  #fail(reason) {
    [this.#failure, this.tone] = [reason, "warn"];
  }
}
