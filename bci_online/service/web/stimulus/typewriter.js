// The typewriter: a quick calibration if one is needed, and then free typing. The service keeps the text.

import { sleep, unlessBug } from "../shared/api.js";
import { $, setText } from "../shared/dom.js";
import { counted, fitOutcome, fixed, percent } from "../shared/format.js";
import { itemLabels, markedText } from "../shared/text.js";
import { QuickCalibration } from "./calibration.js";
import { Grid } from "./grid.js";
import { Letters } from "./letters.js";
import { speakText } from "./output.js";
import { readPresence } from "./presence.js";
import { rest } from "./rest.js";

const FINISHED_SENTENCE = /[^.?!]+[.?!]$/;
const LAST_SENTENCE = /[^.?!\s][^.?!]*[.?!\s]*$/;
const INVITATION = "Look at the key or the word that you want, and count its flashes.";
const SENDING_SECONDS = 3;

export class Typewriter {
  display = $("grid");
  types = true;
  #calibration = null;
  #selecting = false; // Whether the service has our settings, and the page its text.
  #erasures = 0; // Presses of Backspace that wait for the letter under way.
  #stopped = false; // By the person's own key.
  #chosen = -1;
  #text = "";
  #textBefore = null; // What stood there when this run began.
  #seconds = 0;

  /** `settings` are those of the selections. */
  constructor(options, settings) {
    this.options = options;
    this.settings = settings;
    const { grid, keys, suggestions, actions } = this.settings;
    this.grid = new Grid(grid, itemLabels(this.settings, Array(suggestions).fill("")), suggestions, actions.length);
    this.letters = new Letters(this.grid, options, options.order === "planned");
    if (!options.reuse) this.#calibration = new QuickCalibration(this.letters, keys);
  }

  get usesModel() {
    return !this.#calibration || Boolean(this.#calibration.model);
  }

  get done() {
    return this.usesModel ? this.#stopped || this.#copied : this.#calibration.failed;
  }

  async begin({ session }) {
    this.#selecting = false;
    if (!this.usesModel) await session.call("DELETE", "/selection"); // Or the cued letters would be typed.
  }

  async step(stage) {
    if (!this.usesModel) return this.#calibration.step(stage);
    if (!this.#selecting) await this.#startSelecting(stage);
    const presence = await stage.during(readPresence(stage.session));
    this.#stopped = presence.state === "stopped";
    if (presence.state === "typing") return this.#typeOne(stage);
    if (this.#stopped) return;
    await rest(stage, this.grid, presence);
    this.#chosen = -1;
    stage.tell(this.#asking(INVITATION));
  }

  async #typeOne(stage) {
    const started = performance.now();
    await this.#erase(stage);
    const flashes = this.letters.flashes(stage);
    await this.letters.pause(stage, this.#chosen);
    try {
      this.#take(stage, await this.letters.choose(stage, flashes, this.options.mostRounds, () => this.#erasures > 0));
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
    const stopped = this.#stopped && "The person stopped the flashes.";
    return [stopped, this.#seconds ? typed : "Nothing was typed.", fitted].filter(Boolean).join(" ");
  }

  get tone() {
    return this.#stopped || !this.usesModel || this.#calibration?.model.warnings.length ? "warn" : "good";
  }

  /** What this run has added to the text, as the letters that `#compared` gives. */
  get #added() {
    return this.#compared(this.#text).slice([...(this.#textBefore ?? "")].length);
  }

  /** Return each character in lower case, by the rules of the language. Capitals would make ß two. */
  #compared(text) {
    const locale = /[İı]/.test(this.settings.keys) ? "tr" : "en";
    return [...text].map((character) => character.toLocaleLowerCase(locale).replace("ς", "σ"));
  }

  /** Return a text with each character as the key that types it. */
  #inKeys(text) {
    const keys = [...this.settings.keys];
    const [small, wanted] = [this.#compared(keys), this.#compared(text)];
    return [...text].map((each, n) => (keys.includes(each) ? each : (keys[small.indexOf(wanted[n])] ?? each))).join("");
  }

  get #copied() {
    const wanted = this.options.sentence.trim();
    return Boolean(wanted) && this.#correct >= [...wanted].length;
  }

  /** The characters that match the text to copy. Without one, those that the person has left standing. */
  get #correct() {
    const wanted = this.#compared(this.options.sentence.trim());
    const wrong = wanted.length ? this.#added.findIndex((letter, n) => letter !== wanted[n]) : -1;
    return wrong < 0 ? this.#added.length : wrong;
  }

  #pace() {
    return `${fixed((60 * this.#correct) / this.#seconds, 1)} correct characters a minute, pauses included`;
  }

  async #startSelecting(stage) {
    await stage.session.call("PUT", "/selection", this.settings);
    this.#show(await stage.session.call("GET", "/text"));
    if (this.#textBefore === null) await this.#arrive(stage.session);
    this.#selecting = true;
    stage.tell(this.#asking(INVITATION));
  }

  /** Start ends a stop. A rest goes on, unless the person has just attended to cued letters. */
  async #arrive(session) {
    const { state } = await readPresence(session);
    if (state !== "resting" || this.#calibration) await session.call("PATCH", "/presence", { state: "typing" });
    this.#textBefore = this.#text;
  }

  /** Have the service forget the flashes of an unfinished letter, which it might else type as a best guess. */
  async #dropLetter(stage) {
    this.#chosen = -1;
    const end = performance.now() + 1000 * SENDING_SECONDS;
    while (!stage.outbox.empty && performance.now() < end) await sleep(0.02);
    await stage.session.call("POST", "/selection/abandon");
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
    const { item, decided, confidence, flashes, text } = choice;
    const typed = decided || text !== this.#text;
    const how = `${decided ? "" : "a best guess, "}${percent(confidence)} after ${flashes} flashes`;
    stage.tell(this.#asking(typed ? `${this.grid.labels[item - 1]}: ${how}.` : "Nothing was chosen. Go on when you like."));
    const { keys, actions } = this.settings;
    const asked = decided && actions[item - 1 - [...keys].length] === "speak";
    const ended = this.options.speak && text.length > this.#text.length && FINISHED_SENTENCE.exec(text);
    const sentence = asked ? LAST_SENTENCE.exec(text) : ended;
    if (sentence) setText($("stage-note"), speakText(sentence[0], this.settings.language));
    this.#chosen = typed && item <= [...keys].length + actions.length ? item - 1 : -1; // A word's place is reused.
    this.#show(choice);
  }

  #asking(prompt) {
    return this.options.sentence.trim() ? `Copy: ${this.#inKeys(this.options.sentence)}` : prompt;
  }

  #show(state) {
    this.#text = state.text;
    $("typed").replaceChildren(markedText(state));
    this.grid.label(itemLabels(this.settings, state.suggestions));
  }
}
