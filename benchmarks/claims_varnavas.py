"""Varnavas's claims, on real EEG. The figures are those of docs/thesis-detectors.md."""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from corpus import epochs, folders
from scipy.stats import binomtest

from bci_online.analysis.reaction_times import label_by_reaction_time, reaction_times
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import Epochs, cut_recordings
from bci_online.sources.files import load_recording
from calibration import make_detector
from calibration.evaluation.metrics import auc
from calibration.features.smoothness import rank_by_smoothness

TRAINING, GAP, ALL = 240, 10, 10_000
DETECTORS = (
    "spectral template subspace peak-features nmf-single-trial nmf-multi-trial characteristic-signal kpca"
)
DEFAULTS = {name: (name, {}) for name in DETECTORS.split()}
METHODS = DEFAULTS | {
    "spectral, nothing selected": ("spectral", {"top_channels": ALL, "top_features": ALL}),
    "spectral, bhattacharyya": ("spectral", {"distance": "bhattacharyya"}),
    **{f"spectral, {r}": ("spectral", {"reduction": r}) for r in ("pca", "lda", "nmf")},
    "peak-features, all channels": ("peak-features", {"channel": "all"}),
    "characteristic-signal, all channels": ("characteristic-signal", {"top_channels": ALL}),
    "characteristic-signal, peaks": ("characteristic-signal", {"features": "peaks"}),
    "kpca, all channels": ("kpca", {"top_channels": ALL}),
    "kpca, svm": ("kpca", {"classifier": "svm"}),
    "kpca, pca": ("kpca", {"features": "pca"}),
    "kpca, time": ("kpca", {"features": "time"}),
}
# The thesis found the first of each pair the better.
CLAIMS = [
    *(("kpca", other) for other in ("characteristic-signal", "kpca, pca", "kpca, time", "kpca, svm")),
    ("kpca", "kpca, all channels"),
    ("characteristic-signal", "characteristic-signal, all channels"),
    ("characteristic-signal, peaks", "characteristic-signal"),
    ("template", "spectral, nothing selected"),
    *(("spectral", f"spectral, {v}") for v in ("nothing selected", "bhattacharyya", "pca", "lda", "nmf")),
    ("spectral", "subspace"),
    *(
        ("peak-features", other)
        for other in ("nmf-single-trial", "nmf-multi-trial", "peak-features, all channels")
    ),
]


def person_auc(X: np.ndarray, y: np.ndarray, rate: float, name: str, params: dict) -> float:
    """Return the mean AUC of training on the first and on the last epochs, and testing on the rest."""
    ends = [(np.s_[:TRAINING], np.s_[TRAINING + GAP :]), (np.s_[-TRAINING:], np.s_[: -TRAINING - GAP])]
    detector = make_detector(name, rate, **params)
    return float(np.mean([auc(y[b], detector.fit(X[a], y[a]).decision_function(X[b])) for a, b in ends]))


def claims(corpus: Path) -> None:
    """Print each of the thesis's comparisons, on targets against non-targets."""
    rows = [
        [person_auc(X, y, rate, *m) for m in METHODS.values()]
        for X, y, _, rate in map(epochs, folders(corpus))
    ]
    table = dict(zip(METHODS, np.transpose(rows), strict=True))
    for first, second in CLAIMS:
        lead = table[first] - table[second]
        print(f"{first} over {second}: {lead.mean():+.3f}, won {sum(lead > 0)}, lost {sum(lead < 0)}")
    print("Best for a person:", Counter(list(DEFAULTS)[np.argmax(row[: len(DEFAULTS)])] for row in rows))


def cut(recording: Recording, end: float) -> Epochs:
    """Return epochs from the stimulus to `end`, in the thesis's band."""
    settings = SessionSettings.model_validate({"calibration": {"band": (0.5, 40), "window": (0, end)}})
    return cut_recordings([recording], settings)


def smoothest(recording: Recording, stimulus: str, response: str) -> np.ndarray:
    """Return the channels by the smoothness of their stretched average over all the answered trials."""
    onsets, delays = np.transpose(reaction_times(recording, stimulus, response))
    markers = [Marker(onset, ("target", "nontarget")[n % 2]) for n, onset in enumerate(onsets)]
    trials = cut(replace(recording, markers=markers), delays.max() + 0.02)
    ranking = rank_by_smoothness(trials.X, trials.rate, delays)
    print("Smoothest first:", *(trials.channels[channel] for channel in ranking))
    return ranking


def reaction_task(path: Path, stimulus: str, response: str) -> None:
    """Print how well each detector tells fast from slow, leaving out a fast and a slow trial at a time.

    Leaving out one alone would make its class the rarer in training, and bias the rate below chance.
    """
    recording = load_recording(path)
    ranking = smoothest(recording, stimulus, response)
    task = cut(*label_by_reaction_time(recording, stimulus, response))
    print(f"{len(task.y)} trials of {task.duration:.3f} s")
    pairs = np.column_stack([np.flatnonzero(task.y == label) for label in (0, 1)])
    for name in [*DEFAULTS, "t-cwt"]:
        params = {"ranking": ranking} if name in ("characteristic-signal", "kpca") else {}
        scores = np.empty(len(task.y))
        for pair in pairs:
            rest = np.delete(task.X, pair, axis=0), np.delete(task.y, pair)
            scores[pair] = make_detector(name, task.rate, **params).fit(*rest).decision_function(task.X[pair])
        test = binomtest(int(np.sum((scores > 0) == task.y)), len(scores))
        low, high = test.proportion_ci(method="wilson")
        print(f"{name:22} {test.k} right ({low:.0%} to {high:.0%}), AUC {auc(task.y, scores):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?")
    parser.add_argument("--reaction-times", nargs=3, metavar=("RECORDING", "STIMULUS", "RESPONSE"))
    arguments = parser.parse_args()
    if arguments.corpus:
        claims(arguments.corpus)
    if arguments.reaction_times:
        reaction_task(*arguments.reaction_times)
