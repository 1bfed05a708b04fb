"""Calibrate with a PsychoPy oddball task, each onset stamped on the flip. Count the large red discs.

It flashes: not for people with photosensitive epilepsy.
If bci-online is not installed in PsychoPy's Python, copy its folder `bci_online` beside this file.
"""

import argparse
import random
import sys

from psychopy import core, event, visual

from bci_online.client import Client, ClientError

SHOWN_SECONDS, BLANK_SECONDS = 0.1, 0.4


def run(bci: Client, window: visual.Window, trials: int) -> bool:
    """Show the task, and tell whether it ran to its end. Escape stops it."""
    discs = {
        "target": visual.Circle(window, radius=0.2, fillColor="red", lineColor=None),
        "nontarget": visual.Circle(window, radius=0.1, fillColor="white", lineColor=None),
    }
    markers = ["nontarget" if n % 5 else "target" for n in range(trials)]
    random.shuffle(markers)
    for marker in markers:
        discs[marker].draw()
        window.callOnFlip(bci.send, marker)  # It reads the clock as the flip ends, and only queues.
        window.flip()
        core.wait(SHOWN_SECONDS, hogCPUperiod=0)  # A busy wait would keep the client's thread waiting.
        window.flip()
        core.wait(BLANK_SECONDS, hogCPUperiod=0)
        if event.getKeys(["escape"]):
            return False
    return True


def main() -> None:
    """Collect the trials, and fit a model to them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--session", default="main")
    parser.add_argument("--trials", type=int, default=200)
    options = parser.parse_args()

    with Client(options.url, session=options.session) as bci:
        bci.wait_until_running()
        bci.discard_calibration()  # An interrupted run leaves one under way.
        with visual.Window(fullscr=True, color="black", units="height") as window:
            bci.start_calibration()
            finished = run(bci, window, options.trials)
        if finished:
            model = bci.fit()
            print(f"Model {model['id']}: AUC {model['auc']:.2f}", *model["warnings"], sep="\n")


if __name__ == "__main__":
    try:
        main()
    except ClientError as error:
        sys.exit(str(error))
