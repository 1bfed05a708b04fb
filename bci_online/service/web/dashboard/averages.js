// The mean target and non-target epochs of one channel.

import { poll } from "../shared/api.js";
import { $, setOptions, setText } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { axis, line, makePlot } from "./plot.js";

const USUAL_CHANNELS = ["pz", "cpz", "cz"];

export function showAverages(session) {
  let averages = { channels: [] };
  let stale = false;
  const draw = makePlot(
    $("averages"),
    plotOptions(() => (averages.unit === "uV" ? " µV" : "")),
  );
  const refresh = async () => {
    if (!stale || !session.online) return;
    stale = false;
    averages = await session.call("GET", "/averages");
    show(averages, draw);
  };
  $("average-channel").onchange = () => show(averages, draw);
  for (const type of ["state", "result"]) session.on(type, () => (stale = true));
  poll(refresh, () => 1.5 + averages.channels.length / 50);
}

function show({ channels, times, target, nontarget, targets, nontargets }, draw) {
  const select = $("average-channel");
  const usual = USUAL_CHANNELS.map((name) => channels.find((channel) => channel.toLowerCase() === name)).find(
    Boolean,
  );
  setOptions(
    select,
    channels.map((name) => [name, name]),
    usual,
  );
  select.hidden = !channels.length;
  const mean = (rows, count) => (count ? rows[select.selectedIndex] : times.map(() => null));
  draw(channels.length ? [times, mean(nontarget, nontargets), mean(target, targets)] : null);
  setText($("average-targets"), counted(targets, "target"));
  setText($("average-nontargets"), counted(nontargets, "non-target"));
}

function plotOptions(unit) {
  const labelled = (factor, suffix) => (_, ticks) =>
    ticks.map((tick) => `${+(factor * tick).toPrecision(4)}${suffix()}`);
  return {
    scales: { x: { time: false } },
    axes: [
      axis({ size: 24, space: 64, values: labelled(1000, () => " ms") }),
      axis({ size: 54, values: labelled(1, unit) }),
    ],
    series: [{}, line("nontarget", 2), line("target", 2.5)],
  };
}
