// Find pictures: rapid series with the examples mixed in calibrate, and then the service says what to show.

import { get } from "../../shared/api.js";
import { counted, fitOutcome } from "../../shared/format.js";
import { fit } from "../calibration.js";
import { shuffled } from "../random.js";
import { describe } from "./gallery.js";
import { chosenLibrary } from "./library.js";
import { offerPictures } from "./offers.js";
import { Screen } from "./screen.js";

const SERIES = 100; // Pictures between two breaks.
const EXAMPLES_IN_SERIES = 10;
const BEFORE_EXAMPLE = 4; // Other pictures, at least, so that the response has recovered.
const MOST_ASKED = 10_000;
const READING_SECONDS = 4;
const BLINKING_SECONDS = 1.5;
const STEADY_SECONDS = 1;
const FEW_LEFT = 0.2; // The expected number of targets not yet found at which the search ends.

const pick = (values) => values[Math.floor(Math.random() * values.length)];

/** Return a series of labelled flashes, in which the examples come at random but never close together. */
function calibrationSeries(examples, others) {
  const length = SERIES - EXAMPLES_IN_SERIES * BEFORE_EXAMPLE;
  const isExample = shuffled(Array.from({ length }, (_, n) => n < EXAMPLES_IN_SERIES));
  const kinds = isExample.flatMap((example) => (example ? [...Array(BEFORE_EXAMPLE).fill(false), true] : [false]));
  const rest = shuffled(others);
  return kinds.map((example, n) =>
    example ? { picture: pick(examples), marker: "target" } : { picture: rest[n % rest.length], marker: "nontarget" },
  );
}

export class FindPictures {
  #screen = new Screen();
  display = this.#screen.element;
  tone = "good";
  #library = chosenLibrary();
  #taught = 0;
  #fitting = null;
  #notes = [];
  #failed = false;
  #ranking = null;
  #limit = Infinity; // Of flashes.

  static calibrates = ({ picturesReuse }) => !picturesReuse;
  static offer = offerPictures;

  constructor(options) {
    this.options = options;
    this.usesModel = options.picturesReuse;
  }

  get done() {
    return this.#failed || this.#searched || this.#ranking?.flashes >= this.#limit;
  }

  /** Whether all that can be shown has been, and next to nothing is left to find among it. */
  get #searched() {
    if (!this.#ranking) return false;
    const { unseen, not_found: left, share } = this.#ranking;
    return unseen <= this.#unreadable.length && left - unseen * share < FEW_LEFT;
  }

  get #unreadable() {
    return [...this.#screen.unreadable].filter((picture) => !this.#library.examples.includes(picture));
  }

  async begin(stage) {
    const { examples } = this.#library;
    await stage.session.call("DELETE", "/selection"); // A picture's number would be taken for a key's.
    await stage.during(this.#screen.prepare(examples));
    if (!this.#screen.readable(examples).length) return this.#fail("This browser cannot read any of the examples.");
    if (this.usesModel && !this.#ranking) await this.#startRanking(stage);
    this.#screen.show(examples);
    stage.tell("Count the pictures of this kind. Keep your eyes still, and blink in the breaks.", this.#progress());
    await stage.rest(READING_SECONDS);
    this.#screen.show([]);
  }

  async step(stage) {
    if (this.usesModel) return this.#search(stage);
    if (this.#taught >= this.options.calibrationSeries) return this.#fit(stage);
    const [examples, others] = [this.#library.examples, this.#library.others].map((some) => this.#screen.readable(some));
    if (!others.length) return this.#fail("This browser cannot read any picture of the folder.");
    await this.#show(stage, calibrationSeries(examples, others));
    this.#taught += 1;
  }

  outcome({ stopped }) {
    this.#screen.release();
    const unreadable = this.#unreadable.length;
    if (unreadable) this.#notes.push(`${counted(unreadable, "picture")} could not be read, such as ${this.#unreadable[0].name}.`);
    if (!this.#ranking) return this.#notes.join(" ") || "Stopped during the calibration. Its trials are kept.";
    const end = !this.#searched && "Start again to go on with the doubtful pictures.";
    return [...this.#notes, stopped ? "Stopped." : describe(this.#ranking), !this.#failed && end].filter(Boolean).join(" ");
  }

  #progress() {
    if (this.#ranking) return describe(this.#ranking);
    return `Learning your response: series ${this.#taught + 1} of ${this.options.calibrationSeries}`;
  }

  async #show(stage, flashes) {
    stage.tell("Blink now.", this.#progress());
    const prepared = this.#screen.prepare(flashes.map(({ picture }) => picture));
    await stage.rest(BLINKING_SECONDS);
    await stage.during(prepared);
    stage.tell("");
    await stage.rest(STEADY_SECONDS);
    await this.#screen.run(stage, flashes, this.options.picturePace);
    await stage.rest(STEADY_SECONDS); // The last pictures' responses are still to come.
  }

  async #startRanking(stage) {
    const { name, pictures } = this.#library;
    const known = await stage.during(stage.session.call("GET", "/ranking?limit=0"));
    const resumes = this.options.picturesResume && known.name === name;
    this.#ranking = resumes ? known : await stage.session.call("PUT", "/ranking", { items: pictures.length, name });
    this.#limit = this.#ranking.flashes + this.options.mostShowings * pictures.length;
  }

  /** Unreadable pictures are never seen, so they are handed out first each time. More are asked for instead. */
  async #search(stage) {
    const [{ session }, { name, pictures }] = [stage, this.#library];
    const isOurs = async () => {
      const ranking = await stage.during(session.call("GET", "/ranking?limit=0"));
      if (ranking.name === name) return (this.#ranking = ranking);
      return this.#fail("The session's ranking was ended or replaced elsewhere.");
    };
    if (!(await isOurs()) || this.done) return;
    const count = Math.min(SERIES, 2 * pictures.length, this.#limit - this.#ranking.flashes) + this.#unreadable.length;
    if (count > MOST_ASKED || this.#unreadable.length === pictures.length) return this.#fail("Too many pictures are unreadable.");
    const asked = { count, pace: this.options.picturePace / 1000, new: true };
    const { flashes } = await stage.during(session.call("POST", "/ranking/flashes", asked));
    // The field `wanted` is for a simulated person. It is no label, and the ranking never reads it.
    const shown = flashes.map(({ items: [item], marker }) => {
      const picture = pictures[item - 1];
      return { picture, marker, fields: picture.wanted ? { wanted: true } : undefined };
    });
    await this.#show(stage, shown);
    await stage.settle();
  }

  /** The fit goes on through a pause. One that is refused is followed by another series. */
  async #fit(stage) {
    stage.tell("That is enough. Fitting a model…", "");
    await stage.settle();
    this.#fitting ??= this.#fitModel(stage.session).catch((error) => {
      this.#fitting = null;
      this.#taught -= 1;
      throw error;
    });
    const model = await stage.during(this.#fitting);
    const [text, tone] = fitOutcome(model);
    this.#notes.unshift(text);
    this.tone = tone;
    if (!model.quality.above_chance) return this.#fail("Nothing was ranked, since that would be guessing.");
    this.usesModel = true;
    await this.begin(stage);
  }

  /** A model of `mixed-effects` holds all that it was pooled with, so the participant's latest is enough. */
  async #fitModel(session) {
    const [{ picturesDetector: detector }, { participant }] = [this.options, session.brief];
    const settings = { detector, early: false };
    if (detector !== "mixed-effects") return fit(session, settings);
    const { models } = participant ? await get(`/v1/models?participant=${encodeURIComponent(participant)}`) : { models: [] };
    const suits = (model) => model.detector === detector && model.task === "rapid series" && model.quality.above_chance;
    const earlier = models.find(suits);
    try {
      const model = await fit(session, { ...settings, prior: earlier ? [earlier.id] : [] });
      this.#notes.push(earlier ? "It is pooled with the earlier sessions." : "This participant has no earlier session to pool with.");
      return model;
    } catch (error) {
      if (!earlier || error.code !== "invalid") throw error;
      this.#notes.push(`It is not pooled. ${error.message}`);
      return fit(session, { ...settings, prior: [] });
    }
  }

  #fail(reason) {
    this.#notes.push(reason);
    [this.#failed, this.tone] = [true, "warn"];
  }
}
