// Who wears the headset, and the note on this sitting.

import { act } from "../shared/act.js";
import { $, enable } from "../shared/dom.js";

const KEYS = ["participant", "note"];

export function showParticipant(settings) {
  const fields = $("person").elements;
  let saved = { participant: null, note: null };
  /** Only what the user has changed is sent, so that a note does not pass to the next person. */
  const edits = () => KEYS.map((key) => [key, fields[key].value.trim() || null]).filter(([key, text]) => text !== saved[key]);
  const showUnsaved = () => enable($("save-person"), edits().length > 0);
  $("person").oninput = showUnsaved;
  $("person").onsubmit = (event) => {
    event.preventDefault();
    act($("setup-note"), () => settings.change(Object.fromEntries(edits())));
  };
  settings.addEventListener("change", () => {
    for (const key of KEYS) if (settings.now[key] !== saved[key]) fields[key].value = settings.now[key] ?? "";
    saved = settings.now;
    showUnsaved();
  });
}
