// The typewriter: a quick calibration if one is needed, and then free typing. The service keeps the text.

import { unlessBug } from "../shared/api.js";
import { $, setText } from "../shared/dom.js";
import { counted, fitOutcome, fixed, percent } from "../shared/format.js";
import { itemLabels, keyLabel, markedText } from "../shared/text.js";
import { QuickCalibration } from "./calibration.js";
import { Grid } from "./grid.js";
import { typingSettings } from "./keyboard.js";
import { Letters } from "./letters.js";
import { speakText } from "./output.js";

const FINISHED_SENTENCE = /[^.?!]+[.?!]$/;

export class Typewriter {
  display = $("grid");
  types = true;
  #calibration = null;
  #selecting = false; // Whether the service has our settings, and the page its text.
  #erasures = 0; // Presses of Backspace that wait for the letter under way.
  #chosen = -1;
  #text = "";
  #textBefore = null; // What stood there when this run began.
  #seconds = 0;

  /** `known` are the session's own selection settings, if it has any. */
  constructor(options, known) {
    this.options = options;
    this.settings = typingSettings(known, options);
    const { grid, keys, suggestions } = this.settings;
    this.grid = new Grid(grid, itemLabels(keys, Array(suggestions).fill("")), suggestions);
    this.letters = new Letters(this.grid, options);
    if (!options.reuse) this.#calibration = new QuickCalibration(this.letters, keys);
  }

  get usesModel() {
    return !this.#calibration || Boolean(this.#calibration.model);
  }

  get done() {
    return this.usesModel ? this.#copied : this.#calibration.failed;
  }

  async begin({ session }) {
    this.#selecting = false;
    if (!this.usesModel) await session.call("DELETE", "/selection"); // Or the cued letters would be typed.
  }

  async step(stage) {
    if (!this.usesModel) return this.#calibration.step(stage);
    if (!this.#selecting) await this.#startSelecting(stage);
    const started = performance.now();
    await this.#erase(stage);
    await this.letters.pause(stage, this.#chosen);
    try {
      this.#take(stage, await this.letters.choose(stage, this.options.mostRounds, () => this.#erasures > 0));
    } catch (error) {
      await this.#dropLetter(stage).catch(unlessBug);
      throw error;
    }
    this.#seconds += (performance.now() - started) / 1000;
    stage.tell(undefined, this.#pace());
    if (this.#erasures) await this.#dropLetter(stage);
  }

  press(key) {
    if (key === "Backspace" && this.#selecting) this.#erasures += 1;
  }

  outcome() {
    if (!this.usesModel) return this.#calibration.outcome();
    const fitted = this.#calibration && fitOutcome(this.#calibration.model)[0];
    const typed = `Typed ${counted(this.#correct, "character")} in ${fixed(this.#seconds, 0)} s: ${this.#pace()}.`;
    return [this.#seconds ? typed : "Nothing was typed.", fitted].filter(Boolean).join(" ");
  }

  get tone() {
    return !this.usesModel || this.#calibration?.model.warnings.length ? "warn" : "good";
  }

  /** What this run has added to the text, in capitals. */
  get #added() {
    return [...this.#text.toUpperCase()].slice([...(this.#textBefore ?? "")].length);
  }

  get #copied() {
    const wanted = this.options.sentence.trim();
    return Boolean(wanted) && this.#correct >= [...wanted].length;
  }

  /** The characters that match the text to copy. Without one, those that the person has left standing. */
  get #correct() {
    const wanted = [...this.options.sentence.trim().toUpperCase()];
    const wrong = wanted.length ? this.#added.findIndex((letter, n) => letter !== wanted[n]) : -1;
    return wrong < 0 ? this.#added.length : wrong;
  }

  #pace() {
    return `${fixed((60 * this.#correct) / this.#seconds, 1)} correct characters a minute, pauses included`;
  }

  async #startSelecting(stage) {
    await stage.session.call("PUT", "/selection", this.settings);
    this.#show(await stage.session.call("GET", "/text"));
    this.#textBefore ??= this.#text;
    this.#selecting = true;
    stage.tell(this.#asking("Look at the key or the word that you want, and count its flashes."));
  }

  /** Have the service forget the flashes of an unfinished letter, which it might else type as a best guess. */
  async #dropLetter(stage) {
    this.#chosen = -1;
    await stage.session.call("DELETE", "/selection");
    await stage.settle(); // The last flashes are still being scored, and would begin a new selection.
    await stage.session.call("PUT", "/selection", this.settings);
  }

  async #erase({ session }) {
    if (!this.#erasures) return;
    const { text } = await session.call("GET", "/text");
    const count = this.#erasures;
    this.#erasures = 0;
    this.#show(await session.call("PUT", "/text", { text: [...text].slice(0, -count).join("") }));
  }

  #take(stage, choice) {
    if (!choice) return;
    const { key, item, decided, confidence, flashes, text } = choice;
    const typed = decided || text !== this.#text;
    const how = `${decided ? "" : "a best guess, "}${percent(confidence)} after ${flashes} flashes`;
    stage.tell(this.#asking(typed ? `${keyLabel(key)}: ${how}.` : "Nothing was chosen. Go on when you like."));
    const sentence = this.options.speak && text.length > this.#text.length && FINISHED_SENTENCE.exec(text);
    if (sentence) setText($("stage-note"), speakText(sentence[0], this.settings.language));
    this.#chosen = typed && item <= [...this.settings.keys].length ? item - 1 : -1; // A word's place is reused.
    this.#show(choice);
  }

  #asking(prompt) {
    return this.options.sentence.trim() ? `Copy: ${this.options.sentence.toUpperCase()}` : prompt;
  }

  #show(state) {
    this.#text = state.text;
    $("typed").replaceChildren(markedText(state));
    this.grid.label(itemLabels(this.settings.keys, state.suggestions));
  }
}
