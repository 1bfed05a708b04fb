// The stimulus page: what happens before and after a task runs.

import { poll, unlessBug } from "../shared/api.js";
import { $, enable, say, setText } from "../shared/dom.js";
import { fitOutcome } from "../shared/format.js";
import { openSession } from "../shared/header.js";
import { otherWarnings, showHealth } from "../shared/health.js";
import { fit, startCalibration } from "./calibration.js";
import { offerPicture } from "./face.js";
import { CatchErrors } from "./errors.js";
import * as form from "./form.js";
import { Guard, OTHER_PERSON, TAB, isSound } from "./guard.js";
import { Oddball } from "./oddball.js";
import { FindPictures } from "./pictures/task.js";
import { showPresence } from "./presence.js";
import { SpellerCalibration, Spelling } from "./speller.js";
import { Stage } from "./stage.js";
import { showText } from "./textcard.js";
import { Typewriter } from "./typewriter.js";
import { offerWords, prepareTyping } from "./words.js";

const { fields, readForm } = form;

// `model` is the task of the calibration that a task's model should come from.
// A task with `next` ends with a fit, and suggests that task. A class may have two static functions:
// `calibrates(options)`, if it fits by itself, and `offer(session)`, to bring its own fields up to date.
const TASKS = {
  type: { Task: Typewriter, model: "speller" },
  "calibrate-speller": { Task: SpellerCalibration, next: "spell" },
  spell: { Task: Spelling, model: "speller" },
  "calibrate-oddball": { Task: Oddball, next: "oddball" },
  oddball: { Task: Oddball, model: "oddball" },
  errors: { Task: CatchErrors, model: "errors" },
  pictures: { Task: FindPictures, model: "rapid series" },
};
const LEAST_USED = 0.8; // A fit on a smaller share of the trials is warned of.

// With a backlog, results that come while the tab is hidden are not missed.
const session = openSession(200);
const refreshText = showText(session, () => fields.language.value);
let busy = false;
let activeModel = null;
let filledFor = null; // The sitting that the form has been filled in for.
let offeredFor = null; // The state that the form's offers were last made for.
let cutShort = null; // The sitting whose last task was ended by the change of participant.
let offering = Promise.resolve();
let linked = new URL(location).searchParams.get("task");

$("form").onchange = () => {
  showForm();
  if (filledFor === session.brief.sitting) form.keepForm(session).catch(unlessBug);
};
$("form").addEventListener("invalid", ({ target }) => target.closest("details")?.toggleAttribute("open", true), true);
$("form").onsubmit = (event) => {
  event.preventDefault();
  if (!obstacle()) start(readForm());
};
session.on("handover", () => filledFor !== null && forgetPerson());
session.on("state", () => makeOffers());
offerPicture(session);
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
  const { state, message, model, calibration, sitting, page_task: task } = session.brief;
  if (state !== "running") return message;
  if (task && task !== TAB) return "A task is open in another tab or window. Stop it there first.";
  if (busy || filledFor !== sitting || !offeredFor || calibration === "fitting") return "One moment.";
  return model || calibrates(readForm()) ? null : "There is no model yet. Calibrate first.";
}

function showForm() {
  form.showFields();
  const options = readForm();
  say($("model-note"), calibrates(options) ? "" : form.taskWarning(activeModel, TASKS[options.task].model), "warn");
  enable($("begin"), !obstacle());
  setText($("readiness"), obstacle() ?? session.brief.message);
}

/** Show nothing of the last person, and have the next read the warning for themselves. */
function forgetPerson() {
  offeredFor = null;
  $("form").reset();
  $("text-card").hidden = true;
  say($("warnings"));
  if (cutShort === filledFor) return; // The outcome tells of this very change.
  $("outcome").hidden = true;
  for (const id of ["outcome-text", "timing"]) say($(id));
}

/** One round of offers waits for the last, so that an old answer never overwrites a new one. */
function makeOffers(again = false) {
  return (offering = offering.then(() => offer(again).catch(unlessBug).catch(reportError).finally(showForm)));
}

/** Offers are made again only when their grounds change, so that they do not undo what the user has ticked. */
async function offer(again) {
  const { sitting, model, calibration, health } = session.brief;
  const grounds = JSON.stringify([sitting, model, calibration, health?.state === "unwell"]);
  if (!session.online || busy || (grounds === offeredFor && !again)) return;
  if (filledFor !== sitting) {
    await Promise.all([form.restoreForm(session), form.findLab(session)]);
    if (Object.hasOwn(TASKS, linked)) fields.task.value = linked;
    [filledFor, linked] = [sitting, null];
  }
  const own = Object.values(TASKS).map(({ Task }) => Task.offer?.(session));
  own.push(offerWords(session));
  [activeModel] = await Promise.all([form.offerModel(session), form.offerEarlierTrials(session), ...own]);
  offeredFor = grounds;
}

async function showWarnings() {
  if (session.online && !busy) say($("warnings"), otherWarnings(await session.call("GET")).join(" "), "warn");
}

async function start(options) {
  const guard = new Guard(session);
  const tell = (...outcome) => {
    if (guard.hasItsPerson) return report(...outcome);
    cutShort = guard.sitting;
    report(`Stopped. ${OTHER_PERSON}`, "warn");
  };
  busy = true;
  showForm();
  try {
    await guard.take();
    const { typing } = await session.call("GET", "/selection");
    const settings = options.task === "type" ? await prepareTyping(session, typing) : null;
    const task = new TASKS[options.task].Task(options, settings);
    await run(new Stage(session, task, guard, calibrates(options)), options, tell);
  } catch (error) {
    tell(guard.reasonFor(error).message, "bad");
  } finally {
    await guard.release();
    busy = false;
    refreshText();
    await makeOffers(true);
  }
}

async function run(stage, options, tell) {
  const { next } = TASKS[options.task];
  if (calibrates(options)) await startCalibration(session, options.keep, form.usesLab(options));
  await stage.run();
  if (stage.ending) return tell(`Stopped. ${stage.ending}`, "warn");
  if (!next) return tell("", stage.task.tone ?? "good", stage);
  if (stage.stopped)
    return tell("Stopped. The trials are kept: add to them here, or fit them on the dashboard.", "warn", stage);
  tell("Fitting…", "soft", stage);
  const model = await fit(session);
  const [text, tone] = fitOutcome(model);
  const [used, shown] = [model.quality.targets + model.quality.nontargets, stage.results.size];
  if (used >= LEAST_USED * shown) tell(text, tone, stage);
  else tell(`${text} It rests on only ${used} of the ${shown} trials.`, "warn", stage);
  if (model.quality.above_chance) fields.task.value = next;
}

function report(text, tone, stage) {
  const parts = [text, stage && describeLosses([...stage.results.values()]), stage?.task.outcome(stage)];
  say($("outcome-text"), parts.filter(Boolean).join(" ") || "Stopped.", tone);
  say($("timing"), ...(stage?.timing() ?? []));
  $("outcome").hidden = false;
  $("outcome").focus();
}

function describeLosses(results) {
  const lost = results.filter((result) => !isSound(result)).map(({ status }) => status);
  const statuses = [...new Set(lost)].join(", ");
  return lost.length && `${lost.length} of ${results.length} stimuli had no usable EEG (${statuses}).`;
}
