// The detector and the priors of the calibration or, while there is none, of the next.

import { act } from "../shared/act.js";
import { get, unlessBug } from "../shared/api.js";
import { $, el, onPress, redraw, setOptions, setText } from "../shared/dom.js";
import { modelFacts, recordingName } from "../shared/format.js";

const LAB = "The lab: everybody whose model suits";

export function showPriors(session, settings, library, calibration) {
  let detectors = [];
  const change = (patch) => act($("calibration-note"), () => calibration.change(patch)).then(draw);
  const describe = (name) => {
    const [model, recording] = [library.model(name), library.recordings.find((each) => each.name === name)];
    if (model) return modelFacts(model);
    return name === "lab" ? LAB : recording ? `Recording of ${recordingName(recording)}` : null;
  };

  function chip([name, label, missing]) {
    const remove = el("button", { "data-key": `remove ${name}`, "aria-label": `Remove the prior ${label}` }, "Remove");
    const stays = (other) => other !== name && !calibration.status.missing_priors.includes(other);
    onPress(remove, () => change({ prior: calibration.choices.prior.filter(stays) }));
    return el("li", { class: missing && "bad" }, el("span", {}, label), remove);
  }

  /** What holds this calibration's own trials is no prior for it: it would make the stated AUC too good. */
  function offers({ prior }) {
    const taken = [...prior, ...calibration.status.own];
    const recordings = library.recordings.filter(({ active }) => !active).map(({ name }) => name);
    const names = ["lab", ...library.listed.map(({ id }) => id), ...recordings];
    return names.filter((name) => !taken.includes(name)).map((name) => [name, describe(name)]);
  }

  function draw() {
    const { choices, status } = calibration;
    if (!choices) return;
    setOptions($("detector"), [...new Set([...detectors, choices.detector])].map((name) => [name, name]));
    $("detector").value = choices.detector;
    setOptions($("prior"), [["", "Add a prior…"], ...offers(choices)]);
    $("prior").value = "";
    const isMissing = (name) => status.missing_priors.includes(name);
    const chips = choices.prior.map((name) => [name, isMissing(name) ? "One that has been deleted" : (describe(name) ?? name), isMissing(name)]);
    redraw($("priors"), chips, (all) => all.map(chip));
    const used = status.prior_people.length ? `It builds on ${[...status.prior_people].sort().join(", ")}.` : "No prior suits it.";
    setText($("prior-people"), choices.prior.length && status.auc != null ? used : "");
  }

  $("detector").onchange = ({ target }) => change({ detector: target.value });
  $("prior").onchange = ({ target }) => target.value && change({ prior: [...calibration.choices.prior, target.value] });
  for (const source of [settings, library, calibration]) source.addEventListener("change", draw);
  session.on("restart", () => get("/v1/detectors").then((answer) => (({ detectors } = answer), draw()), unlessBug));
}
