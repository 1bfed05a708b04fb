"""How the product scales with time, on simulated EEG: ``python benchmarks/scale.py [score] [memory] [help]``.

score: the command on 10 s, 10 minutes and 100 minutes of the live workload. The first is the start-up.
memory: the service's resident memory while hours of signal pass over LSL, as fast as it takes them.
help: the time that ``--help`` takes.
"""

import argparse
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pylsl
import rig

from bci_online.core.markers import Marker
from bci_online.storage.model_file import save_model
from bci_online.storage.recorder import Recorder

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


def record(path: Path, seconds: int) -> None:
    """Write the workload as a session would, in chunks of a quarter of a second."""
    signal, rate = rig.signal(WORKLOAD), WORKLOAD.rate
    recorder, quarters = (
        Recorder(path, signal.layout, 0.0),
        signal.samples.reshape(-1, rate // 4, WORKLOAD.channels),
    )
    for quarter in range(4 * seconds):
        for onset in filter(None, map(WORKLOAD.onset, range(16 * quarter, 16 * quarter + 16))):
            recorder.marker(Marker(onset / rate, "flash"))
        recorder.samples(quarters[quarter % len(quarters)], quarter / 4 + np.arange(rate // 4) / rate)
        recorder.flush()
    recorder.close()


def score(folder: Path, _: argparse.Namespace) -> None:
    """Time `score`."""
    save_model(rig.model(WORKLOAD), folder / "model")
    taken = {}
    for seconds in (10, 600, 6000):
        record(path := folder / f"{seconds}.xdf", seconds)
        taken[seconds] = command_seconds("score", path, "--model", folder / "model", "-o", folder / "out.csv")
        path.unlink()
    print(f"score: {taken[10]:.2f} s to start")
    for seconds in (600, 6000):
        net = taken[seconds] - taken[10]
        print(f"score: {seconds // 60} minutes in {net:.2f} s, {(seconds - 10) / net:.0f} times real time")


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
    CASES = {"score": score, "memory": memory, "help": help_time}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--hours", type=float, default=8, help="for memory; each takes 480 MB of disk")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    with rig.scratch() as scratch:
        for case in given.cases:
            CASES[case](scratch, given)
