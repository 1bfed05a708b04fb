// Typed text and its keys, as the pages show them.

import { el } from "./dom.js";

const SYMBOLS = new Map([
  ["_", "␣"],
  ["<", "⌫"],
]);

export const keyLabel = (key) => SYMBOLS.get(key) ?? key;

/** Return a label for each item: the keys, those that act, and then the whole words on offer. */
export const itemLabels = ({ keys, actions }, suggestions) => [
  ...[...keys].map(keyLabel),
  ...actions.map((action) => action[0].toUpperCase() + action.slice(1)),
  ...suggestions,
];

/** Return the text as one element, with a mark on each letter that a later one has mended. */
export function markedText({ text, mended }) {
  const letters = [...text].map((letter, n) => (mended.includes(n) ? el("mark", { title: "Mended" }, letter) : letter));
  const node = el("span", {}, letters);
  node.normalize();
  return node;
}
