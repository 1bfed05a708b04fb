// The last seconds of band-passed EEG, a page of channels at a time.

import { poll } from "../shared/api.js";
import { $, setOptions } from "../shared/dom.js";
import { median } from "../shared/format.js";
import { axis, colour, line, makePlot } from "./plot.js";

const SECONDS = 8;
const LANES = 16;
const GAP_SECONDS = 0.1;
const SCALES = [10, 20, 50, 100, 200, 500, 1000];

export class Traces {
  #channels = [];
  #times = [];
  #rows = [];
  #shown = [];
  #targets = [];
  #after = 0;
  #autoScale = 50;

  constructor(session) {
    this.draw = makePlot($("traces"), this.#options());
    $("trace-page").onchange = $("trace-scale").onchange = () => this.#show();
    session.on("restart", () => this.#clear([]));
    session.on("result", (result) => {
      if (session.kindOf(result.marker) === "target") this.#targets = [...this.#targets.slice(-99), result.time];
    });
    this.#clear([]);
    // The more channels, the more each answer costs the service, and so the longer the rest.
    const rest = () => (session.brief.state === "running" ? 0.15 + this.#channels.length / 400 : 1);
    poll(() => this.#fetch(session), rest);
  }

  async #fetch(session) {
    if (!session.online) return;
    const signal = await session.call("GET", `/signal?after=${this.#after}&seconds=${SECONDS}`);
    const otherStream =
      String(signal.channels) !== String(this.#channels) || signal.times[0] <= this.#times.at(-1);
    if (otherStream) this.#clear(signal.channels);
    this.#after = signal.next;
    signal.times.forEach((time, n) => {
      if (time - this.#times.at(-1) > GAP_SECONDS) this.#append(time - GAP_SECONDS, () => null);
      this.#append(time, (c) => signal.samples[c][n]);
    });
    const stale = this.#times.findIndex((time) => time >= this.#times.at(-1) - SECONDS);
    for (const values of [this.#times, ...this.#rows]) values.splice(0, stale);
    this.#show();
  }

  #append(time, valueOf) {
    this.#times.push(time);
    this.#rows.forEach((row, c) => row.push(valueOf(c)));
  }

  #clear(channels) {
    [this.#channels, this.#times, this.#rows, this.#after] = [channels, [], channels.map(() => []), 0];
    const firsts = channels.map((_, c) => c).filter((c) => c % LANES === 0);
    const label = (first) => `Channels ${first + 1}–${Math.min(first + LANES, channels.length)}`;
    setOptions(
      $("trace-page"),
      firsts.map((first) => [String(first), label(first)]),
    );
    $("trace-page").hidden = firsts.length < 2;
    this.#show();
  }

  #show() {
    const first = Number($("trace-page").value);
    const rows = this.#rows.slice(first, first + LANES);
    const scale = this.#scale(rows);
    this.#shown = this.#channels.slice(first, first + LANES);
    const inLane = (lane) => (value) => (value == null ? null : Math.max(-1, Math.min(1, value / scale)) - lane);
    const lanes = Array.from({ length: LANES }, (_, lane) => rows[lane]?.map(inLane(lane)) ?? []);
    this.draw(this.#times.length ? [this.#times.map((time) => time - this.#times.at(-1)), ...lanes] : null);
  }

  /** Return the microvolts between traces. The automatic scale moves only when it is well off. */
  #scale(rows) {
    const wanted = 8 * median(rows.map((row) => median(row.map(Math.abs))));
    if (wanted > 0 && Math.abs(Math.log2(wanted / this.#autoScale)) > 0.9) {
      const decade = 10 ** Math.floor(Math.log10(wanted));
      const step = [1, 2, 5, 10].find((n) => 1.6 * n * decade >= wanted);
      this.#autoScale = Number((step * decade).toPrecision(1));
    }
    const fixed = SCALES.map((scale) => [String(scale), `${scale} µV`]);
    setOptions($("trace-scale"), [["", `Auto: ${this.#autoScale} µV`], ...fixed]);
    return Number($("trace-scale").value) || this.#autoScale;
  }

  #options() {
    const short = (name) => (name.length > 7 ? `${name.slice(0, 6)}…` : name);
    return {
      scales: { x: { time: false, range: [-SECONDS, 0] }, y: { range: () => [0.3 - this.#shown.length, 0.7] } },
      axes: [
        axis({
          size: 24,
          incrs: [1, 2, 4],
          values: (_, ticks) => ticks.map((tick) => (tick ? `−${-tick} s` : "now")),
        }),
        axis({
          size: 54,
          grid: { show: false },
          splits: () => this.#shown.map((_, lane) => -lane),
          values: () => this.#shown.map(short),
        }),
      ],
      series: [{}, ...Array.from({ length: LANES }, () => ({ ...line("trace", 1), pxAlign: 0 }))],
      hooks: { drawAxes: [(plot) => this.#markTargets(plot)] },
    };
  }

  #markTargets(plot) {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.fillStyle = colour("target")();
    ctx.globalAlpha = 0.55;
    for (const ago of this.#targets.map((time) => time - this.#times.at(-1))) {
      if (ago >= -SECONDS && ago <= 0)
        ctx.fillRect(plot.valToPos(ago, "x", true), bbox.top, 1.5 * devicePixelRatio, bbox.height);
    }
    ctx.restore();
  }
}
