"""Bostanov's claims for t-CWT, on real EEG. The figures are those of docs/t-cwt.md."""

import argparse
import time
from pathlib import Path

import numpy as np
from corpus import epochs, folders
from scipy.ndimage import uniform_filter1d
from scipy.stats import ttest_ind

from calibration import make_detector
from calibration.evaluation.metrics import auc
from calibration.evaluation.response import response_test

TRAINING, GAP = 280, 10
SETTINGS = {
    "defaults": {},
    "cutoff_scale=0.1": {"cutoff_scale": 0.1},
    "cutoff_scale=0.25": {"cutoff_scale": 0.25},
    "variance=0.95": {"variance": 0.95},
    "no outlier rejection": {"threshold": 1e9},
    "empirical priors": {"priors": "empirical"},
}
ENDS = [(np.s_[:TRAINING], np.s_[TRAINING + GAP :]), (np.s_[-TRAINING:], np.s_[: -TRAINING - GAP])]


def area_scores(train: np.ndarray, y: np.ndarray, test: np.ndarray, rate: float) -> np.ndarray:
    """Return the classical measure: the mean of the one 100 ms window, in one channel, with the largest t."""
    known, new = (uniform_filter1d(X, round(0.1 * rate)).reshape(len(X), -1) for X in (train, test))
    t = ttest_ind(known[y == 1], known[y == 0]).statistic
    return new[:, np.abs(t).argmax()] * np.sign(t[np.abs(t).argmax()])


def figures(
    X: np.ndarray, y: np.ndarray, rate: float, params: dict, train: slice, test: slice
) -> list[float]:
    """Return the AUC, the error rates, and the share of outliers and numbers of features of one fit."""
    detector = make_detector("t-cwt", rate, **params).fit(X[train], y[train])
    scores = detector.decision_function(X[test])
    wrong = (scores > 0) != y[test]
    sizes = [detector.outliers_.mean(), len(detector.extrema_) / X.shape[1], detector.n_components_]
    return [auc(y[test], scores), wrong.mean(), wrong[y[test] == 1].mean(), *sizes]


def settings(corpus: Path) -> None:
    """Print the effect of each setting, and the classical measure, training on each end of each person."""
    table, area = [], []
    for X, y, _, rate in map(epochs, folders(corpus)):
        table.append([[figures(X, y, rate, params, *end) for end in ENDS] for params in SETTINGS.values()])
        area.append(np.mean([auc(y[b], area_scores(X[a], y[a], X[b], rate)) for a, b in ENDS]))
    people = np.mean(table, axis=2)
    print(f"{'':22}     AUC   error  missed outlier extrema  comps.")
    for name, row in zip(SETTINGS, people.mean(axis=0), strict=True):
        print(f"{name:22}", *(f"{value:7.3f}" for value in row))
    print(f"area: AUC {np.mean(area):.3f}; t-cwt wins in {np.sum(people[:, 0, 0] > area)} of {len(area)}")


def group(corpus: Path) -> None:
    """Print the AUC of each gtec person's own discriminant, and of that of the other people."""
    people = [epochs(folder) for folder in folders(corpus) if folder.parent.name == "gtec"]
    (train, test), _ = ENDS
    for index, (X, y, _, rate) in enumerate(people):
        pooled = [np.concatenate([p[part] for p in people[:index] + people[index + 1 :]]) for part in (0, 1)]
        own = make_detector("t-cwt", rate).fit(X[train], y[train])
        others = make_detector("t-cwt", rate, variance="average", threshold=2.5).fit(*pooled)
        print(
            "own {:.3f}, group {:.3f}".format(
                *(auc(y[test], d.decision_function(X[test])) for d in (own, others))
            )
        )


def responses(corpus: Path) -> None:
    """Print the response test of each person's first epochs."""
    for folder in folders(corpus):
        X, y, onsets, rate = epochs(folder)
        test = response_test(X[:TRAINING], y[:TRAINING], rate, 0, onsets[:TRAINING])
        print(f"{folder.relative_to(corpus)}: {test.p_value:.3f}, held out {test.held_out_p_value:.3f}")


def null(corpus: Path) -> None:
    """Print how often the tests find a response to made-up labels: one target in each round of six."""
    rng, found = np.random.default_rng(0), {"overlapping": [], "apart": []}
    for X, _, onsets, rate in map(epochs, folders(corpus)):
        apart = np.unique(onsets // 1.0, return_index=True)[1][::2]
        for name, usable in (("overlapping", np.arange(len(X))), ("apart", apart)):
            for _ in range(40):
                n = min(20, len(usable) // 6)
                chosen = usable[rng.integers(len(usable) - 6 * n + 1) :][: 6 * n]
                y = np.eye(6, dtype=int)[rng.integers(6, size=n)].ravel()
                result = response_test(X[chosen], y, rate, 0, onsets[chosen], n_randomisations=19)
                found[name].append([result.p_value <= 0.05, (result.held_out_p_value or 1) <= 0.05])
    for name, rows in found.items():
        print(f"{name}: p <= 0.05 in {np.sum(rows, axis=0)} of {len(rows)} (randomisation, held out)")


def speed(_: Path) -> None:
    """Print the CPU time of a first fit at the paper's size, on simulated noise."""
    X = np.random.default_rng(0).normal(size=(280, 9, 300))
    detector, start = make_detector("t-cwt", 500), time.process_time()
    detector.fit(X, np.arange(280) % 7 == 0)
    print(f"9 channels, 280 epochs of 0.6 s at 500 Hz: {time.process_time() - start:.2f} s")


if __name__ == "__main__":
    checks = {check.__name__: check for check in (speed, settings, group, responses, null)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--only", nargs="+", choices=checks, default=list(checks))
    arguments = parser.parse_args()
    for name in arguments.only:
        checks[name](arguments.corpus)
