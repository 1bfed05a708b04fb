// The LSL streams that are visible, with what looks wrong, and the choice of the EEG and the markers.

import { act } from "../shared/act.js";
import { get, poll } from "../shared/api.js";
import { $, el, enable, onPress, redraw, toggleButton, withCode } from "../shared/dom.js";
import { counted, whole } from "../shared/format.js";
import { OF_THE_HEADSET } from "./headset-settings.js";

const SURVEY_SECONDS = 2;

/** Keep the list current while a stream is missing, and return a function that looks again. */
export function showStreams(session, settings) {
  let streams = null;
  let due = false;

  const change = (patch) => act($("setup-note"), () => settings.change(patch));
  // A preset that was chosen before any headset is meant for this one. Otherwise it was for the last.
  const eegPatch = (stream) => ({ ...((session.status.eeg || session.brief.state === "error") && OF_THE_HEADSET), stream });

  function row(stream) {
    const { name, uid, role, warnings } = stream;
    const namesakes = streams.filter((other) => other.name === name && other !== stream);
    const ownId = stream.source_id && namesakes.every((other) => other.source_id !== stream.source_id);
    const id = !namesakes.length ? name : ownId ? stream.source_id : uid;
    const [section, open, label] =
      role === "markers"
        ? ["markers", session.status.markers.stream, "Markers"]
        : ["eeg", session.status.eeg?.name, "EEG"];
    const used = namesakes.length ? settings.now[section].stream === id : open === name && session.brief.state !== "stalled";
    const pick = () => !used && change(role === "markers" ? { markers: { stream: id } } : { eeg: eegPatch(id) });
    const button = role !== "other" && toggleButton(used ? "In use" : "Use", `Use ${id} as the ${label}`, used, pick);
    const about = el("div", {}, el("b", {}, name), el("div", { class: "soft" }, describe(stream)));
    return el("li", {}, about, button, warnings.map((warning) => el("p", { class: "caveat" }, withCode(warning))));
  }

  function draw() {
    const { status } = session;
    if (!status || !settings.now) return;
    const inUse = [status.eeg?.name, status.markers.stream, settings.now.eeg.stream, settings.now.markers.stream, status.state];
    redraw($("streams"), [streams, inUse], () => (streams ?? []).filter(isForeign).map(row));
    const receiving = Boolean(status.eeg) && status.state !== "stalled";
    $("first-steps").hidden = receiving || Boolean(streams?.some(({ role }) => role === "eeg"));
    $("no-markers").checked = settings.now.markers.stream?.toLowerCase() === "none";
  }

  async function look() {
    const missing = session.brief.state !== "running";
    if (!session.online || $("setup").hidden || !(due || missing)) return;
    due = false;
    enable($("look"), false);
    try {
      ({ streams } = await get(`/v1/streams?seconds=${SURVEY_SECONDS}`));
    } finally {
      enable($("look"), true);
    }
    draw();
  }

  onPress($("look"), () => (due = true));
  $("no-markers").onchange = ({ target }) => change({ markers: { stream: target.checked ? "none" : null } });
  session.on("status", draw);
  settings.addEventListener("change", draw);
  poll(look, () => 0.5);
  return () => (due = true);
}

const isForeign = ({ name, role }) => role !== "other" || !name.startsWith("bci-online-");

function describe({ type, channels, rate, host }) {
  return [type, rate > 0 && `${counted(channels, "channel")} at ${whole(rate)} Hz`, `on ${host}`].filter(Boolean).join(" · ");
}
