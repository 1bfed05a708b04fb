// One letter on the grid: asking for it, and flashing for a calibration or for a choice.

const SETTLE_SECONDS = 0.4; // The response to a cue must be over before the first flash.

export class Letters {
  /** The pace is in milliseconds, and the pauses in seconds. */
  constructor(grid, { flashPace, cuePause, letterPause }) {
    this.grid = grid;
    this.pace = flashPace;
    this.cuePause = cuePause;
    this.letterPause = letterPause;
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

  /** Show labelled flashes for the cued index, until the rounds are over or there are `enough()`. */
  async teach(stage, index, rounds, enough = () => false) {
    for (const code of this.grid.codes(rounds)) {
      if (enough()) break;
      await this.grid.flash(stage, this.grid.lights(code, index) ? "target" : "nontarget", code, this.pace);
    }
  }

  /** Flash until the service chooses, and return its selection. Return null if it is `abandoned()` before. */
  async choose(stage, rounds, abandoned = () => false) {
    const ids = [];
    // A selection bears the time of its last flash, which tells this letter's from an interrupted one's.
    const choice = () => {
      const latest = stage.session.selections.at(-1);
      return latest && ids.some((id) => stage.results.get(id)?.time === latest.time) ? latest : null;
    };
    for (const code of this.grid.codes(rounds)) {
      if (choice()) break;
      if (abandoned()) return null;
      ids.push(await this.grid.flash(stage, "flash", code, this.pace));
    }
    return stage.awaitAnswer(choice);
  }
}
