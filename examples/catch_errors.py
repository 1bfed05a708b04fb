"""Catch errors in the terminal: watch the @ step towards the O. A step that your brain calls wrong is undone.

A terminal's timing is rough: for real work, use the stimulus page or PsychoPy.
"""

from __future__ import annotations

import argparse
import random
import sys
import time
from collections.abc import Iterator

from bci_online.client import Client, ClientError

PLACES, MIDDLE = 9, 4


class Track:
    """A cursor and its goal, on a row of places."""

    def __init__(self, pace: float) -> None:
        self.pace = pace
        self.cursor = self.before = self.goal = MIDDLE

    def steps(self, count: int) -> Iterator[bool]:
        """Show each step, and yield whether it was wrong. One in four is."""
        for wrong in random.sample([n % 4 == 0 for n in range(count)], count):
            if self.cursor in (0, self.goal, PLACES - 1):
                self.cursor, self.goal = MIDDLE, MIDDLE + random.choice([-3, 3])
                self.show("new goal")
                time.sleep(self.pace)
            self.before = self.cursor
            self.cursor += 1 if (self.goal > self.cursor) != wrong else -1
            self.show()
            yield wrong
            time.sleep(self.pace)

    def undo(self) -> None:
        """Take the last step back."""
        self.cursor = self.before
        self.show("undone")

    def show(self, remark: str = "") -> None:
        """Print the row."""
        print(
            *("@" if n == self.cursor else "O" if n == self.goal else "." for n in range(PLACES)),
            remark,
            flush=True,
        )


def calibrate(bci: Client, track: Track, steps: int, false_alarms: float) -> None:
    """Learn from steps whose markers hold the truth, and show what two detectors promise."""
    bci.discard_calibration()  # An interrupted run leaves one under way.
    bci.start_calibration(band=[1, 10], early=True)
    for wrong in track.steps(steps):
        bci.send("target/error" if wrong else "nontarget/correct")
    for detector in ("wavelet-lmm", "robust-lmm"):  # The last one stays active.
        model = bci.fit(detector=detector)
        bci.change_settings(false_alarms=false_alarms)
        if not (expected := bci.decisions()["expected"]):
            sys.exit(" ".join(model["warnings"]))
        print(f"{detector}: AUC {model['auc']:.2f}, should catch {expected['hit_rate']:.0%} of errors")


def play(bci: Client, track: Track, steps: int) -> None:
    """Undo the steps that are detected, and tell the truth afterwards."""
    for wrong in track.steps(steps):
        event = bci.send("flash", fields={"wanted": wrong})  # Only a simulated person reads that field.
        while (result := bci.results.get(timeout=10)).id != event:
            pass
        if result.detected:
            track.undo()
        bci.label(event, "target" if wrong else "nontarget")
    seen = bci.decisions()
    print(f"Caught {seen['detected_targets']} of {seen['targets']} errors.")
    print(f"Undid {seen['detected_nontargets']} of {seen['nontargets']} right steps.")


def main() -> None:
    """Calibrate, and then play."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--session", default="main")
    parser.add_argument("--false-alarms", type=float, default=0.1)
    parser.add_argument("--calibration", type=int, default=200, help="steps to calibrate on")
    parser.add_argument("--steps", type=int, default=50, help="steps to play")
    parser.add_argument("--pace", type=float, default=1.0, help="seconds between steps")
    options = parser.parse_args()

    with Client(options.url, session=options.session) as bci:
        bci.wait_until_running()
        track = Track(options.pace)
        calibrate(bci, track, options.calibration, options.false_alarms)
        play(bci, track, options.steps)


if __name__ == "__main__":
    try:
        main()
    except ClientError as error:
        sys.exit(str(error))
