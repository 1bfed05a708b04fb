// A yes or no at a chosen rate of false alarms: the trade-off, the chosen point, and how it has gone.
// It fills the card that it is given.

import { act } from "../shared/act.js";
import { poll } from "../shared/api.js";
import { promised, seen, share } from "../shared/decisions.js";
import { el, setOptions, setText } from "../shared/dom.js";
import { axis, colour, line, makePlot } from "./plot.js";

const RATES = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3];
const REST_SECONDS = 2;

export function showDecisions(session, card) {
  const rate = el("select", { id: "false-alarms", "aria-label": "Rate of false alarms" });
  const box = el("div", {
    id: "trade-off",
    class: "plot",
    role: "img",
    "data-empty": "The trade-off appears once there is a model.",
    "aria-label": "Share of targets detected against the rate of false alarms",
  });
  const [expected, outcome] = ["decisions-expected", "decisions-seen"].map((id) => el("p", { id }));
  const note = el("p", { id: "decisions-note", class: "note", role: "alert" });
  card.append(el("header", {}, el("h2", { id: "decisions-title" }, "Yes or no"), rate), box, expected, outcome, note);
  const draw = makePlot(box, plotOptions());
  let shown;

  const refresh = async (force = false) => {
    if (!session.online) return;
    const now = await session.call("GET", "/decisions");
    const rates = [...new Set([...RATES, now.false_alarms ?? RATES[0]])].sort((a, b) => a - b);
    setOptions(rate, [["", "No decisions"], ...rates.map((each) => [String(each), `${share(each)} false alarms`])]);
    if (force || now.false_alarms !== shown) rate.value = (shown = now.false_alarms) ?? "";
    card.hidden = !(now.trade_off.length || now.false_alarms);
    draw(now.trade_off.length ? series(now) : null);
    const idle = now.false_alarms ? now.warnings.join(" ") : "Choose a rate, and each result says whether it is detected.";
    setText(expected, now.expected ? promised(now.expected) : idle);
    setText(outcome, now.expected ? seen(now) : "");
  };
  rate.onchange = () =>
    act(note, async () => {
      try {
        await session.call("PATCH", "/settings", { false_alarms: Number(rate.value) || null });
      } finally {
        await refresh(true);
      }
    });
  poll(refresh, () => (session.online ? REST_SECONDS : 0.2));
}

function series({ trade_off: curve, expected }) {
  const others = curve.filter((point) => point.false_alarms !== expected?.false_alarms);
  const points = [...others, ...(expected ? [expected] : [])].sort((a, b) => a.false_alarms - b.false_alarms);
  const columns = [
    (point) => point.false_alarms,
    (point) => point.hit_interval[1],
    (point) => point.hit_interval[0],
    (point) => point.hit_rate,
    (point) => (point === expected ? point.hit_rate : null),
  ];
  return columns.map((column) => points.map(column));
}

function plotOptions() {
  const values = (_, splits) => splits.map(share);
  const edge = { ...line("target", 1), dash: [2, 4] };
  const chosen = { paths: () => null, points: { show: true, size: 11, width: 0, fill: colour("ink") } };
  return {
    scales: { x: { time: false, range: (_, __, most) => [0, most] }, y: { range: [0, 1.05] } },
    axes: [
      axis({ size: 24, label: "False alarms", values }),
      axis({ size: 44, label: "Targets detected", splits: [0, 0.5, 1], values }),
    ],
    series: [{}, edge, edge, line("target", 2), chosen],
  };
}
