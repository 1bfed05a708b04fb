// The form's fields for the person's own words and the model of sentences, and its check of the keys.

import { request, unlessBug } from "../shared/api.js";
import { $, say } from "../shared/dom.js";
import { fields, readForm } from "./form.js";
import { typingSettings } from "./keyboard.js";

const CHECKED = ["language", "words", "keys", "sentence"];

let owner; // The participant whose words the fields hold.
let checks = 0;

/** Show the session's own words and model. An edit stays, unless it was made for another participant. */
export async function offerWords(session) {
  const { participant } = session.brief;
  const now = await session.call("GET", "/selection");
  const typing = now.settings?.keys ? now.settings : now.typing;
  for (const [field, stored] of [
    [fields.words, (typing?.words ?? []).join(", ")],
    [fields.languageModel, typing?.language_model ?? ""],
  ]) {
    const edited = field.value !== field.defaultValue && owner === participant;
    field.defaultValue = stored;
    if (!edited) field.value = stored;
  }
  owner = participant;
}

/** Refuse keys that do not suit, or else give the session the settings. It keeps them if calibration fails. */
export async function prepareTyping(session, known) {
  await offerWords(session); // Another tab may have changed them.
  const options = readForm();
  const settings = typingSettings(known, options);
  await check(settings, options.sentence);
  if (settings.language_model) say($("keys-note"), "Loading the model of sentences…", "soft");
  await session.call("PUT", "/selection", settings).finally(() => say($("keys-note"), ""));
  return settings;
}

async function check(selection, text) {
  const turn = ++checks;
  try {
    const { untypable } = await request("POST", "/v1/keys/check", { selection, text: text.trim() });
    const note = untypable.length ? `The keys cannot type ${untypable.slice(0, 10).join(", ")}.` : "";
    if (turn === checks) say($("keys-note"), note, "warn");
  } catch (error) {
    if (turn === checks) say($("keys-note"), error.message, "bad");
    fields.keys.closest("details").open = true;
    throw error;
  }
}

$("form").addEventListener("change", ({ target }) => {
  const options = readForm();
  if (options.task === "type" && options.keys && CHECKED.includes(target.name))
    check(typingSettings(null, options), options.sentence).catch(unlessBug);
});
