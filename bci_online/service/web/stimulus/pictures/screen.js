// Shows a rapid series on a canvas. Each picture stays until the next, since a gap between them would flicker.

import { $ } from "../../shared/dom.js";
import { drawWithin } from "./library.js";

const DECODED_AT_ONCE = 4;
const MOST_EXAMPLES = 9;

export class Screen {
  element = $("picture");
  /** The pictures that this browser could not decode. */
  unreadable = new Set();
  #pen = this.element.getContext("2d");
  #bitmaps = new Map();

  /** Decode the pictures of the next series in place of the last, so that nothing is decoded while it runs. */
  async prepare(pictures) {
    this.release();
    const bitmaps = this.#bitmaps;
    const waiting = [...new Set(pictures)];
    const work = async () => {
      for (let picture; bitmaps === this.#bitmaps && (picture = waiting.pop()); )
        await picture.load().then(bitmaps.set.bind(bitmaps, picture), () => this.unreadable.add(picture));
    };
    await Promise.all(Array.from({ length: DECODED_AT_ONCE }, work));
  }

  release() {
    this.#bitmaps.forEach((bitmap) => bitmap.close());
    this.#bitmaps = new Map();
  }

  readable(pictures) {
    return pictures.filter((picture) => !this.unreadable.has(picture));
  }

  /** Show prepared pictures one after another. Each has its `marker`, and perhaps `fields`. */
  async run(stage, flashes, pace) {
    try {
      for (const { picture, marker, fields } of flashes)
        if (!this.unreadable.has(picture))
          await stage.flash(marker, (shown) => shown && this.show([picture]), pace / 2, pace, fields);
    } finally {
      this.show([]);
    }
  }

  /** Show prepared pictures side by side, or with none, a cross to look at. */
  show(pictures) {
    const [pen, side] = [this.#pen, this.element.width];
    const shown = this.readable(pictures).slice(0, MOST_EXAMPLES);
    const columns = Math.ceil(Math.sqrt(shown.length));
    const place = side / columns;
    const top = (side - place * Math.ceil(shown.length / columns)) / 2;
    pen.clearRect(0, 0, side, side);
    for (const [n, picture] of shown.entries())
      drawWithin(pen, this.#bitmaps.get(picture), place * (n % columns), top + place * Math.floor(n / columns), place);
    if (shown.length) return;
    pen.fillStyle = "#e8edf3";
    pen.fillRect(side / 2 - 10, side / 2 - 1, 20, 2);
    pen.fillRect(side / 2 - 1, side / 2 - 10, 2, 20);
  }
}
