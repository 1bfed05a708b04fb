// What a threshold should give, and what it has given, as the pages say it.

import { counted } from "./format.js";

/** A rate that somebody has chosen, in percent and not rounded to a whole one. */
export const share = (value) => `${+(100 * value).toPrecision(3)}%`;

const range = (ends) => ends.map((end) => `${Math.round(100 * end)}%`).join(" to ");

export function promised({ hit_rate, hit_interval, false_alarms, false_alarm_interval }, noun = "target") {
  const hits = `${Math.round(100 * hit_rate)}% of ${noun}s detected (${range(hit_interval)})`;
  return `Promised: ${hits}, and ${share(false_alarms)} false alarms (${range(false_alarm_interval)}).`;
}

export function seen(counts, noun = "target", other = "non-target") {
  const { targets, detected_targets: hits, nontargets, detected_nontargets: alarms } = counts;
  const percent = (part, all) => (all ? ` (${Math.round((100 * part) / all)}%)` : "");
  if (!(targets + nontargets)) return "";
  return (
    `Seen: ${hits} of ${counted(targets, noun)} detected${percent(hits, targets)}, ` +
    `and ${counted(alarms, "false alarm")} in ${counted(nontargets, other)}${percent(alarms, nontargets)}.`
  );
}
