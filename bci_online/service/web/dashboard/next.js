// The one thing to do next for whoever wears the headset, worked out from the service's state alone.

import { act } from "../shared/act.js";
import { $, el, onPress, redraw, setText } from "../shared/dom.js";
import { counted, fixed, isFresh, modelName } from "../shared/format.js";
import { OF_THE_HEADSET, describesHeadset } from "../setup/headset-settings.js";
import { understandsNoMarker } from "../setup/panel.js";

const STAGES = ["Headset", "Participant", "Calibration", "Use"];
const TASKS_OF_MODELS = { speller: "type", errors: "errors", "rapid series": "pictures" };

export function showNextStep(session, settings, library, calibration) {
  const actions = {
    "Use no model": () => session.call("DELETE", "/model"),
    "Forget the last headset's channels": () => settings.change({ eeg: OF_THE_HEADSET }),
    "Enter a name": () => $("participant").focus(),
    "Use it": (id) => session.call("PUT", "/model", { id }),
    "Calibrate with it as the prior": (id) => calibration.start({ prior: [id] }),
    "The same, with the lab as the prior": () => calibration.start({ prior: ["lab"] }),
    "Calibrate with my own program": () => calibration.start(),
    "Go on collecting": () => calibration.resume(),
    "Fit the model": () => calibration.fit(),
  };
  const control = ([label, argument], place) => {
    const look = { "data-key": label, class: `button${place ? "" : " primary"}` };
    if (!actions[label]) return el("a", { ...look, href: stimulusPage(argument) }, label);
    return onPress(el("button", look, label), () => act($("next-note"), async () => void (await actions[label](argument))));
  };
  const draw = () => {
    const known = session.online && session.status && settings.now && calibration.status;
    $("next").hidden = !known;
    if (!known) return;
    const status = { ...session.status, ...session.brief };
    const [stage, title, text, ...offers] = nextStep(status, settings.now, library, calibration.status);
    setText($("next-title"), title);
    setText($("next-text"), text);
    redraw($("next-actions"), offers.filter(Boolean), (all) => all.map(control));
    redraw($("stages"), stage, () => STAGES.map((name) => el("li", { "aria-current": name === stage && "step" }, name)));
  };
  for (const type of ["state", "status"]) session.on(type, draw);
  for (const source of [settings, library, calibration]) source.addEventListener("change", draw);
}

function stimulusPage(task) {
  const query = new URLSearchParams(location.search);
  if (task) query.set("task", task);
  return `/stimulus${query.size ? `?${query}` : ""}`;
}

/** Return the stage, a title, a sentence, and the offers as [label, argument], the best first. */
function nextStep(status, settings, library, calibration) {
  return headsetStep(status, settings) ?? calibrationStep(calibration) ?? modelStep(status, library);
}

function headsetStep(status, settings) {
  const forget = describesHeadset(settings) && ["Forget the last headset's channels"];
  if (status.state === "error")
    return ["Headset", "Mend the set-up", "Nothing is scored until the fault above is mended.", status.model && status.eeg && ["Use no model"], forget];
  if (status.state === "stalled")
    return ["Headset", "Check the headset", "Its EEG has stopped. If it has gone for good, choose another under Set-up."];
  if (status.state !== "running")
    return ["Headset", "Connect a headset", "Choose its stream under Set-up, or start the simulator to try things out."];
  if (understandsNoMarker(status))
    return ["Headset", "Say which markers are targets", "None so far is a stimulus. They are listed under Set-up."];
  return null;
}

function calibrationStep({ state, targets, nontargets, can_fit: canFit, ready, same_source: same, advice }) {
  const [trials, fit] = [counted(targets + nontargets, "trial"), canFit && ["Fit the model"]];
  if (state === "fitting") return ["Calibration", "Wait for the fit", "The new model is put to use when it is done."];
  if (state === "paused" && same)
    return ["Calibration", "Finish the calibration", `It is paused after ${trials}.`, ["Go on collecting"], fit];
  if (state !== "collecting") return null;
  if (!(targets + nontargets))
    return ["Calibration", "Run your task", "Every stimulus that is marked as a target or a non-target is collected.", ["Open the stimulus page"]];
  return ["Calibration", ready ? "Fit the model" : "Keep going", `${trials} so far. ${advice}`, ready && fit];
}

function modelStep({ participant, model: id, health, warning_codes: codes }, library) {
  const { active } = library;
  const [last] = library.modelsOf(library.present);
  const who = participant ?? "this person";
  const lab = library.models.length > 0 && ["The same, with the lab as the prior"];
  const calibrate = [["Calibrate on the stimulus page"], ["Calibrate with my own program"], lab];
  const facts = (model) => `${modelName(model)}, with an AUC of ${fixed(model.quality.auc)}`;
  const again = (model) => ["Calibrate with it as the prior", model.id];
  if (id && !active) return ["Use", "The model is in use", ""];
  if (active && (health.state === "unwell" || !active.quality.above_chance) && String(health.faults) !== "decisions")
    return ["Calibration", "Check the electrodes, and calibrate again", "The model in use does not work.", ...calibrate];
  if (active && !(participant && codes.includes("other_participant"))) {
    const start = ["Open the stimulus page", TASKS_OF_MODELS[active.task]];
    if (isFresh(active)) return ["Use", `Ready for ${who}`, "Run a task on the stimulus page, or your own program.", start];
    const text = `The model in use is ${facts(active)}. A short calibration that builds on it allows for today's cap.`;
    return ["Use", "Go on, or calibrate for today", text, start, again(active)];
  }
  if (last) return ["Calibration", `Welcome back, ${who}`, `Their last model is ${facts(last)}.`, ["Use it", last.id], again(last)];
  if (!participant)
    return ["Participant", "Say who wears the headset", "Models and recordings keep the name. You may also go on without one.", ["Enter a name"], ...calibrate];
  return ["Calibration", `Calibrate ${who}`, "A few minutes of a task with known targets give the model.", ...calibrate];
}
