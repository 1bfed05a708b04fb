"""Calibrate, then score, with an oddball task in the terminal. Count the X's.

A terminal's timing is rough: for real work, see psychopy_oddball.py.
"""

from __future__ import annotations

import argparse
import random
import sys
import time

from bci_online.client import Client, ClientError


def present(bci: Client, trials: int, interval: float, labelled: bool) -> dict[str, str]:
    """Show stimuli, one in five a target, and return what each event's id showed."""
    symbols = ["o" if n % 5 else "X" for n in range(trials)]
    random.shuffle(symbols)
    shown = {}
    for symbol in symbols:
        print(symbol, flush=True)
        label = "target" if symbol == "X" else "nontarget"
        shown[bci.send(label if labelled else "flash")] = symbol
        time.sleep(interval)
    return shown


def main() -> None:
    """Run the task twice: with labels to fit a model, and without them to try it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--session", default="main")
    parser.add_argument("--trials", type=int, default=200, help="to calibrate on; a quarter as many follow")
    parser.add_argument("--interval", type=float, default=0.5, help="seconds between stimuli")
    options = parser.parse_args()

    with Client(options.url, session=options.session) as bci:
        bci.wait_until_running()
        bci.discard_calibration()  # An interrupted run leaves one under way.
        bci.start_calibration()
        present(bci, options.trials, options.interval, labelled=True)
        model = bci.fit()
        print(f"Model {model['id']}: AUC {model['auc']:.2f}", *model["warnings"], sep="\n")

        waiting = present(bci, options.trials // 4, options.interval, labelled=False)
        while waiting:
            result = bci.results.get(timeout=10)
            if result.id in waiting:
                outcome = f"{result.probability:.3f}" if result.status == "ok" else result.status
                print(f"{waiting.pop(result.id)} scored {outcome}")


if __name__ == "__main__":
    try:
        main()
    except ClientError as error:
        sys.exit(str(error))
