// The plain 6x6 speller: a calibration of a set length, and spelling with no help from the language.

import { $, el } from "../shared/dom.js";
import { SPELLER_ITEMS, percent } from "../shared/format.js";
import { Grid } from "./grid.js";
import { Letters } from "./letters.js";

const SHAPE = "6x6";

const plainLetters = (options) => new Letters(new Grid(SHAPE, [...SPELLER_ITEMS]), options);
const showLetters = (text) => $("typed").replaceChildren(el("span", {}, text));

/** Labelled flashes while the person looks at given letters. */
export class SpellerCalibration {
  display = $("grid");
  #next = 0;

  constructor(options) {
    this.text = options.letters.toUpperCase();
    this.rounds = options.rounds;
    this.letters = plainLetters(options);
  }

  get done() {
    return this.#next === this.text.length;
  }

  async begin({ session }) {
    const { settings } = await session.call("GET", "/selection");
    if (settings?.keys) await session.call("DELETE", "/selection"); // Or the cued letters would be typed.
  }

  async step(stage) {
    const progress = `Letter ${this.#next + 1} of ${this.text.length}`;
    await this.letters.teach(stage, this.text[this.#next], progress, this.rounds);
    showLetters(this.text.slice(0, ++this.#next));
  }

  outcome() {
    return "";
  }
}

/** Unlabelled flashes until the service decides on a letter. With a text to copy, it ends with that text. */
export class Spelling {
  display = $("grid");
  usesModel = true;
  #begun = false;
  #text = "";
  #chosen = -1;

  constructor(options) {
    this.copy = options.copy.toUpperCase();
    this.rounds = options.mostRounds;
    this.letters = plainLetters(options);
    const { round } = this.letters.grid;
    const flashes = { min_flashes: round, max_flashes: this.rounds * round };
    this.settings = { grid: SHAPE, confidence: options.confidence / 100, ...flashes };
  }

  get done() {
    return Boolean(this.copy) && this.#text.length === this.copy.length;
  }

  /** The settings are sent again only if the session has lost them, since they reset its accuracy figures. */
  async begin(stage) {
    const { settings } = await stage.session.call("GET", "/selection");
    const stands = this.#begun && settings?.grid === SHAPE && !settings.keys;
    if (!stands) await stage.session.call("PUT", "/selection", this.settings);
    this.#begun = true;
    if (!this.copy) stage.tell("Look at your first letter, and count its flashes.", "Backspace deletes a letter");
  }

  async step(stage) {
    const { length } = this.#text;
    if (this.copy) await this.letters.cue(stage, this.copy[length], `Letter ${length + 1} of ${this.copy.length}`);
    else await this.letters.pause(stage, this.#chosen);
    const choice = await this.letters.choose(stage, this.letters.flashes(stage), this.rounds);
    const { item, decided, confidence, flashes } = choice;
    const letter = SPELLER_ITEMS[item - 1];
    const how = `${percent(confidence)} after ${flashes} flashes`;
    stage.tell(decided ? `${letter}: ${how}.` : `Undecided: the best guess was ${letter}, at ${how}.`);
    if (decided || this.copy) this.#type(this.#text + (decided ? letter : "_"));
    this.#chosen = decided ? item - 1 : -1;
    if (this.copy) await this.letters.grid.highlight(stage, this.#chosen, "chosen", this.letters.letterPause / 2);
  }

  press(key) {
    if (key === "Backspace" && !this.copy) this.#type(this.#text.slice(0, -1));
  }

  outcome() {
    if (!this.#text) return "Nothing was spelled.";
    const right = [...this.#text].filter((letter, n) => letter === this.copy[n]).length;
    return `Spelled: ${this.#text}${this.copy ? ` (${right} of ${this.#text.length} right)` : ""}`;
  }

  #type(text) {
    this.#text = text;
    showLetters(text);
  }
}
