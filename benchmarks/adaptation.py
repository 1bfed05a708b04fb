"""What adaptation gains from one day to the next, as the rows of a Markdown table.

    python benchmarks/adaptation.py CORPUS [SET]

The set's folders are days of one person (default: muse). `robust-lmm` is fitted on the start of the
first day, or all of it, and scores each later day in batches of 60 epochs, learning from a batch only
after scoring it. The figure is the mean AUC of those days.

Two rows add a simulated disturbance. Artefacts: before the day, 300 labelled epochs with slow swings of
ten times the EEG's size. New noise: throughout the day, one more source as strong as the EEG.
"""

import argparse
from pathlib import Path

import numpy as np
from priors import cut
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from calibration.detectors.robust_lmm import RobustLMM

BATCH, ARTEFACTS, SHORT = 60, 300, 240

Day = tuple[np.ndarray, np.ndarray, int]  # Epochs, labels, and how many at the start are not counted.


def day_auc(first: RobustLMM, day: Day, mode: str) -> float:
    """Play a day to a copy of the detector, which is "fixed", or learns "unlabelled" or "labelled"."""
    (X, y, skipped), detector, scores = day, RobustLMM.from_statistics(first.statistics()), []
    told = y if mode == "labelled" else np.full_like(y, -1)
    for start in range(0, len(y), BATCH):
        batch = slice(start, start + BATCH)
        scores.append(detector.decision_function(X[batch]))
        if mode != "fixed":
            detector.partial_fit(X[batch], told[batch])
    return roc_auc_score(y[skipped:], np.concatenate(scores)[skipped:])


def after_artefacts(day: Day, rng: np.random.Generator) -> Day:
    """Return the day with a stretch of artefacts before it."""
    X, y, _ = day
    swings = rng.normal(size=(ARTEFACTS, *X.shape[1:])).cumsum(axis=2)
    spoiled = X[:ARTEFACTS] + 10 * X.std() * swings / swings.std()
    return np.concatenate([spoiled, X]), np.concatenate([y[:ARTEFACTS], y]), ARTEFACTS


def with_new_noise(day: Day, rng: np.random.Generator) -> Day:
    """Return the day with its first channel, reversed and out of order, mixed into every channel."""
    X, y, _ = day
    return X + rng.normal(size=(X.shape[1], 1)) * X[rng.permutation(len(y)), :1, ::-1], y, 0


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of SET/DAY/run*_raw.fif")
    parser.add_argument("set", nargs="?", default="muse")
    arguments = parser.parse_args()
    folders = sorted((arguments.corpus / arguments.set).glob("*/"))
    if len(folders) < 2:
        parser.error(f"{arguments.corpus / arguments.set} holds fewer than two days")
    first, *later = (cut(folder, False) for folder in folders)
    short, whole = (RobustLMM(sfreq=first.rate).fit(first.X[:n], first.y[:n]) for n in (SHORT, None))
    days, rng = [(day.X, day.y, 0) for day in later], np.random.default_rng(0)
    print("| Fitted on | Fixed | Adapting without labels | Adapting with labels |\n|---|--:|--:|--:|")
    for title, detector, played in [
        (f"{SHORT} epochs of day 1", short, days),
        ("All of day 1", whole, days),
        ("All of day 1; artefacts first", whole, [after_artefacts(day, rng) for day in days]),
        ("All of day 1; new noise", whole, [with_new_noise(day, rng) for day in days]),
    ]:
        modes = ("fixed", "unlabelled", "labelled")
        areas = [np.mean([day_auc(detector, day, mode) for day in played]) for mode in modes]
        print(f"| {title} |", *(f"{area:.3f} |" for area in areas), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
