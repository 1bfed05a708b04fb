// Results as they arrive: a dot for each probability, and the newest few in a table.

import { poll } from "../shared/api.js";
import { $, el, redraw } from "../shared/dom.js";
import { fixed } from "../shared/format.js";
import { axis, colour, makePlot } from "./plot.js";

export const KEPT_SCORES = 150;
const LISTED = 4;
const KINDS = ["flash", "nontarget", "target"];

export function showScores(session) {
  const draw = makePlot($("scores"), plotOptions());
  let results = [];
  let shown = null;
  let person;
  session.on("restart", () => (results = []));
  session.on("state", ({ run, participant }) => {
    if (run && person !== undefined && participant !== person) results = [];
    if (run) person = participant;
  });
  session.on("result", (result) => (results = [...results.slice(1 - KEPT_SCORES), result]));
  const refresh = async () => {
    if (shown === results) return;
    shown = results;
    const kinded = results.map((result) => ({ ...result, kind: session.kindOf(result.marker) }));
    const scored = kinded.filter((result) => result.status === "ok");
    const dots = (kind) => scored.map((result) => (result.kind === kind ? result.probability : null));
    draw(scored.length ? [scored.map((result) => result.seq), ...KINDS.map(dots)] : null);
    redraw($("latest"), kinded.slice(-LISTED).reverse(), (latest) => latest.map(row));
  };
  poll(refresh, () => 0.12);
}

function row({ seq, marker, kind, status, score, probability, warning }) {
  const outcome =
    status === "ok"
      ? [el("td", {}, fixed(score)), el("td", {}, warning ? "⚠ " : "", fixed(probability))]
      : el("td", { colspan: 2, class: "soft" }, status.replaceAll("_", " "));
  return el(
    "tr",
    { title: warning },
    el("td", {}, seq),
    el("td", { class: `key ${kind}`, title: marker }, marker),
    outcome,
  );
}

function plotOptions() {
  const dots = (kind) => ({
    paths: () => null,
    points: { show: true, size: kind === "target" ? 7 : 5, width: 0, fill: colour(kind) },
  });
  return {
    scales: {
      x: { time: false, range: (_, first, last) => [first - 1, Math.max(last, first + 30) + 1] },
      y: { range: [-0.05, 1.05] },
    },
    axes: [
      axis({ size: 24, grid: { show: false } }),
      axis({ size: 34, label: "Probability", splits: [0, 0.5, 1] }),
    ],
    series: [{}, ...KINDS.map(dots)],
  };
}
