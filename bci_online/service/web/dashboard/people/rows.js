// A stored model and a recording, each with what can be done to it.

import { request } from "../../shared/api.js";
import { el, enable, onPress, withCode } from "../../shared/dom.js";
import { counted, fileSize, fixed, interval, modelName, priorPeople, recordingName, sentence, whole } from "../../shared/format.js";
import { aucMarks } from "../auc.js";

const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** `name` is what a screen reader adds to the label. `key` keeps the focus when the row is drawn again. */
const control = (tag, label, name, key, attributes = {}) =>
  el(tag, { class: "button", "aria-label": `${label} ${name}`, "data-key": `${key} ${name}`, ...attributes }, label);

function deleteButton(name, path, allowed, change) {
  const button = control("button", "Delete", name, "delete");
  enable(button, allowed);
  return onPress(button, () => confirm(`Delete ${name}? This cannot be undone.`) && change(() => request("DELETE", path)));
}

export function modelRow(model, session, change) {
  const { id, quality, channels, provenance } = model;
  const [name, path, active] = [`${modelName(model)} (${id})`, `/v1/models/${id}`, id === session.brief.model];
  const use = control("button", active ? "In use" : "Use", name, "use", { class: "use" });
  enable(use, !active);
  onPress(use, () => change(() => session.call("PUT", "/model", { id })));
  const people = priorPeople(model);
  const facts = joined(
    model.detector,
    `${counted(quality.targets, "target")} of ${whole(quality.targets + quality.nontargets)}`,
    `${counted(channels.length, "channel")}, ${whole(model.rate)} Hz`,
    provenance.parent && "adapted",
    people.length && `builds on ${people.join(", ")}`,
    model.note,
    id,
  );
  const bar = el("div", { class: "range", "aria-hidden": "true" }, aucMarks(quality.auc, quality.auc_interval));
  return el(
    "li",
    { "data-id": id },
    el("div", { class: "about" }, el("b", {}, modelName(model)), el("div", { class: "soft" }, facts)),
    el("div", { class: "quality", title: `95% interval ${interval(quality.auc_interval)}` }, el("b", {}, `AUC ${fixed(quality.auc)}`), bar),
    el(
      "div",
      { class: "row" },
      use,
      control("a", "Report", name, "report", { href: `${path}/report`, target: "_blank" }),
      control("a", "Download", name, "get", { href: `${path}/file`, download: "" }),
      deleteButton(name, path, !active, change),
    ),
    model.warnings.map((warning) => el("p", { class: "caveat" }, withCode(sentence(warning)))),
  );
}

export function recordingRow(recording, session, change) {
  const { name, bytes, active, note } = recording;
  const path = `/v1/recordings/${encodeURIComponent(name)}`;
  const waits = session.status?.recording === name && session.brief.state === "stalled";
  return el(
    "li",
    {},
    el("div", { class: "about" }, el("b", {}, recordingName(recording)), el("div", { class: "soft" }, joined(fileSize(bytes), note, name))),
    active && el("span", { class: `pill ${waits ? "warn" : "good"}` }, waits ? "Waiting for EEG" : "Being written"),
    el("div", { class: "row" }, control("a", "Download", name, "get", { href: `${path}/file`, download: "" }), deleteButton(name, path, !active, change)),
  );
}
