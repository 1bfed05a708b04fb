// Numbers, dates and items, as the pages write them.

/** The speller's items, row by row. */
export const SPELLER_ITEMS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

export const whole = (value) => value.toLocaleString("en");
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const fixed = (value, digits = 2) => (value == null ? "–" : value.toFixed(digits));
export const percent = (share) => `${Math.floor(100 * share + 1e-9)}%`;
export const interval = ([low, high]) => `${fixed(low)} to ${fixed(high)}`;
export const milliseconds = (seconds) =>
  `${fixed(1000 * seconds, seconds < 0.001 ? 2 : seconds < 0.1 ? 1 : 0)} ms`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** Return what a fit gave, and the tone to say it in. */
export function fitOutcome(model) {
  const quality = `Fitted and active: AUC ${fixed(model.auc)} (95% interval ${interval(model.auc_interval)}).`;
  const priors = priorPeople(model);
  const basis = priors.length ? [`It builds on: ${priors.join(", ")}.`] : [];
  return [[quality, ...basis, ...model.warnings.map(sentence)].join(" "), model.warnings.length ? "warn" : "good"];
}

const DATES = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
export const when = (date) => DATES.format(new Date(date));

/** Tell whether a model is of this sitting. An older one was probably fitted before the cap was last put on. */
export const isFresh = ({ made }) => Boolean(made) && Date.now() - new Date(made) < 4 * 3600e3;

/** Call a model by its person, task and time. An upload may not tell when it was made. */
export const modelName = ({ participant, task, made }) =>
  [participant ?? "Unnamed", task, made ? when(made) : "uploaded, of unknown date"].filter(Boolean).join(" · ");

export const modelFacts = (model) => `${modelName(model)} · AUC ${fixed(model.quality.auc)}`;

export const recordingName = ({ participant, modified }) => `${participant ?? "Unnamed"} · ${when(modified)}`;

/** Return the people whom a model had as priors. */
export function priorPeople({ provenance }) {
  const priors = provenance.people.filter(({ own, withdrawn }) => !own && !withdrawn);
  const unnamed = new Set(priors.filter(({ participant }) => !participant).map(({ source }) => source)).size;
  return [...new Set(priors.flatMap(({ participant }) => participant ?? []).sort()), ...(unnamed ? [`${unnamed} unnamed`] : [])];
}

export function fileSize(bytes) {
  const power = Math.min(3, Math.max(1, Math.floor(Math.log10(bytes) / 3)));
  return `${fixed(bytes / 1000 ** power, power > 1 ? 1 : 0)} ${["kB", "MB", "GB"][power - 1]}`;
}
