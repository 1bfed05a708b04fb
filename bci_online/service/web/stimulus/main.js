// The stimulus page: what happens before and after a task runs.

import { poll, unlessBug } from "../shared/api.js";
import { $, enable, say, setText } from "../shared/dom.js";
import { fitOutcome } from "../shared/format.js";
import { openSession } from "../shared/header.js";
import { otherWarnings, showHealth } from "../shared/health.js";
import { fit, startCalibration } from "./calibration.js";
import { offerPicture } from "./face.js";
import { CatchErrors } from "./errors.js";
import { fields, offerEarlierTrials, offerKeyboard, offerModel, readForm, showFields } from "./form.js";
import { Oddball } from "./oddball.js";
import { FindPictures } from "./pictures/task.js";
import { showPresence } from "./presence.js";
import { SpellerCalibration, Spelling } from "./speller.js";
import { Stage } from "./stage.js";
import { showText } from "./textcard.js";
import { Typewriter } from "./typewriter.js";
import { offerWords, prepareTyping } from "./words.js";

// A task with `next` ends with a fit, and suggests that task. A class may have two static functions:
// `calibrates(options)`, if it fits by itself, and `offer(session)`, to bring its own fields up to date.
const TASKS = {
  type: { Task: Typewriter },
  "calibrate-speller": { Task: SpellerCalibration, next: "spell" },
  spell: { Task: Spelling },
  "calibrate-oddball": { Task: Oddball, next: "oddball" },
  oddball: { Task: Oddball },
  errors: { Task: CatchErrors },
  pictures: { Task: FindPictures },
};
const UNSCORED_BY_DESIGN = ["ok", "no_model"];

// With a backlog, results that come while the tab is hidden are not missed.
const session = openSession(200);
const refreshText = showText(session, () => fields.language.value);
let busy = false;
let offeredFor = null; // The state that the form's offers were last made for.

const linked = new URL(location).searchParams.get("task");
if (Object.hasOwn(TASKS, linked)) fields.task.value = linked;
$("form").onchange = showForm;
$("form").addEventListener("invalid", ({ target }) => target.closest("details")?.toggleAttribute("open", true), true);
$("form").onsubmit = (event) => {
  event.preventDefault();
  if (!obstacle()) start(readForm());
};
session.on("state", () => makeOffers().catch(unlessBug).finally(showForm));
offerPicture();
showPresence(session);
showHealth(session, $("health"));
showHealth(session, $("stage-health"));
poll(showWarnings, () => 2);
showForm();
session.follow();

function calibrates(options) {
  const { Task, next } = TASKS[options.task];
  return options.task === "type" ? !options.reuse : (Task.calibrates?.(options) ?? Boolean(next));
}

/** Return why the chosen task cannot start, if it cannot. */
function obstacle() {
  const { state, message, model, calibration } = session.brief;
  if (state !== "running") return message;
  if (busy || !offeredFor || calibration === "fitting") return "One moment.";
  return model || calibrates(readForm()) ? null : "There is no model yet. Calibrate first.";
}

function showForm() {
  showFields();
  enable($("begin"), !obstacle());
  setText($("readiness"), obstacle() ?? session.brief.message);
}

/** Offers are made again only when their grounds change, so that they do not undo what the user has ticked. */
async function makeOffers(again = false) {
  const { model, calibration, health, participant } = session.brief;
  const grounds = JSON.stringify([participant, model, calibration, health?.state === "unwell"]);
  if (!session.online || busy || (grounds === offeredFor && !again)) return;
  const own = Object.values(TASKS).map(({ Task }) => Task.offer?.(session));
  own.push(offerWords(session));
  await Promise.all([offeredFor || offerKeyboard(session), offerModel(session), offerEarlierTrials(session), ...own]);
  offeredFor = grounds;
}

async function showWarnings() {
  if (session.online && !busy) say($("warnings"), otherWarnings(await session.call("GET")).join(" "), "warn");
}

async function start(options) {
  busy = true;
  showForm();
  try {
    let { settings } = await session.call("GET", "/selection");
    if (options.task === "type") settings = await prepareTyping(session, settings);
    try {
      await run(new Stage(session, new TASKS[options.task].Task(options, settings)), options);
    } finally {
      await restoreKeys(settings);
    }
  } catch (error) {
    unlessBug(error);
    report(error.message, "bad");
  } finally {
    busy = false;
    refreshText();
    await makeOffers(true).catch(unlessBug);
    showForm();
  }
}

async function run(stage, options) {
  const { next } = TASKS[options.task];
  if (calibrates(options)) await startCalibration(session, options.keep);
  await stage.run();
  if (!next) return report("", stage.task.tone ?? "good", stage);
  if (stage.stopped)
    return report("Stopped. The trials are kept: add to them here, or fit them on the dashboard.", "warn", stage);
  report("Fitting…", "soft", stage);
  const model = await fit(session);
  report(...fitOutcome(model), stage);
  if (model.quality.above_chance) fields.task.value = next;
}

/** Tasks replace the session's selection settings. A session that had keys gets them back. */
async function restoreKeys(settings) {
  if (settings?.keys && !(await session.call("GET", "/selection")).settings?.keys)
    await session.call("PUT", "/selection", settings);
}

function report(text, tone, stage) {
  const parts = [text, stage && describeLosses([...stage.results.values()]), stage?.task.outcome(stage)];
  say($("outcome-text"), parts.filter(Boolean).join(" ") || "Stopped.", tone);
  say($("timing"), ...(stage?.timing() ?? []));
  $("outcome").hidden = false;
  $("outcome").focus();
}

function describeLosses(results) {
  const lost = results.map(({ status }) => status).filter((status) => !UNSCORED_BY_DESIGN.includes(status));
  const statuses = [...new Set(lost)].join(", ");
  return lost.length && `${lost.length} of ${results.length} stimuli had no usable EEG (${statuses}).`;
}
