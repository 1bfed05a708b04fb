"""The AUC of detectors with given parameters, and of the automatic choice, after a short calibration.

    python benchmarks/variants.py CORPUS --sizes 120 240 --detector auto --detector wavelet-lmm:robust=true

The method is that of accuracy.py. A place with under four epochs of a class is left out. Without
--detector, every detector is measured with its defaults.
"""

import argparse
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from comparison import Person, people

from calibration import DETECTORS, Detector, make_detector
from calibration.evaluation.choice import CANDIDATES, pick
from calibration.evaluation.metrics import auc

PLACES, GAP, FEWEST = 4, 10, 4


def fit(person: Person, label: str, train: np.ndarray) -> Detector:
    """Fit the detector `label`, which is ``NAME``, ``NAME:KEY=JSON`` or ``auto``."""
    X, timeline = person.X, person.timeline
    if label == "auto":
        fitters = {name: partial(fit, person, name) for name in CANDIDATES}
        label = pick(fitters, train, X, timeline.y, timeline.onsets, timeline.duration)
    name, *settings = label.split(":")
    params = {key: json.loads(value) for key, value in (setting.split("=") for setting in settings)}
    return make_detector(name, sfreq=person.sfreq, **params).fit(X[train], timeline.y[train])


def areas(person: Person, label: str, size: int) -> Iterator[float]:
    """Yield the AUC after training at each place."""
    y = person.timeline.y
    for start in np.linspace(0, len(y) - size, PLACES).astype(int):
        train, test = (
            np.arange(start, start + size),
            np.r_[: max(0, start - GAP), start + size + GAP : len(y)],
        )
        if FEWEST <= y[train].sum() <= size - FEWEST:
            yield auc(y[test], fit(person, label, train).decision_function(person.X[test]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", default=[120])
    parser.add_argument("--detector", action="append")
    arguments = parser.parse_args()
    group = list(people(arguments.corpus))
    print("The mean, then each of:", *(person.name for person in group))
    for detector in arguments.detector or DETECTORS:
        for n_epochs in arguments.sizes:
            each = [np.mean(list(areas(person, detector, n_epochs))) for person in group]
            print(f"{detector:28} {n_epochs:4} {np.mean(each):.3f} ", *(f"{a:.3f}" for a in each), flush=True)
