// Says how well a run kept time, and what would improve it.

import { counted, milliseconds, whole } from "../shared/format.js";

const TOLERATED_DROPS = 0.01;
const TOLERATED_ERROR = 0.01;

/** Return the text, and the tone to say it in. */
export function describeTiming({ shown, dropped, period }, { precision, step }) {
  if (!shown) return [];
  const jerky = dropped > TOLERATED_DROPS * shown;
  const coarse = 2 * step > TOLERATED_ERROR / 2;
  const distant = precision - 2 * step > TOLERATED_ERROR;
  const parts = [
    `${whole(dropped)} of ${counted(shown + dropped, "frame")} dropped at ${Math.round(1000 / period)} Hz.`,
    jerky && "Close other programs, and turn off power saving.",
    `Stamps match the EEG's clock to within ${milliseconds(precision)}.`,
    coarse &&
      `This browser's timer counts in steps of ${milliseconds(step)}: turn off its protection against ` +
        "fingerprinting for this page, or use another browser.",
    distant && "Open this page on the service's computer, or over a wired network.",
  ];
  return [parts.filter(Boolean).join(" "), jerky || coarse || distant ? "warn" : "soft"];
}
