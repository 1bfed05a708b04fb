// The LSL streams that are visible, with what looks wrong, and the choice of the EEG and the markers.

import { act } from "../shared/act.js";
import { get, poll, request } from "../shared/api.js";
import { $, el, enable, onPress, redraw, setText, toggleButton, withCode } from "../shared/dom.js";
import { counted, whole } from "../shared/format.js";
import { OF_THE_HEADSET, describesHeadset } from "./headset-settings.js";

const SURVEY_SECONDS = 2;

/** Keep the list current while a stream is missing, and return a function that looks again. */
export function showStreams(session, settings) {
  let streams = null;
  let simulator = { running: false };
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
    $("simulator").hidden = status.state === "running" && !simulator.running;
    setText($("simulator"), simulator.running ? "Stop the simulator" : "Start the simulator");
  }

  async function look() {
    const missing = session.brief.state !== "running" || simulator.running !== hasSimulator();
    if (!session.online || $("setup").hidden || !(due || missing)) return;
    due = false;
    enable($("look"), false);
    try {
      [{ streams }, simulator] = await Promise.all([get(`/v1/streams?seconds=${SURVEY_SECONDS}`), get("/v1/simulator")]);
    } finally {
      enable($("look"), true);
    }
    draw();
  }

  const hasSimulator = () => Boolean(simulator.running && streams?.some(({ name }) => name === simulator.eeg));

  /** A session that names no stream finds the simulator by itself, and later a headset just as well. */
  async function toggleSimulator() {
    const { running, eeg, markers } = simulator;
    simulator = await request(running ? "DELETE" : "POST", "/v1/simulator", running ? undefined : { paradigm: "speller" });
    const named = [settings.now.eeg.stream, settings.now.markers.stream];
    if (running && (named[0] === eeg || named[1] === markers))
      await settings.change({ eeg: { stream: null }, markers: { stream: null } });
    if (!running && (named.some(Boolean) || session.status.eeg || describesHeadset(settings.now)))
      await settings.change({ eeg: { ...OF_THE_HEADSET, stream: simulator.eeg }, markers: { stream: simulator.markers } });
    due = true;
    draw();
  }

  onPress($("look"), () => (due = true));
  onPress($("simulator"), () => act($("setup-note"), toggleSimulator));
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
