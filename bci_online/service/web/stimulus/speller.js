// The row-and-column speller (Farwell and Donchin, 1988). Codes 1-6 are the columns, and 7-12 the rows.

import { $, el, setText } from "../shared/dom.js";
import { SPELLER_ITEMS, percent } from "../shared/format.js";
import { shuffled } from "./random.js";

const SIDE = 6;
const CODES = Array.from({ length: 2 * SIDE }, (_, n) => n + 1);
const CUE_SECONDS = 2;
const SETTLE_SECONDS = 0.7;
const FEEDBACK_SECONDS = 1.2;
const VISIBLE_LETTERS = 30;

const cells = [...SPELLER_ITEMS].map((item) => el("div", { class: "cell" }, item));
$("grid").append(...cells);

/** Tell whether a code lights the cell with this index, from 0. */
const lights = (code, index) => code === (index % SIDE) + 1 || code === Math.floor(index / SIDE) + SIDE + 1;

/** Yield every code once a round, never the same twice running. */
function* codes(rounds) {
  for (let round = 0, order = []; round < rounds; round++) {
    const last = order.at(-1);
    do order = shuffled(CODES);
    while (order[0] === last);
    yield* order;
  }
}

function flash(stage, kind, code, pace) {
  const group = cells.filter((_, index) => lights(code, index));
  const draw = (lit) => group.forEach((cell) => cell.classList.toggle("lit", lit));
  return stage.flash(`${kind}/${code}`, draw, pace / 2, pace);
}

async function highlight(stage, index, look, seconds) {
  cells[index]?.classList.add(look);
  await stage.rest(seconds).finally(() => cells[index]?.classList.remove(look));
}

/** Ask for a letter, or with none for any, and start its selection. Return the letter's index, or -1. */
async function startLetter(stage, letter, progress) {
  const index = SPELLER_ITEMS.indexOf(letter);
  stage.tell(`Look at ${letter ?? "your next letter"}, and count its flashes.`, progress);
  await highlight(stage, index, "cued", CUE_SECONDS);
  stage.mark(letter ? `select/${index + 1}` : "select");
  await stage.rest(SETTLE_SECONDS);
  return index;
}

/** Labelled flashes while the person looks at given letters. */
export class SpellerCalibration {
  display = $("grid");
  #next = 0;

  constructor({ letters, rounds, flashPace }) {
    [this.letters, this.rounds, this.pace] = [letters.toUpperCase(), rounds, flashPace];
  }

  get done() {
    return this.#next === this.letters.length;
  }

  async step(stage) {
    const index = await startLetter(
      stage,
      this.letters[this.#next],
      `Letter ${this.#next + 1} of ${this.letters.length}`,
    );
    for (const code of codes(this.rounds))
      await flash(stage, lights(code, index) ? "target" : "nontarget", code, this.pace);
    setText($("typed"), this.letters.slice(0, ++this.#next).slice(-VISIBLE_LETTERS));
  }

  outcome() {
    return "";
  }
}

/** Unlabelled flashes until the service decides on a letter. With a text to copy, it ends with that text. */
export class Spelling {
  display = $("grid");
  #text = "";

  constructor({ copy, mostRounds, confidence, flashPace }) {
    [this.copy, this.rounds, this.pace] = [copy.toUpperCase(), mostRounds, flashPace];
    const flashes = { min_flashes: CODES.length, max_flashes: mostRounds * CODES.length };
    this.settings = { grid: `${SIDE}x${SIDE}`, confidence: confidence / 100, ...flashes };
  }

  get done() {
    return Boolean(this.copy) && this.#text.length === this.copy.length;
  }

  /** The settings are sent again only if the service has restarted, since they reset its accuracy figures. */
  async begin({ session }) {
    const { run } = session.brief;
    if (run !== this.run) await session.call("PUT", "/selection", this.settings);
    this.run = run;
  }

  async step(stage) {
    const progress = this.copy
      ? `Letter ${this.#text.length + 1} of ${this.copy.length}`
      : "Backspace deletes a letter";
    await startLetter(stage, this.copy[this.#text.length], progress);
    const { item, decided, confidence, flashes } = await this.#choose(stage);
    const letter = SPELLER_ITEMS[item - 1];
    const how = `${percent(confidence)} after ${flashes} flashes`;
    stage.tell(decided ? `${letter}: ${how}.` : `Undecided: the best guess was ${letter}, at ${how}.`);
    if (decided || this.copy) this.#type(this.#text + (decided ? letter : "_"));
    await highlight(stage, decided ? item - 1 : -1, "chosen", FEEDBACK_SECONDS);
  }

  press(key) {
    if (key === "Backspace" && !this.copy) this.#type(this.#text.slice(0, -1));
  }

  outcome() {
    if (!this.#text) return "Nothing was spelled.";
    const right = [...this.#text].filter((letter, n) => letter === this.copy[n]).length;
    return `Spelled: ${this.#text}${this.copy ? ` (${right} of ${this.#text.length} right)` : ""}`;
  }

  /** A selection bears the time of its last flash, which tells this letter's from an interrupted one's. */
  async #choose(stage) {
    const ids = [];
    const choice = () => {
      const latest = stage.session.selections.at(-1);
      return latest && ids.some((id) => stage.results.get(id)?.time === latest.time) ? latest : null;
    };
    for (const code of codes(this.rounds)) {
      if (choice()) break;
      ids.push(await flash(stage, "flash", code, this.pace));
    }
    return stage.awaitAnswer(choice);
  }

  #type(text) {
    this.#text = text;
    setText($("typed"), text.slice(-VISIBLE_LETTERS));
  }
}
