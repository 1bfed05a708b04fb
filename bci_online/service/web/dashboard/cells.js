// What the tables of models and of recordings have in common.

import { el } from "../shared/dom.js";

export const personCell = ({ participant, note }) =>
  el("td", { class: "person" }, participant ?? "–", note && el("div", { class: "soft" }, note));

export const downloadLink = (href, name) =>
  el("a", { class: "button", href, download: "", "data-key": `get ${name}`, "aria-label": `Download ${name}` }, "Download");
