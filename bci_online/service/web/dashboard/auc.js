// An AUC with its interval, as marks on a bar from chance to perfect.

import { el } from "../shared/dom.js";

const place = (auc) => Math.max(0, 200 * (auc - 0.5));

export function aucMarks(auc, [low, high]) {
  return [
    el("span", { style: `left: ${place(low)}%; width: ${place(high) - place(low)}%` }),
    el("i", { style: `left: ${place(auc)}%` }),
  ];
}
