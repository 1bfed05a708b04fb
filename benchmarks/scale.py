"""How the product scales with time, on simulated EEG: ``python benchmarks/scale.py [memory] [help]``.

memory: the service's resident memory while hours of signal pass over LSL, as fast as it takes them.
help: the time that ``--help`` takes.
"""

import argparse
import statistics
import subprocess
import sys
import time
from pathlib import Path

import pylsl
import rig

WORKLOAD = rig.Workload()


def command_seconds(*arguments: object, runs: int = 3) -> float:
    """Return the median time of a command."""
    taken = []
    for _ in range(runs):
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "bci_online", *map(str, arguments)], check=True, capture_output=True
        )
        taken.append(time.perf_counter() - started)
    return statistics.median(taken)


def memory(folder: Path, arguments: argparse.Namespace) -> None:
    """Feed the service, never more than 40 s ahead of it, and print its memory for each hour of signal."""
    sender = rig.Sender("memory", WORKLOAD)
    with rig.service(folder) as service:
        service.open([sender])
        start, began = pylsl.local_clock(), time.perf_counter()

        def caught_up(stimuli: int) -> bool:
            return bool(
                service.call("GET", f"/v1/sessions/memory/scores?after={stimuli}&limit=1&wait=30")["scores"]
            )

        for number in range(round(arguments.hours * 3600 * 64) + 1):
            sender.step(number, start)
            if number % (20 * 64) == 0 and sender.stimuli > 100:
                rig.until(lambda: caught_up(sender.stimuli - 100))
            if number and (number % (3600 * 64) == 0 or number == 600 * 64):
                resident = service.process.memory_info().rss / 2**20
                print(f"memory: {resident:.1f} MiB after {number / 64 / 3600:.1f} h")
        speed = arguments.hours * 3600 / (time.perf_counter() - began)
        statuses = service.call("GET", "/v1/sessions/memory")["statuses"]
        print(f"memory: {statuses}, at {speed:.0f} times real time")


def help_time(*_: object) -> None:
    """Time ``--help``."""
    print(f"help: {command_seconds('--help', runs=15):.2f} s")


if __name__ == "__main__":
    CASES = {"memory": memory, "help": help_time}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--hours", type=float, default=8, help="for memory; each takes 480 MB of disk")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    with rig.scratch() as scratch:
        for case in given.cases:
            CASES[case](scratch, given)
