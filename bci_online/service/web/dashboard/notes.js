// The page tells how things are by drawing them. Its only messages are refusals, and those do not linger.

import { say } from "../shared/dom.js";

/** Clear every refusal at the next press, and when the service, the person or the model is another. */
export function clearStaleNotes(session) {
  const clear = () => document.querySelectorAll("p.note[role=alert]:not(#message)").forEach((note) => say(note));
  const isFirstPress = ({ target, detail }) => detail < 2 && target.closest("button:not([aria-disabled=true]), nav a");
  document.addEventListener("click", (event) => isFirstPress(event) && clear(), { capture: true });
  let seen = "";
  session.on("state", ({ run, participant, model }) => {
    const now = JSON.stringify([run, participant, model]);
    if (now !== seen && run) clear();
    seen = now;
  });
}
