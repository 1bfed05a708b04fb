// The presets that ship with the service, and the one that the stream looks like.

import { act } from "../shared/act.js";
import { get, unlessBug } from "../shared/api.js";
import { $, el, enable, onPress, setText } from "../shared/dom.js";

const KINDS = { headset: "Headsets", sender: "Stimulus programs", task: "Tasks" };

export function showPresets(session, settings) {
  let presets = [];
  let [chosen, suggested] = [null, null];

  const apply = (name) => act($("setup-note"), () => settings.change({ presets: [name] }));

  async function list() {
    ({ presets } = await get("/v1/presets"));
    const group = ([kind, label]) =>
      el("optgroup", { label }, presets.filter((preset) => preset.kind === kind).map(({ name }) => el("option", {}, name)));
    $("preset").replaceChildren(el("option", { value: "" }, "Choose…"), ...Object.entries(KINDS).map(group));
  }

  function describeChoice() {
    const applied = Boolean(chosen && settings.now && includes(settings.now, chosen.settings));
    setText($("preset-summary"), chosen?.summary ?? "");
    setText($("apply-preset"), applied ? "Applied" : "Apply preset");
    enable($("apply-preset"), Boolean(chosen) && !applied);
  }

  async function choose() {
    chosen = $("preset").value ? await get(`/v1/presets/${$("preset").value}`) : null;
    describeChoice();
  }

  async function suggest({ eeg }) {
    if (!presets.length) await list();
    if (eeg?.preset !== suggested?.name) suggested = eeg?.preset && (await get(`/v1/presets/${eeg.preset}`));
    $("suggestion").hidden = !suggested || !settings.now || includes(settings.now, suggested.settings);
    if (suggested) setText($("apply-suggested"), `Apply ${suggested.name}`);
  }

  $("preset").onchange = () => act($("setup-note"), choose);
  settings.addEventListener("change", describeChoice);
  onPress($("apply-preset"), () => apply($("preset").value));
  onPress($("apply-suggested"), () => apply(suggested.name).then(() => $("preset").focus()));
  session.on("status", (status) => suggest(status).catch(unlessBug));
  describeChoice();
}

/** Tell whether the settings already hold all that a preset sets. */
function includes(settings, part) {
  if (typeof part !== "object" || Array.isArray(part)) return JSON.stringify(settings) === JSON.stringify(part);
  return Object.entries(part).every(([key, value]) => key === "version" || includes(settings?.[key], value));
}
