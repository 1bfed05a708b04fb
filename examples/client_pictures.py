"""Calibrate on a rapid series, and then rank one. Words stand for pictures: count the animals.

A terminal's timing is rough: for real work, stamp each onset as psychopy_oddball.py does.
"""

from __future__ import annotations

import argparse
import random
import sys
import time

from bci_online.client import Client, ClientError

ANIMALS = ["cat", "horse", "owl"]
THINGS = """bag bed bell boat book bowl box brush car chair clock coat cup desk door drum fork hat key lamp
map nail pen pipe ring rope shoe sock spoon tent wall wheel""".split()  # noqa: SIM905
PICTURES = sorted([*ANIMALS, *THINGS])  # Item N is PICTURES[N - 1].


def show(bci: Client, series: list[tuple[str, str]], pace: float) -> None:
    """Show each picture, and send its marker."""
    for picture, marker in series:
        print(picture, flush=True)
        bci.send(marker)
        time.sleep(pace)


def calibrate(bci: Client, examples: int, pace: float) -> None:
    """Show examples of what is wanted, never close together, and fit a model."""
    series = []
    for _ in range(examples):
        series += [(thing, "nontarget") for thing in random.sample(THINGS, random.randint(3, 9))]
        series.append((random.choice(["bear", "dog", "fish", "goat"]), "target"))
    bci.discard_calibration()  # An interrupted run leaves one under way.
    bci.start_calibration()
    show(bci, series, pace)
    model = bci.fit()
    print(f"Model {model['id']}: AUC {model['auc']:.2f}", *model["warnings"], sep="\n")


def main() -> None:
    """Calibrate, and show what the service asks for until next to nothing is left to find."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--session", default="main")
    parser.add_argument("--examples", type=int, default=80, help="targets to calibrate on")
    parser.add_argument("--pace", type=float, default=0.15, help="seconds from picture to picture")
    options = parser.parse_args()

    with Client(options.url, session=options.session) as bci:
        bci.wait_until_running()
        calibrate(bci, options.examples, options.pace)

        ranking = bci.start_ranking(len(PICTURES))
        while ranking["not_found"] > 0.2 and ranking["flashes"] < 8 * len(PICTURES):
            items = bci.next_pictures(50, options.pace)
            show(bci, [(PICTURES[item - 1], f"flash/{item}") for item in items], options.pace)
            ranking = bci.ranking(limit=5)
        for row in ranking["ranking"]:
            print(PICTURES[row["item"] - 1], f"has the probability {row['probability']:.2f}")
        print(*ranking["warnings"], sep="\n")


if __name__ == "__main__":
    try:
        main()
    except ClientError as error:
        sys.exit(str(error))
