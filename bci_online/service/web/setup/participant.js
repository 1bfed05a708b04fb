// Who wears the headset, and the offer of their last model when they return.

import { $, enable, onPress, setText } from "../shared/dom.js";
import { fixed, isFresh, when } from "../shared/format.js";
import { act } from "../shared/act.js";

const KEYS = ["participant", "note"];

export function showParticipant(session, settings, models, calibration) {
  const fields = $("person").elements;
  let saved = { participant: null, note: null };
  let last = null;
  const offer = () => {
    const { participant } = saved;
    last = participant && models.all.find((model) => model.participant?.toLowerCase() === participant.toLowerCase());
    const busy = ["collecting", "fitting"].includes(session.brief.calibration);
    const active = last?.id === session.brief.model;
    $("returning").hidden = !last || busy || (active && isFresh(last));
    if (!last) return;
    $("use-last").hidden = active;
    const facts = `from ${when(last.created)}, with an AUC of ${fixed(last.quality.auc)}`;
    setText($("returning-text"), `The last model of ${participant} is ${facts}.${active ? " It is in use." : ""}`);
  };
  const typed = () => Object.fromEntries(KEYS.map((key) => [key, fields[key].value.trim() || null]));
  const showUnsaved = () => enable($("save-person"), KEYS.some((key) => typed()[key] !== saved[key]));
  $("person").oninput = showUnsaved;
  $("person").onsubmit = (event) => {
    event.preventDefault();
    act($("setup-note"), () => settings.change(typed()));
  };
  settings.addEventListener("change", () => {
    for (const key of KEYS) if (settings.now[key] !== saved[key]) fields[key].value = settings.now[key] ?? "";
    saved = settings.now;
    showUnsaved();
    offer();
  });
  models.addEventListener("change", offer);
  onPress($("use-last"), () => act($("setup-note"), () => models.use(last.id)));
  onPress($("prior-last"), () => calibration.start({ prior: last.id }));
}
