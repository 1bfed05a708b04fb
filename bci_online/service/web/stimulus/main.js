// The stimulus page: the form that chooses a task, and what happens before and after it runs.

import { poll, unlessBug } from "../shared/api.js";
import { $, enable, say, setText } from "../shared/dom.js";
import { counted, fitOutcome } from "../shared/format.js";
import { openSession } from "../shared/header.js";
import { Oddball } from "./oddball.js";
import { SpellerCalibration, Spelling } from "./speller.js";
import { Stage } from "./stage.js";

const TASKS = {
  "calibrate-speller": { Task: SpellerCalibration, calibrates: true, next: "spell" },
  spell: { Task: Spelling },
  "calibrate-oddball": { Task: Oddball, calibrates: true, next: "oddball" },
  oddball: { Task: Oddball },
};
const UNSCORED_BY_DESIGN = ["ok", "no_model"];

const fields = $("form").elements;
// With a backlog, results that come while the tab is hidden are not missed.
const session = openSession(200);
let busy = false;

$("form").onchange = showForm;
$("form").onsubmit = (event) => {
  event.preventDefault();
  if (!obstacle()) start(TASKS[fields.task.value]);
};
session.on("state", () => {
  showForm();
  showEarlierTrials().catch(unlessBug);
});
poll(showWarnings, () => 2);
showForm();
session.follow();

/** Return why the chosen task cannot start, if it cannot. */
function obstacle() {
  const { state, message, model, calibration } = session.brief;
  if (busy || calibration === "fitting") return "One moment.";
  if (state !== "running") return message;
  return model || TASKS[fields.task.value].calibrates ? null : "There is no model yet. Calibrate first.";
}

function showForm() {
  for (const part of document.querySelectorAll("[data-tasks]")) {
    part.hidden = part.querySelector("input").disabled = !part.dataset.tasks
      .split(" ")
      .includes(fields.task.value);
  }
  enable($("begin"), !obstacle());
  setText($("readiness"), obstacle() ?? session.brief.message);
}

async function showWarnings() {
  if (session.online && !busy) say($("warnings"), (await session.call("GET")).warnings.join(" "), "warn");
}

async function showEarlierTrials() {
  if (!session.online) return;
  const { state, targets, nontargets } = await session.call("GET", "/calibration");
  $("earlier").hidden = targets + nontargets === 0;
  fields.keep.checked = state === "collecting";
  setText($("earlier-text"), `Add to the ${counted(targets + nontargets, "trial")} of the last calibration`);
}

async function start({ Task, calibrates, next }) {
  const values = [...fields].map(({ name, type, value }) => [name, type === "number" ? Number(value) : value]);
  const stage = new Stage(session, new Task(Object.fromEntries(values)));
  busy = true;
  showForm();
  try {
    if (calibrates) await startCalibration(fields.keep.checked);
    await stage.run();
    if (!calibrates) report(stage, "", "good");
    else if (stage.stopped)
      report(stage, "Stopped. The trials are kept: add to them here, or fit them on the dashboard.", "warn");
    else await fit(stage, next);
  } catch (error) {
    unlessBug(error);
    report(stage, error.message, "bad");
  } finally {
    busy = false;
    showForm();
    showEarlierTrials().catch(unlessBug);
  }
}

/** A calibration that was started elsewhere keeps its settings, unless its trials are to be dropped. */
async function startCalibration(keep) {
  const { state } = await session.call("GET", "/calibration");
  if (state === "collecting" && keep) return;
  if (state === "collecting") await session.call("DELETE", "/calibration");
  await session.call("POST", "/calibration", { resume: keep });
}

async function fit(stage, next) {
  report(stage, "Fitting…", "soft");
  const model = await session.call("POST", "/calibration/fit");
  report(stage, ...fitOutcome(model));
  if (model.quality.above_chance) fields.task.value = next;
}

function report(stage, text, tone) {
  const lost = [...stage.results.values()].filter(({ status }) => !UNSCORED_BY_DESIGN.includes(status));
  const statuses = [...new Set(lost.map(({ status }) => status))].join(", ");
  const losses = lost.length && `${lost.length} of ${stage.results.size} stimuli had no usable EEG (${statuses}).`;
  say($("outcome-text"), [text, losses, stage.task.outcome(stage)].filter(Boolean).join(" ") || "Stopped.", tone);
  say($("timing"), ...stage.timing());
  $("outcome").hidden = false;
  $("outcome").focus();
}
