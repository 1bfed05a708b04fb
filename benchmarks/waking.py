"""How long waking takes, and how often chance does it: ``python benchmarks/waking.py [FOLDER...]``.

The people are those of `closed_loop.py`. To wake, a stand-in looks at the key that they are asked to, from a
second after they are asked. For chance, the scores of a real run, targets and all, are taken at the pace of a
rest and repeated, with the flashes in a fresh order each time.
"""

import argparse
from pathlib import Path

import numpy as np
from closed_loop import KEYS, Sitting, people, prepare
from stand_in import StandIn

from bci_online.core.model import Model
from bci_online.core.results import Result
from bci_online.core.settings import SelectionSettings
from bci_online.pipeline.scoring import score_recording
from calibration.selection.plan import Belief
from calibration.selection.waking import RestPlan, Waking

PACE = 0.36
PATIENCE_SECONDS = 600
KEYBOARD = SelectionSettings(grid="6x6", keys=KEYS[:-1], actions=("rest",))


def seconds_to_wake(person: StandIn, model: Model, seed: int) -> float:
    """Return how long the stand-in needs for both steps."""
    sitting = Sitting(person, model, KEYBOARD, seed)
    presence, asked = sitting.owner.presence, []
    presence.become("resting")
    times, flashes = person.flash_samples(sitting.sample), sitting.planned(PACE)
    at = first = next(times)
    while presence.state == "resting" and at - first < PATIENCE_SECONDS * person.rate:
        asked.append(presence.wake_item)
        sitting.show(at, *next(flashes), asked[-3] if len(asked) >= 3 else None)
        at = next(later for later in times if later - at >= person.rate / 3)
        sitting.play(at)
    return (at - first) / person.rate


def chance(person: StandIn, model: Model, hours: float, rng: np.random.Generator) -> tuple[int, int]:
    """Return how often chance passes the first step, and both."""
    scores = [r.score for r in score_recording(person.recording, model) if isinstance(r, Result)]
    n_items, step, firsts, wakings = KEYBOARD.n_items, round(PACE / person.pace), 0, 0
    plan, waking, belief = RestPlan(n_items, rng), Waking(n_items), Belief(np.zeros(n_items))
    for k in range(round(3600 * hours / PACE)):
        lap, place = divmod(k * step, len(scores))
        before = waking.item
        if waking.add(k * PACE, scores[(place + lap) % len(scores)], plan.next(PACE, belief), model.evidence):
            waking, wakings = Waking(n_items), wakings + 1
        firsts += waking.item > before
    return firsts, wakings


def main() -> None:
    """Print a line for each person."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--hours", type=float, default=24, help="of rest for each person")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the models")
    args = parser.parse_args()
    print("| Person | Seconds to wake, median of 20 | Longest | First steps by chance | Wakings by chance |")
    print("|---|--:|--:|--:|--:|")
    for name, recordings in people(args.folders):
        pairs, rng = prepare(recordings, name, args.cache), np.random.default_rng(0)
        seconds = [seconds_to_wake(*pair, seed) for pair in pairs for seed in range(10)]
        firsts, wakings = np.sum([chance(*pair, args.hours / 2, rng) for pair in pairs], axis=0)
        times = f"{np.median(seconds):.0f} | {max(seconds):.0f}"
        print(f"| `{name}` | {times} | {firsts} | {wakings} in {args.hours:g} h |", flush=True)


if __name__ == "__main__":
    main()
