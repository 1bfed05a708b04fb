// The streams that the service can start by itself: a headset through BrainFlow, and the simulator.

import { act } from "../shared/act.js";
import { get, poll, request } from "../shared/api.js";
import { $, onPress, say, setOptions, setText } from "../shared/dom.js";
import { OF_THE_HEADSET, describesHeadset } from "./headset-settings.js";

const TONES = { connecting: "soft", streaming: "good", lost: "warn" };

/** `changed` is called when a stream has come or gone. */
export function showOwnStreams(session, settings, changed) {
  let simulator = { running: false };
  let headset = { state: "off" };
  let known = null;

  function draw() {
    if (!session.status) return;
    const reading = headset.state !== "off";
    const needed = session.status.state !== "running";
    $("simulator-form").hidden = reading || !(needed || simulator.running);
    $("headset-form").hidden = simulator.running || !(needed || reading) || !known;
    setText($("simulator"), simulator.running ? "Stop the simulator" : "Start the simulator");
    if (simulator.running) [$("follow").checked, $("wish").value] = [simulator.follow, simulator.text];
    $("follow").disabled = $("wish").disabled = simulator.running;
    $("wish-field").hidden = !$("follow").checked;
    if (!known) return;
    setOptions($("board"), [["", "Headset…"], ...known.headsets.map(({ name }) => [name, name])]);
    if (reading) [$("board").value, $("device").value] = [headset.name, headset.device ?? ""];
    const board = known.headsets.find(({ name }) => name === $("board").value);
    $("board").disabled = $("device").disabled = reading;
    $("device").required = Boolean(board?.needs_port);
    $("device").placeholder = board?.needs_port ? "Port, such as COM3" : "Address, if any";
    $("headset-fields").hidden = Boolean(known.warning);
    setText($("connect"), reading ? "Disconnect" : "Connect");
    say($("headset-state"), known.warning ?? headset.message ?? "", TONES[headset.state] ?? "soft");
  }

  async function refresh() {
    if (!session.online || $("setup").hidden) return;
    const before = [simulator.running, headset.state].join();
    [simulator, headset] = await Promise.all([get("/v1/simulator"), get("/v1/headset")]);
    known ??= await get("/v1/headsets");
    if (before !== [simulator.running, headset.state].join()) changed();
    draw();
  }

  /** A session that still named a stream that has gone would wait for it for ever. */
  async function release({ eeg, markers }) {
    const { now } = settings;
    const ours = { eeg: eeg && now.eeg.stream === eeg, markers: markers && now.markers.stream === markers };
    const sections = Object.keys(ours).filter((section) => ours[section]);
    if (sections.length) await settings.change(Object.fromEntries(sections.map((section) => [section, { stream: null }])));
  }

  /** A session that names no stream finds the simulator by itself, and later a headset just as well. */
  async function toggleSimulator() {
    const was = simulator;
    if (was.running) {
      simulator = await request("DELETE", "/v1/simulator");
      return release(was);
    }
    const task = $("follow").checked ? { follow: true, text: $("wish").value || undefined } : { paradigm: "speller" };
    simulator = await request("POST", "/v1/simulator", task);
    const { eeg, markers } = settings.now;
    if (eeg.stream || markers.stream || session.status.eeg || describesHeadset(settings.now)) {
      const own = simulator.markers && { markers: { stream: simulator.markers } };
      await settings.change({ eeg: { ...OF_THE_HEADSET, stream: simulator.eeg }, ...own });
    }
  }

  async function toggleHeadset() {
    const was = headset;
    if (was.state !== "off") {
      headset = await request("DELETE", "/v1/headset");
      return release(was);
    }
    headset = await request("POST", "/v1/headset", { name: $("board").value, device: $("device").value.trim() || null });
    if (settings.now.eeg.stream !== headset.eeg) await settings.change({ eeg: { ...OF_THE_HEADSET, stream: headset.eeg } });
  }

  const press = (toggle) => () => act($("setup-note"), toggle).then(changed).then(draw);
  onPress($("simulator"), press(toggleSimulator));
  onPress($("connect"), () => $("headset-form").reportValidity() && press(toggleHeadset)());
  $("headset-form").onsubmit = $("simulator-form").onsubmit = (event) => event.preventDefault();
  $("board").onchange = $("follow").onchange = draw;
  session.on("status", draw);
  poll(refresh, () => 1);
}
