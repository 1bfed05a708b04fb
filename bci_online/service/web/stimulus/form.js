// The form that chooses a task: which fields apply, and what the session says they should start as.

import { get } from "../shared/api.js";
import { $, setOptions, setText } from "../shared/dom.js";
import { counted, fixed, isFresh, when } from "../shared/format.js";
import { DEFAULT_KEYS } from "./keyboard.js";

const LANGUAGE_NAMES = new Intl.DisplayNames("en", { type: "language" });

export const fields = $("form").elements;
fields.keys.value = DEFAULT_KEYS;

export function readForm() {
  const read = ({ type, value, checked }) => (type === "checkbox" ? checked : type === "number" ? +value : value);
  const values = Object.fromEntries([...fields].map((field) => [field.name, read(field)]));
  return { ...values, task: fields.task.value };
}

/** Hide the fields of other tasks, and turn them off so that the browser does not check them. */
export function showFields() {
  const reuses = fields.task.value === "type" && fields.reuse.checked;
  for (const part of document.querySelectorAll("[data-tasks]")) {
    const applies = part.dataset.tasks.split(" ").includes(fields.task.value);
    part.hidden = !applies || (reuses && part.contains(fields.keep));
    for (const input of part.querySelectorAll("input, select, textarea")) input.disabled = part.hidden;
  }
}

/** Start from the session's own keys and language, if it has any. */
export async function offerKeyboard(session) {
  const [{ languages }, { settings }] = await Promise.all([get("/v1/languages"), session.call("GET", "/selection")]);
  const named = languages.map((code) => [code, LANGUAGE_NAMES.of(code)]).sort((a, b) => a[1].localeCompare(b[1]));
  setOptions(fields.language, [...named, ["", "None"]]);
  fields.language.value = settings?.keys ? (settings.language ?? "") : "en";
  if (!settings?.keys) return;
  fields.keys.value = settings.keys;
  fields.handsFree.checked = settings.actions.length > 0;
  fields.attending.checked = settings.attending;
  fields.confidence.value = +(100 * settings.confidence).toFixed(1);
}

/** Offer to type with the active model. That is the default if it is fresh, well, and this participant's. */
export async function offerModel(session) {
  const { model: id, health } = session.brief;
  $("active-model").hidden = !id;
  if (!id) return void (fields.reuse.checked = false);
  const [model, { participant }] = await Promise.all([get(`/v1/models/${id}`), session.call("GET", "/settings")]);
  const sound = model.quality.above_chance && health?.state !== "unwell";
  fields.reuse.checked = isFresh(model) && sound && model.participant === participant;
  const facts = [model.participant, when(model.created), `AUC ${fixed(model.quality.auc)}`].filter(Boolean);
  setText($("active-model-text"), `Skip the cued letters, and use the active model (${facts.join(", ")})`);
}

export async function offerEarlierTrials(session) {
  const { state, targets, nontargets, participant, same_source } = await session.call("GET", "/calibration");
  const whose = `${participant ? `${participant}’s` : "the"} ${state === "paused" ? "paused" : "last"} calibration`;
  $("earlier").hidden = targets + nontargets === 0;
  fields.keep.checked = state === "collecting" && same_source;
  setText($("earlier-text"), `Add to the ${counted(targets + nontargets, "trial")} of ${whose}, instead of discarding them`);
}
