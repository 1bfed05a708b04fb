// A calibration's progress, and the buttons that start, fit and discard it.

import { get, poll, unlessBug } from "../shared/api.js";
import { $, enable, onPress, redraw, say, setOptions, setText } from "../shared/dom.js";
import { counted, fitOutcome, fixed, interval, whole } from "../shared/format.js";
import { aucMarks } from "./auc.js";

const STATES = {
  idle: ["Idle", ""],
  collecting: ["Collecting", "warn"],
  fitting: ["Fitting", "warn"],
  fitted: ["Fitted", "good"],
};

export function showCalibration(session, models) {
  const refresh = async () => show(await session.call("GET", "/calibration"));
  const act = async (method, route, body) => {
    say($("calibration-note"));
    try {
      const answer = await session.call(method, `/calibration${route}`, body);
      if (route === "/fit") say($("calibration-note"), ...fitOutcome(answer));
      await refresh();
    } catch (error) {
      unlessBug(error);
      say($("calibration-note"), error.message);
    }
  };
  const mayDiscard = () => $("targets").textContent === "0" || confirm("Discard the trials collected so far?");
  onPress($("start"), () => mayDiscard() && act("POST", "", choices()));
  onPress($("resume"), () => act("POST", "", { ...choices(), resume: true }));
  onPress($("fit"), () => act("POST", "/fit", choices()));
  onPress($("discard"), () => mayDiscard() && act("DELETE", ""));
  show({ state: "idle", targets: 0, nontargets: 0, advice: "" });
  session.on("state", () => session.online && refresh().catch(unlessBug));
  models.addEventListener("change", () => offerChoices(models.all).catch(unlessBug));
  poll(
    async () => session.brief.calibration === "collecting" && refresh(),
    () => 1,
  );
}

/** What is left at its default is not sent, so that the session's own settings hold. */
function choices() {
  return { detector: $("detector").value || undefined, prior: $("prior").value || undefined };
}

async function offerChoices(models) {
  const [{ detectors }, { recordings }] = await Promise.all([get("/v1/detectors"), get("/v1/recordings")]);
  setOptions($("detector"), [["", "Default"], ...detectors.map((name) => [name, name])]);
  setOptions($("prior"), [
    ["", "Default"],
    ...models.map(({ id, detector, quality }) => [id, `Model ${id} (${detector}, AUC ${fixed(quality.auc)})`]),
    ...recordings.map(({ name }) => [name, `Recording ${name}`]),
  ]);
}

function show(status) {
  const { state, auc, auc_interval: range, refused } = status;
  const [label, tone] = STATES[state];
  setText($("calibration-state"), label);
  $("calibration-state").className = `pill ${tone}`;
  setText($("targets"), whole(status.targets));
  setText($("nontargets"), whole(status.nontargets));
  setText($("auc"), fixed(auc));
  setText($("auc-interval"), range ? `95% interval ${interval(range)}` : "");
  redraw($("auc-range"), [auc, range], () => (range ? aucMarks(auc, range) : []));
  setText($("advice"), status.advice + (refused ? ` ${counted(refused, "trial")} had no usable EEG.` : ""));
  enable($("start"), state === "idle" || state === "fitted");
  enable($("resume"), state === "fitted");
  enable($("fit"), Boolean(status.can_fit));
  enable($("discard"), state === "collecting" || state === "fitted");
}
