// The oddball task: one shape in five is a diamond, and never two in a row.

import { $ } from "../shared/dom.js";
import { counted, fixed } from "../shared/format.js";
import { shuffled } from "./random.js";

const TARGET_SHARE = 0.2;
const SHOWN_MILLISECONDS = 100;
const JITTER = 0.15; // Of the interval, so that no rhythm of the EEG stays in step with the shapes.
const READING_SECONDS = 3;

export class Oddball {
  display = $("shape");
  #left;

  constructor({ task, shapes, shapePace }) {
    this.usesModel = task === "oddball";
    this.pace = shapePace;
    this.targets = Math.round(TARGET_SHARE * shapes);
    const afterCircle = Array.from({ length: shapes - this.targets }, (_, n) => n < this.targets);
    this.#left = shuffled(afterCircle).flatMap((diamond) => (diamond ? [false, true] : [false]));
  }

  get done() {
    return !this.#left.length;
  }

  async begin(stage) {
    await stage.session.call("DELETE", "/selection"); // Shapes name no item, and would each be warned of.
    stage.tell("Keep your eyes on the cross, and count the diamonds.");
    await stage.rest(READING_SECONDS);
  }

  async step(stage) {
    const target = this.#left.shift();
    const draw = (shown) => this.display.classList.toggle(target ? "diamond" : "circle", shown);
    const interval = this.pace * (1 + JITTER * (2 * Math.random() - 1));
    await stage.flash(target ? "target" : "nontarget", draw, SHOWN_MILLISECONDS, interval);
  }

  outcome({ results, stopped }) {
    const count = stopped ? "" : `There were ${counted(this.targets, "diamond")}.`;
    const [diamonds, circles] = ["target", "nontarget"].map((marker) => meanProbability(results, marker));
    if (Number.isNaN(diamonds + circles)) return count;
    return `${count} Mean probability of target: ${fixed(diamonds)} for diamonds, ${fixed(circles)} for circles.`;
  }
}

function meanProbability(results, marker) {
  const scored = [...results.values()].filter((result) => result.marker === marker && result.status === "ok");
  return scored.reduce((sum, result) => sum + result.probability, 0) / scored.length;
}
