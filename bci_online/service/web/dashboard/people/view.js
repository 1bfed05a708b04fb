// Everybody of whom the data folder holds anything: a list, and one person's models and recordings.

import { act } from "../../shared/act.js";
import { request } from "../../shared/api.js";
import { $, el, onPress, redraw, say, setText } from "../../shared/dom.js";
import { counted, fileSize } from "../../shared/format.js";
import { modelRow, recordingRow } from "./rows.js";
import { offerWithdrawal } from "./withdrawal.js";

const UNNAMED = "Without a name";

export function showPeople(session, library) {
  let chosen; // A name, or null for those without. Until the user chooses, it is whoever wears the headset.
  const everybody = () => [...library.people, ...(library.unnamed ? [library.unnamed] : [])];
  const shown = () => everybody().find(({ name }) => name === chosen) ?? library.present ?? everybody()[0];
  const recordingsOf = (person) =>
    library.recordings.filter(({ name }) => person.recordings.includes(name)).sort((a, b) => new Date(b.modified) - new Date(a.modified));

  /** Do something to the data folder, and draw what it holds afterwards. */
  const change = (action) =>
    act($("people-note"), async () => {
      await action();
      await library.refresh();
      if (!$("people-view").contains(document.activeElement)) $("person-name").focus();
    });

  function entry([name, facts, isShown]) {
    const look = { "data-key": `person ${name}`, "aria-current": isShown && "true" };
    const button = el("button", look, el("b", {}, name ?? UNNAMED), el("span", { class: "soft" }, facts));
    return el("li", {}, onPress(button, () => ((chosen = name), draw())));
  }

  function draw() {
    const person = shown();
    const brief = (each) => `${counted(library.modelsOf(each).length, "model")}, ${counted(each.recordings.length, "recording")}`;
    redraw($("known-people"), library.people.map(({ name }) => name), (names) => names.map((value) => el("option", { value })));
    if ($("people-view").hidden) return;
    redraw($("people"), everybody().map((each) => [each.name, brief(each), each === person]), (all) => all.map(entry));
    say($("models-warnings"), library.warnings.join(" "), "warn");
    $("nobody").hidden = Boolean(person);
    $("person-card").hidden = !person;
    if (!person) return;
    const [models, recordings] = [library.modelsOf(person), recordingsOf(person)];
    const { model: active, state } = session.brief;
    setText($("person-name"), person.name ?? UNNAMED);
    setText($("person-facts"), alsoHeld(person));
    setText($("recordings-total"), recordings.length ? fileSize(recordings.reduce((sum, { bytes }) => sum + bytes, 0)) : "");
    $("withdraw").hidden = person.name === null;
    redraw($("models"), [models, active], () => models.map((model) => modelRow(model, session, change)));
    redraw($("recordings"), [recordings, state], () => recordings.map((recording) => recordingRow(recording, session, change)));
  }

  async function upload(file) {
    const { id } = await request("POST", "/v1/models", file);
    await library.refresh();
    chosen = everybody().find(({ models }) => models.includes(id))?.name;
  }

  onPress($("upload"), () => $("model-file").click());
  $("model-file").onchange = ({ target }) => {
    const [file] = target.files;
    if (file) change(() => upload(file));
    target.value = "";
  };
  offerWithdrawal(library, shown, change);
  library.addEventListener("change", draw);
}

function alsoHeld({ sessions, calibrations, rankings, in_models: others, kept_for_return: kept, other_files: files }) {
  const parts = [
    sessions.length && `At the headset in ${sessions.join(", ")}`,
    calibrations.length && `calibration trials in ${calibrations.join(", ")}`,
    rankings.length && counted(rankings.length, "ranking"),
    others.length && `part of ${counted(others.length, "other model")}`,
    kept && "words and settings kept for their return",
    files.length && counted(files.length, "damaged file"),
  ];
  const text = parts.filter(Boolean).join(" · ");
  return text.charAt(0).toUpperCase() + text.slice(1);
}
