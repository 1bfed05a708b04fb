"""What other people and earlier days are worth to `robust-lmm`, as the rows of a Markdown table.

    python benchmarks/priors.py CORPUS [SET...] [--own 120] [--caps]

Each folder of a set is left out in turn. Epochs are cut by the engine, as `calibrate` cuts them.
Stored epochs are taken as they are; their self-scaling uses each channel's level over the whole folder.

No calibration: one self-scaling detector is fitted on the other folders, and scores the whole folder.
The other columns: --own consecutive epochs of the folder, at four places, are used alone, with the other
folders as priors, and with those priors' labels shuffled. The rest of the folder is scored, less ten
epochs on either side. Folders of under three times --own epochs have no such columns.

With --caps, a second table keeps only part of the priors' or the own channels, or of the priors' window.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import corpus
import numpy as np
from accuracy import splits
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import Epochs, cut_recordings, join
from bci_online.pipeline.priors import carry_statistics
from bci_online.sources.files import load_recording
from calibration.detectors.robust_lmm import RobustLMM

EIGHT = ("Fz", "FCz", "Cz", "CPz", "Pz", "C3", "C4", "POz")


def cut(folder: Path, self_scaling: bool) -> Epochs:
    """Return the epochs of all of a folder's runs."""
    if corpus.is_stored(folder):
        return stored(folder, self_scaling)
    settings = SessionSettings()
    runs = [load_recording(path, settings) for path in sorted(folder.glob("run*_raw.fif"))]
    return cut_recordings(runs, settings, self_scaling)


def stored(folder: Path, self_scaling: bool) -> Epochs:
    """Return a folder's stored epochs. They are scaled by the engine's rule: half way to a common level."""
    X, y, onsets, rate = corpus.epochs(folder)
    levels = np.median(np.sqrt(np.square(X).mean(axis=2)), axis=0)
    if self_scaling:
        X = X / np.sqrt(np.median(levels) * levels)[:, None]
    channels = tuple(corpus.channels(folder))
    return Epochs(X, y, onsets, np.zeros_like(y), [], channels, rate, 0.0, np.median(levels), self_scaling)


def newcomer_auc(newcomer: Epochs, others: Sequence[Epochs]) -> float:
    """Return the AUC of a detector that has seen only the others."""
    pool = join(others, ())
    detector = RobustLMM(sfreq=pool.rate).fit(pool.X, pool.y, pool.groups)
    return roc_auc_score(newcomer.y, detector.decision_function(newcomer.X))


def statistics(epochs: Epochs) -> dict[str, np.ndarray]:
    """Return what a model of the epochs keeps."""
    return RobustLMM(sfreq=epochs.rate).fit(epochs.X, epochs.y).statistics()


def left_out_auc(people: Sequence[Epochs], priors: Sequence[dict], size: int) -> float:
    """Return the mean AUC of a short calibration of each person, with the priors of the others if any."""

    def auc(number: int, train: np.ndarray, test: np.ndarray) -> float:
        own, others = people[number], [*priors[:number], *priors[number + 1 :]]
        detector = RobustLMM(sfreq=own.rate).fit(own.X[train], own.y[train], prior=others)
        return roc_auc_score(own.y[test], detector.decision_function(own.X[test]))

    return np.mean([np.mean([auc(n, *place) for place in splits(e.y, size)]) for n, e in enumerate(people)])


def measure(folders: Sequence[Path], size: int) -> list[str]:
    """Return a set's cells."""
    scaled, rng = [cut(folder, True) for folder in folders], np.random.default_rng(0)
    areas = [np.mean([newcomer_auc(e, [o for o in scaled if o is not e]) for e in scaled])]
    if min(len(e.y) for e in scaled) >= 3 * size:
        people = [cut(folder, False) for folder in folders]
        shuffled = [replace(e, y=rng.permutation(e.y)) for e in people]
        areas += [left_out_auc(people, list(map(statistics, kind)), size) for kind in ([], people, shuffled)]
    return [f"{area:.3f}" for area in areas] + [""] * (4 - len(areas))


def print_caps(folders: Sequence[Path], size: int) -> None:
    """Print what a prior from another cap or window is worth. The set needs a dense, named cap."""
    people = [cut(folder, False) for folder in folders]
    every, n_times = people[0].channels, people[0].X.shape[2]
    rest = [name for name in every if name not in EIGHT]

    def part(epochs: Epochs, channels: Sequence[str], samples: int = n_times) -> Epochs:
        return replace(epochs, X=epochs.X[:, [every.index(name) for name in channels], :samples])

    print("\n| Own channels | The priors | Without them | With them |\n|---|---|--:|--:|")
    for ours, title, theirs, samples in [
        (every, "8 of those channels", EIGHT, n_times),
        (every, "The first two thirds of the window", every, 2 * n_times // 3),
        (every[::2], f"The other {len(every[1::2])} channels", every[1::2], n_times),
        (EIGHT, f"The other {len(rest)} channels", rest, n_times),
    ]:
        fitted = [statistics(part(e, theirs, samples)) for e in people]
        priors = [carry_statistics(title, each, theirs, "robust-lmm", ours).statistics for each in fitted]
        areas = [left_out_auc([part(e, ours) for e in people], given, size) for given in ([], priors)]
        print(f"| {len(ours)} | {title} |", *(f"{area:.3f} |" for area in areas), flush=True)


def main() -> None:
    """Print a row for each set of two folders or more."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of SET/PERSON/run*_raw.fif")
    parser.add_argument("sets", nargs="*", help="default: all")
    parser.add_argument("--own", type=int, default=120, help="how many epochs the short calibration has")
    parser.add_argument("--caps", action="store_true", help="also try priors from another cap or window")
    arguments = parser.parse_args()
    print(f"| Set | No calibration | {arguments.own} own epochs | With the priors | With shuffled priors |")
    print("|---|--:|--:|--:|--:|")
    for name in arguments.sets or sorted(folder.name for folder in arguments.corpus.glob("*/")):
        folders = sorted((arguments.corpus / name).glob("*/"))
        if len(folders) > 1:
            print(f"| `{name}` |", *(f"{cell} |" for cell in measure(folders, arguments.own)), flush=True)
            if arguments.caps:
                print_caps(folders, arguments.own)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
