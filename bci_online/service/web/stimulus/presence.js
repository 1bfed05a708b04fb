// A call for help, which shows and sounds until somebody answers it, and what the form says of a rest or a stop.

import { poll, unlessBug } from "../shared/api.js";
import { $, onPress, say } from "../shared/dom.js";

const POLL_SECONDS = 2;
const RING_SECONDS = 3;
const NOTES = {
  resting: "The person is resting. Start goes on with the rest, from which they can wake the keyboard.",
  stopped: "The person chose Stop. Ask them before you start the flashes again.",
};

let ringing = null;
let sound = null;

/** Keep the page's notes current, and let a helper answer a call or end a rest. */
export function showPresence(session) {
  const change = (wanted) => session.call("PATCH", "/presence", wanted).then(show, unlessBug);
  onPress($("call-answer"), () => change({ calling: false }));
  onPress($("wake"), () => change({ state: "typing" }).then(() => $("stage").focus()));
  poll(
    async () => session.online && readPresence(session),
    () => POLL_SECONDS,
  );
  session.on("state", () => session.online && readPresence(session).catch(unlessBug));
}

/** Return the person's `state`, whether they are `calling`, and at rest the `wake_item`. */
export const readPresence = (session) => session.call("GET", "/presence").then(show);

function show(presence) {
  say($("presence"), NOTES[presence.state], "warn");
  $("call").hidden = !presence.calling;
  if (presence.calling && !ringing) {
    ring();
    ringing = setInterval(ring, 1000 * RING_SECONDS);
  } else if (!presence.calling) ringing = clearInterval(ringing);
  return presence;
}

/** A browser makes no sound until somebody has pressed something on the page. */
function ring() {
  if (navigator.userActivation?.hasBeenActive === false) return;
  sound ??= new AudioContext();
  [880, 660].forEach((frequency, n) => {
    const tone = new OscillatorNode(sound, { frequency });
    tone.connect(new GainNode(sound, { gain: 0.4 })).connect(sound.destination);
    tone.start(sound.currentTime + 0.35 * n);
    tone.stop(sound.currentTime + 0.35 * n + 0.3);
  });
}
