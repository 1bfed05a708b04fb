// The speller's grid (Farwell and Donchin, 1988). Its codes number the columns from 1, and then the rows.

import { $, el, setText } from "../shared/dom.js";
import { shuffled } from "./random.js";

export class Grid {
  /** Draw a grid, such as "6x6", in place of the last. `labels` go row by row, and end with so many `words`. */
  constructor(shape, labels, words = 0) {
    [this.rows, this.columns] = shape.split(/x/i).map(Number);
    this.cells = labels.map((_, index) => el("div", { class: index < labels.length - words ? "cell" : "cell word" }));
    this.label(labels);
    $("grid").replaceChildren(...this.cells);
    $("grid").style = `--rows: ${this.rows}; --columns: ${this.columns}`;
    $("grid").classList.toggle("wide", words > 0);
  }

  /** How many flashes show every row and column once. */
  get round() {
    return this.rows + this.columns;
  }

  label(labels) {
    this.labels = labels;
    this.cells.forEach((cell, index) => {
      setText(cell, labels[index]);
      cell.style.setProperty("--letters", [...labels[index]].length || 1);
    });
  }

  /** Tell whether a code lights the cell with this index, from 0. */
  lights(code, index) {
    return code === (index % this.columns) + 1 || code === Math.floor(index / this.columns) + this.columns + 1;
  }

  /** Yield every code once a round, never the same twice running. */
  *codes(rounds) {
    const all = Array.from({ length: this.round }, (_, n) => n + 1);
    for (let round = 0, order = []; round < rounds; round++) {
      const last = order.at(-1);
      do order = shuffled(all);
      while (order[0] === last);
      yield* order;
    }
  }

  /** Flash a row or a column, and return its event's id. `pace` is in milliseconds. */
  flash(stage, kind, code, pace) {
    const group = this.cells.filter((_, index) => this.lights(code, index));
    const draw = (lit) => group.forEach((cell) => cell.classList.toggle("lit", lit));
    return stage.flash(`${kind}/${code}`, draw, pace / 2, pace);
  }

  /** Give a cell a look for so many seconds. With the index -1, only wait. */
  async highlight(stage, index, look, seconds) {
    const cell = this.cells[index];
    cell?.classList.add(look);
    await stage.rest(seconds).finally(() => cell?.classList.remove(look));
  }
}
