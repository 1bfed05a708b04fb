// The session at a glance: its state, warnings, the tiles, and each channel's quality.

import { poll } from "../shared/api.js";
import { $, el, redraw, say, withCode } from "../shared/dom.js";
import { counted, fixed, milliseconds, whole } from "../shared/format.js";
import { otherWarnings } from "../shared/health.js";

const CHANNEL_TONES = { ok: "good", noisy: "warn", mains: "warn" };

export function showStatus(session) {
  session.on("status", (status) => {
    redraw($("warnings"), otherWarnings(status), (warnings) => warnings.map((warning) => el("li", {}, withCode(warning))));
    redraw($("readings"), tiles(status), (all) => all.map(tile));
    redraw($("channels"), status.eeg?.channels ?? [], (channels) => channels.map(channel));
  });
  session.on("state", ({ state, message }) => {
    say($("message"), state === "running" ? "" : message, state === "waiting" ? "warn" : "bad");
    document.body.className = state;
  });
  poll(
    async () => session.online && session.readStatus(),
    () => (session.online ? 1 : 0.1),
  );
}

function tiles(status) {
  const { latency } = status;
  return [
    ["Stream", status.eeg?.name ?? "None", status.eeg ? streamFacts(status.eeg, status.state) : "Waiting for EEG"],
    ["Stimuli", whole(status.results), stimulusFacts(status)],
    [
      "Latency in the service",
      latency ? milliseconds(latency.median) : "–",
      latency ? `Median · 99% within ${milliseconds(latency.p99)}` : "From an epoch's last sample to its score",
    ],
  ];
}

const joined = (...parts) => parts.filter(Boolean).join(" · ");

function streamFacts({ channels, rate, lag, gaps, lost_seconds: lost }, state) {
  if (state === "stalled") return "No samples are coming";
  return joined(
    channels.length && counted(channels.length, "channel"),
    `${whole(rate)} Hz`,
    lag != null && `lag ${Math.round(1000 * lag)} ms`,
    gaps ? `${counted(gaps, "gap")}, ${fixed(lost, 1)} s lost` : "no gaps",
  );
}

function stimulusFacts({ statuses, markers }) {
  const others = Object.values(markers.ignored).reduce((sum, count) => sum + count, 0);
  const counts = Object.entries(statuses).map(
    ([status, count]) => `${whole(count)} ${status.replaceAll("_", " ")}`,
  );
  const source = markers.stream ? `Listening to ${markers.stream}` : "No marker stream";
  return joined(...counts, others && counted(others, "other marker")) || source;
}

function tile([title, value, facts]) {
  const parts = [
    el("dt", {}, title),
    el("dd", { class: "value", title: value }, value),
    el("dd", { class: "soft" }, facts),
  ];
  return el("div", { class: "card" }, parts);
}

function channel({ name, quality, rms, mains_rms: mains }) {
  const title = `${name}: ${quality}, ${rms} µV RMS, mains ${mains} µV`;
  const reading = quality === "ok" ? `${fixed(rms, 0)} µV` : quality.replace("not_eeg", "not EEG");
  return el("li", { class: CHANNEL_TONES[quality] ?? "bad", title }, el("b", {}, name), el("span", {}, reading));
}
