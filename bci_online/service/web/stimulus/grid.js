// The speller's grid (Farwell and Donchin, 1988).

import { $, el, setText } from "../shared/dom.js";

export class Grid {
  /** Draw a grid, such as "6x6", in place of the last. `labels` go row by row, and end with `actions` and `words`. */
  constructor(shape, labels, words = 0, actions = 0) {
    [this.rows, this.columns] = shape.split(/x/i).map(Number);
    const look = (fromEnd) => (fromEnd <= words ? "cell word" : fromEnd <= words + actions ? "cell word action" : "cell");
    this.cells = labels.map((_, index) => el("div", { class: look(labels.length - index) }));
    this.label(labels);
    $("grid").replaceChildren(...this.cells);
    $("grid").style = `--rows: ${this.rows}; --columns: ${this.columns}`;
    $("grid").classList.toggle("wide", words + actions > 0);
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

  /** Light some cells, and return the event's id. `pace` is in milliseconds. */
  flash(stage, kind, { cells, code }, pace) {
    const draw = (lit) => cells.forEach((index) => this.cells[index].classList.toggle("lit", lit));
    return stage.flash(`${kind}/${code}`, draw, pace / 2, pace);
  }

  /** Give one cell a look, and take it from all others. With the index -1, none has it. */
  mark(index, look) {
    this.cells.forEach((cell, n) => cell.classList.toggle(look, n === index));
  }

  /** Give a cell a look for so many seconds. */
  async highlight(stage, index, look, seconds) {
    this.mark(index, look);
    await stage.rest(seconds).finally(() => this.mark(-1, look));
  }
}
