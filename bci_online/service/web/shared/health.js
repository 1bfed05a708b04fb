// The banner that says when the model has stopped working, with the likely cause and the remedy.

import { act } from "./act.js";
import { el, onPress, redraw } from "./dom.js";

const TITLES = { unwell: "The model has stopped working.", doubtful: "The model may not be working well." };
const RESTING = "Nothing is being chosen."; // The person may only be looking away.

const complaints = ({ health }) => health?.warnings ?? [];

/** Keep a node filled with the health's warnings. It is empty, and takes no room, while there are none. */
export function showHealth(session, node) {
  session.on("state", (brief) => {
    const { state, faults, suggested_offset: offset } = brief.health ?? {};
    const mayRest = String(faults) === "decisions";
    const title = mayRest ? RESTING : TITLES[state];
    node.className = `health note ${state === "unwell" && !mayRest ? "bad" : "warn"}`;
    redraw(node, [state, complaints(brief), offset], ([, warnings]) => {
      if (!warnings.length) return [];
      const remedy = offset == null ? [] : offerOffset(session, offset);
      const lines = warnings.map((warning) => el("p", {}, warning));
      const heading = faults[0] === "response" ? [] : [el("b", {}, title)]; // That warning leads with its verdict.
      return [...heading, ...lines, ...remedy];
    });
  });
}

function offerOffset(session, offset) {
  const note = el("p", { class: "note" });
  const button = el("button", { "data-key": "offset" }, `Set the markers' offset to ${offset} s`);
  const apply = async () => {
    await session.call("PATCH", "/settings", { markers: { offset } });
    return "The offset is set. This warning clears once the next stimuli show that it helps.";
  };
  return [onPress(button, () => act(note, apply)), note];
}

/** Return a status's warnings, but for those that the banner shows. */
export const otherWarnings = (status) => status.warnings.filter((_, n) => status.warning_codes[n] !== "health");
