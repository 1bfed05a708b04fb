// What to flash next. A source has `take()`, which gives the cells to light, from 0, and the code for the marker.

import { shuffled } from "./random.js";

const AHEAD = 2; // Flashes in hand. More would follow the EEG less closely, so only a slow answer adds one.
const MOST_AHEAD = 10;

const asFlash = ({ items, marker }) => ({ cells: items.map((item) => item - 1), code: marker.split("/")[1] });

/** Every column and row once a round, never the same twice running. Codes number the columns, and then the rows. */
export class RowsAndColumns {
  #round = [];
  #last = null;

  constructor({ rows, columns }) {
    const cells = Array.from({ length: rows * columns }, (_, index) => index);
    this.lines = Array.from({ length: rows + columns }, (_, n) => ({
      cells: cells.filter((index) => n === index % columns || n === columns + Math.floor(index / columns)),
      code: n + 1,
    }));
  }

  take() {
    if (!this.#round.length) {
      do this.#round = shuffled(this.lines);
      while (this.#round[0] === this.#last);
    }
    return (this.#last = this.#round.shift());
  }
}

/** The service's plan for one selection, fetched while earlier flashes show. If it is late, the grid stays dark. */
export class Planned {
  static #ahead = AHEAD;
  static #asking = Promise.resolve(); // Shared, so that no request overtakes one of the selection before.
  #flashes = [];
  #taken = 0;
  #asked = 0;

  /** `pace` is in milliseconds. */
  constructor(stage, pace) {
    this.stage = stage;
    this.pace = stage.shownPace(pace) / 1000;
    this.#ask();
  }

  async take() {
    if (this.#taken && !this.#flashes.length) Planned.#ahead = Math.min(MOST_AHEAD, Planned.#ahead + 1);
    while (!this.#flashes.length) await this.stage.during(this.answered);
    this.#taken += 1;
    this.#ask();
    return this.#flashes.shift();
  }

  #ask() {
    this.answered = Planned.#asking.then(async () => {
      if (this.failure) throw this.failure;
      const wanted = { count: this.#taken + Planned.#ahead - this.#asked, pace: this.pace, new: !this.#asked };
      if (!wanted.count) return;
      this.#asked += wanted.count;
      const { flashes } = await this.stage.session.call("POST", "/selection/flashes", wanted);
      this.#flashes.push(...flashes.map(asFlash));
    });
    Planned.#asking = this.answered.catch((error) => (this.failure = error));
  }
}

/** Return so many flashes that are planned on no evidence, and so show all keys alike. It ends the selections. */
export async function evenPlan(stage, { rows, columns }, pace, count) {
  const { session } = stage;
  await session.call("PUT", "/selection", { grid: `${rows}x${columns}` });
  try {
    const wanted = { count, pace: stage.shownPace(pace) / 1000, new: true };
    return (await session.call("POST", "/selection/flashes", wanted)).flashes.map(asFlash);
  } finally {
    await session.call("DELETE", "/selection");
  }
}
