// The keyboard at rest: three keys flash slowly, until the person has attended to two of them in turn.

import { sleep } from "../shared/api.js";
import { $ } from "../shared/dom.js";
import { Planned } from "./flashes.js";
import { readPresence } from "./presence.js";

const PACE = 360; // Milliseconds. It stays over a third of a second when it is rounded to frames.
const POLL_SECONDS = 0.5;
const STEPS = ["Wake 1", "Wake 2"];

/** Flash until the service says that the rest is over. `presence` is what it said last. */
export async function rest(stage, grid, presence) {
  const { labels } = grid;
  const ended = new AbortController();
  let failure = null;
  const watch = async () => {
    for (; !ended.signal.aborted; await sleep(POLL_SECONDS)) presence = await readPresence(stage.session);
  };
  grid.label(labels.map((_, index) => (index === 0 ? STEPS[0] : index === labels.length - 1 ? STEPS[1] : "·")));
  $("grid").classList.add("resting");
  $("wake").hidden = false;
  try {
    const flashes = new Planned(stage, PACE);
    await stage.rest(POLL_SECONDS);
    stage.mark("select");
    watch().catch((error) => (failure = error));
    while (presence.state === "resting") {
      if (failure) throw failure;
      const first = presence.wake_item === 1;
      stage.tell(first ? `Resting. To type again, count the flashes of ${STEPS[0]}.` : `Now count those of ${STEPS[1]}.`);
      grid.mark(presence.wake_item - 1, "cued");
      await grid.flash(stage, "flash", await flashes.take(), PACE);
    }
  } finally {
    ended.abort();
    grid.mark(-1, "cued");
    grid.label(labels);
    $("grid").classList.remove("resting");
    $("wake").hidden = true;
  }
}
