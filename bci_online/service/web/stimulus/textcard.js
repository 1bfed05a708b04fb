// The session's text beside the form, and the buttons that copy, speak and clear it, there and on the stage.

import { unlessBug } from "../shared/api.js";
import { $, onPress, redraw, setText } from "../shared/dom.js";
import { markedText } from "../shared/text.js";
import { copyText, speakText } from "./output.js";

/** Keep the card current, and return a function that reads the text again. */
export function showText(session, language) {
  const show = ({ text, mended }) => {
    $("text-card").hidden = !text;
    redraw($("text"), { text, mended }, (state) => [markedText(state)]);
  };
  const refresh = () => session.online && session.call("GET", "/text").then(show, unlessBug);
  for (const [place, source] of [
    ["text", $("text")],
    ["stage", $("typed")],
  ]) {
    const note = $(`${place}-note`);
    onPress($(`${place}-copy`), async () => setText(note, await copyText(source)));
    onPress($(`${place}-speak`), () => setText(note, speakText(source.textContent, language())));
  }
  onPress($("text-clear"), () => {
    if (!confirm("Clear the text?")) return;
    session.call("DELETE", "/text").then(show, (error) => setText($("text-note"), error.message));
    $("begin").focus();
  });
  session.on("state", refresh);
  session.on("selection", () => !$("setup").hidden && refresh());
  return refresh;
}
