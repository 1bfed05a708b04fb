// One letter on the grid: asking for it, and flashing for a calibration or for a choice.

import { Planned, RowsAndColumns, evenPlan } from "./flashes.js";

const SETTLE_SECONDS = 0.4; // The response to a cue must be over before the first flash.

export class Letters {
  #even = null;

  /** The pace is in milliseconds, and the pauses in seconds. Unless they are `planned`, rows and columns flash. */
  constructor(grid, { flashPace, cuePause, letterPause }, planned = false) {
    this.grid = grid;
    this.planned = planned;
    this.pace = flashPace;
    this.cuePause = cuePause;
    this.letterPause = letterPause;
  }

  /** Return the flashes for a choice. Call it before the pause, so that the first are there in time. */
  flashes(stage) {
    return this.planned ? new Planned(stage, this.pace) : new RowsAndColumns(this.grid);
  }

  /** Return the flashes of so many rounds for a cued letter. One plan serves all letters, since it favours none. */
  async #lesson(stage, rounds) {
    const length = rounds * this.grid.round;
    // No stop may cut this short, or its last request would remove the selection that the service has given back.
    if (this.planned) return (this.#even ??= await evenPlan(stage, this.grid, this.pace, length));
    const lines = new RowsAndColumns(this.grid);
    return Array.from({ length }, () => lines.take());
  }

  /** Ask for a letter, and start its selection. Return the letter's index. */
  async cue(stage, letter, progress) {
    const index = this.grid.labels.indexOf(letter);
    stage.tell(`Look at ${letter}, and count its flashes.`, progress);
    await this.grid.highlight(stage, index, "cued", this.cuePause - SETTLE_SECONDS);
    stage.mark(`select/${index + 1}`);
    await stage.rest(SETTLE_SECONDS);
    return index;
  }

  /** Leave time to find any letter, and start its selection. The last choice stays marked for half the time. */
  async pause(stage, chosen) {
    await this.grid.highlight(stage, chosen, "chosen", this.letterPause / 2);
    await stage.rest(this.letterPause / 2);
    stage.mark("select");
  }

  /** Cue a letter and show labelled flashes, until the rounds are over or there are `enough()`. */
  async teach(stage, letter, progress, rounds, enough = () => false) {
    const lesson = await this.#lesson(stage, rounds);
    const index = await this.cue(stage, letter, progress);
    for (const flash of lesson) {
      if (enough()) break;
      await this.grid.flash(stage, flash.cells.includes(index) ? "target" : "nontarget", flash, this.pace);
    }
  }

  /** Flash until the service chooses, and return its selection. Return null if it is `abandoned()` before. */
  async choose(stage, flashes, rounds, abandoned = () => false) {
    const ids = [];
    // A selection bears the time of its last flash, which tells this letter's from an interrupted one's.
    const choice = () => {
      const latest = stage.session.selections.at(-1);
      return latest && ids.some((id) => stage.results.get(id)?.time === latest.time) ? latest : null;
    };
    while (ids.length < rounds * this.grid.round && !choice()) {
      if (abandoned()) return null;
      ids.push(await this.grid.flash(stage, "flash", await flashes.take(), this.pace));
    }
    return stage.awaitAnswer(choice);
  }
}
