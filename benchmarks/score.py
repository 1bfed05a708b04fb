"""The processor time of `score` on a long recording, beside MNE with pyRiemann.

The recording is 20 minutes of 64 simulated channels at 512 Hz, with five labelled stimuli a second, as FIF.
Each program has a process of its own, and they take turns. A first run on a short file is not counted, so the
times hold no imports. ``--against FOLDER`` adds another checkout of bci-online, with a model of its own.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path

PEER = "MNE with pyRiemann"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def write(folder: Path, minutes: float) -> None:
    """Write two minutes to calibrate on, and then the long recording, of one simulated person."""
    import mne
    import numpy as np

    from bci_online.sources.simulator import Headset

    headset, rng, start = Headset(64, 512), np.random.default_rng(0), 0
    for name, seconds in (("short", 120), ("long", round(60 * minutes))):
        onsets, parts = np.arange(2, seconds - 2, 0.2), []
        kinds = np.where(rng.random(len(onsets)) < 1 / 6, "target", "nontarget")
        for second in range(seconds):
            for index in np.flatnonzero(onsets // 1 == second):
                headset.stimulate(start + onsets[index], kinds[index])
            parts.append(headset.read(512))
        start += seconds
        info = mne.create_info(list(headset.layout.labels), 512, "eeg")
        raw = mne.io.RawArray(1e-6 * np.concatenate(parts).T, info, verbose="error")
        raw.set_annotations(mne.Annotations(onsets, 0, kinds)).save(
            folder / f"{name}_raw.fif", verbose="error"
        )


def ours(short: Path) -> Callable[[Path], None]:
    """Calibrate, and return the command `score`, with all of its checks."""
    from bci_online.cli import main

    def run(*arguments: object) -> None:
        sys.argv = ["bci-online", *map(str, arguments)]
        try:
            main()
        except SystemExit as end:
            if end.code:
                raise

    model = short.with_name(f"{os.getpid()}.model")
    run("calibrate", short, "-o", model)
    return lambda path: run(
        "score", path, "--model", model, "-o", model.with_suffix(f".{time.time_ns()}.csv")
    )


def peer(short: Path) -> Callable[[Path], None]:
    """Fit xDAWN with the tangent space, and return what reads, filters, cuts, scores and writes likewise."""
    import mne
    import numpy as np
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    mne.set_log_level("error")

    def cut(path: Path) -> tuple[np.ndarray, np.ndarray]:
        raw = mne.io.read_raw(path, preload=True)
        raw.filter(0.5, 16, method="iir", iir_params={"order": 2, "ftype": "butter"}, phase="forward")
        events, _ = mne.events_from_annotations(raw, {"nontarget": 1, "target": 2})
        epochs = mne.Epochs(raw, events, tmin=0, tmax=0.8, baseline=None, preload=True)
        return epochs.get_data(copy=False), epochs.events[:, 2]

    covariances = XdawnCovariances(4, estimator="oas", xdawn_estimator="oas")
    pipeline = make_pipeline(covariances, TangentSpace(), LogisticRegression()).fit(*cut(short))
    return lambda path: np.savetxt(path.with_suffix(".txt"), pipeline.decision_function(cut(path)[0]))


def work(name: str, folder: Path) -> None:
    """Answer each line of the input with the processor time of one run."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        score = (peer if name == PEER else ours)(folder / "short_raw.fif")
        score(folder / "short_raw.fif")
    for _ in sys.stdin:
        started = time.process_time()
        with redirect_stdout(io.StringIO()):
            score(folder / "long_raw.fif")
        print(time.process_time() - started, flush=True)


def compare(folder: Path, checkouts: dict[str, Path], rounds: int) -> None:
    """Print each program's median time, and the median over the rounds of its ratio to ours."""
    times: dict[str, list[float]] = {name: [] for name in checkouts}
    with ExitStack() as stack:
        workers = {}
        for name, checkout in checkouts.items():
            command = [sys.executable, __file__, "--worker", name, str(folder)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
            environment = os.environ | _ONE_THREAD | {"PYTHONPATH": str(checkout.resolve())}
            workers[name] = stack.enter_context(subprocess.Popen(command, env=environment, **pipes))
        for _ in range(rounds):
            for name, worker in workers.items():
                print(file=worker.stdin)
                times[name].append(float(worker.stdout.readline()))
    print("| Program | Processor time (s) | Times ours |\n|---|--:|--:|")
    for name, taken in times.items():
        ratio = statistics.median(theirs / own for theirs, own in zip(taken, times["score"], strict=True))
        print(f"| {name} | {statistics.median(taken):.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--worker", nargs=2, help=argparse.SUPPRESS)
    given, here = parser.parse_args(), Path(__file__).parents[1]
    if given.worker:
        work(given.worker[0], Path(given.worker[1]))
    else:
        with tempfile.TemporaryDirectory(prefix="bci-online-benchmark-") as scratch:
            write(Path(scratch), given.minutes)
            other = {str(given.against): given.against} if given.against else {}
            compare(Path(scratch), {"score": here, PEER: here} | other, given.rounds)
