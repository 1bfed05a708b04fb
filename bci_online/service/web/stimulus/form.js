// The form that chooses a task: which fields apply, and what the session says they should start as.
// The session keeps it for each person.

import { get } from "../shared/api.js";
import { $, setOptions, setText } from "../shared/dom.js";
import { counted, isFresh, modelFacts } from "../shared/format.js";
import { DEFAULT_KEYS } from "./keyboard.js";

const LANGUAGE_NAMES = new Intl.DisplayNames("en", { type: "language" });

export const fields = $("form").elements;
fields.keys.defaultValue = DEFAULT_KEYS;
const isKept = ({ name, type }) => name && name !== "warned" && !["file", "textarea"].includes(type);
const KEYBOARD = ["keys", "language", "language_model", "actions", "attending", "confidence"];
let keyboardBasis = ""; // What the session said of the keys when it was last asked.

let labTasks = []; // The tasks for which the data folder has a model of a named person.

export function readForm() {
  const read = ({ type, value, checked }) => (type === "checkbox" ? checked : type === "number" ? +value : value);
  const values = Object.fromEntries([...fields].map((field) => [field.name, read(field)]));
  return { ...values, task: fields.task.value };
}

/** Hide the fields of other tasks, and turn them off so that the browser does not check them. */
export function showFields() {
  const reuses = Boolean(fields[fields.task.value === "type" ? "reuse" : `${fields.task.value}Reuse`]?.checked);
  for (const part of document.querySelectorAll("[data-tasks]")) {
    const applies = part.dataset.tasks.split(" ").includes(fields.task.value);
    const isLab = part.contains(fields.lab);
    part.hidden = !applies || (reuses && (isLab || part.contains(fields.keep))) || (isLab && !hasLab());
    for (const input of part.querySelectorAll("input, select, textarea")) input.disabled = part.hidden;
  }
}

/** Fill the form in for the present person: as they left it, but with keys that the session has got since. */
export async function restoreForm(session) {
  const [{ options }, { typing }] = await Promise.all(["/page/form", "/selection"].map((at) => session.call("GET", at)));
  await offerKeyboard(typing);
  const before = readForm();
  for (const field of [...fields].filter((field) => isKept(field) && field.name in options)) {
    const value = options[field.name];
    if (field.type === "radio") field.checked = field.value === value;
    else field[field.type === "checkbox" ? "checked" : "value"] = value;
  }
  if (!fields.task.value) fields.task.value = before.task;
  if (options.keyboardBasis !== keyboardBasis) await offerKeyboard(typing);
}

export function keepForm(session) {
  const values = readForm();
  const kept = [...fields].filter(isKept).map(({ name }) => [name, values[name]]);
  const options = { ...Object.fromEntries(kept), keyboardBasis };
  return session.call("PUT", "/page/form", { sitting: session.brief.sitting, options });
}

/** Start from the person's own keys and language, if they have any. */
async function offerKeyboard(settings) {
  const { languages } = await get("/v1/languages");
  keyboardBasis = JSON.stringify(KEYBOARD.map((key) => settings?.[key])).slice(-900);
  const named = languages.map((code) => [code, LANGUAGE_NAMES.of(code)]).sort((a, b) => a[1].localeCompare(b[1]));
  setOptions(fields.language, [...named, ["", "None"]]);
  fields.language.value = settings?.keys ? (settings.language ?? "") : "en";
  if (!settings?.keys) return;
  fields.keys.value = settings.keys;
  fields.handsFree.checked = settings.actions.length > 0;
  fields.attending.checked = settings.attending;
  fields.confidence.value = +(100 * settings.confidence).toFixed(1);
}

/** Offer to type with the active model, and return it. That is the default if it is fresh, well, and suits. */
export async function offerModel(session) {
  const { model: id, health, participant } = session.brief;
  $("active-model").hidden = !id;
  if (!id) return void (fields.reuse.checked = false);
  const [model, { warning_codes: codes }] = await Promise.all([get(`/v1/models/${id}`), session.call("GET")]);
  const sound = model.quality.above_chance && health?.state !== "unwell";
  const theirs = !model.participant === !participant && !codes.includes("other_participant");
  fields.reuse.checked = isFresh(model) && sound && theirs && !taskWarning(model, "speller");
  setText($("active-model-text"), `Skip the cued letters, and use the active model (${modelFacts(model)})`);
  return model;
}

/** Say so if a model was calibrated on another task than the `wanted` one. */
export function taskWarning(model, wanted) {
  if (!wanted || !model?.task || model.task === wanted) return "";
  return (
    `The active model was calibrated on another task (${model.task}), whose response differs. ` +
    "It may work poorly here, and be too sure. Calibrate for this task first."
  );
}

export async function offerEarlierTrials(session) {
  const { state, targets, nontargets, participant, same_source } = await session.call("GET", "/calibration");
  const whose = `${participant ? `${participant}’s` : "the"} ${state === "paused" ? "paused" : "last"} calibration`;
  $("earlier").hidden = targets + nontargets === 0;
  fields.keep.checked = state === "collecting" && same_source;
  setText($("earlier-text"), `Add to the ${counted(targets + nontargets, "trial")} of ${whose}, instead of discarding them`);
}

/** Look for models that a calibration could build on. A session's own priors, or another detector, rule that out. */
export async function findLab(session) {
  const [{ models }, { calibration }] = await Promise.all([get("/v1/models"), session.call("GET", "/settings")]);
  const isFree = !calibration.prior.length && ["robust-lmm", "auto"].includes(calibration.detector);
  labTasks = isFree ? models.filter(({ participant }) => participant).map(({ task }) => task) : [];
}

const hasLab = () => labTasks.includes(fields.task.value === "calibrate-oddball" ? "oddball" : "speller");

export const usesLab = ({ lab }) => lab && !fields.lab.disabled;
