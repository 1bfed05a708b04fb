// The markers seen so far, and which of them are targets and non-targets.

import { act } from "../shared/act.js";
import { $, el, redraw, setText, toggleButton } from "../shared/dom.js";
import { whole } from "../shared/format.js";

const KINDS = { target: "Target", nontarget: "Non-target" };
const OUR_OWN = /^(target|nontarget|flash|select|dropped-frames)(\/|$)/;
const OVERFLOW = "(others)";

export function showMarkers(session, settings) {
  const mark = (text, kind) =>
    act($("setup-note"), async () => {
      await settings.change(({ markers }) => ({ markers: withMeaning(markers, text, kind) }));
      await session.readStatus();
    });

  function row([text, meaning]) {
    const buttons = Object.entries(KINDS).map(([kind, label]) =>
      toggleButton(label, `${label}: ${text}`, meaning === kind, () => mark(text, meaning === kind ? null : kind)),
    );
    const other = meaning && !KINDS[meaning] && el("span", { class: "soft" }, meaning);
    return el("li", {}, el("code", {}, text), other, el("span", { class: "soft count" }), buttons);
  }

  session.on("status", ({ markers: { seen, meanings } }) => {
    const foreign = Object.keys(seen).filter((text) => !OUR_OWN.test(text) && text !== OVERFLOW);
    foreign.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    redraw($("seen"), foreign.map((text) => [text, meanings[text]]), (rows) => rows.map(row));
    $("seen").querySelectorAll(".count").forEach((node, n) => setText(node, `${whole(seen[foreign[n]])}×`));
    setText($("seen-summary"), summary(seen, foreign.length));
  });
}

/** Return the marker settings in which `text` means `kind`, or with null, nothing. */
function withMeaning({ target, nontarget, map }, text, kind) {
  const list = (texts, own) => [...texts.filter((other) => other !== text), ...(kind === own ? [text] : [])];
  const rest = Object.entries(map).filter(([other]) => other !== text);
  return { target: list(target, "target"), nontarget: list(nontarget, "nontarget"), map: Object.fromEntries(rest) };
}

function summary(seen, foreign) {
  if (foreign) return "Say which is which. The target is what the person looks for, and is usually the rarer.";
  if (Object.keys(seen).length) return "Every marker so far is understood as it is.";
  return "None has come yet. Run your stimulus program, and its markers appear here. The stimulus page needs no set-up.";
}
