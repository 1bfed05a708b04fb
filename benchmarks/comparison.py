"""What the checks of the mixed models' and the discriminants' claims share."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from corpus import epochs, folders

from calibration import make_detector
from calibration.evaluation.schemes import Timeline
from calibration.evaluation.significance import wilcoxon_p
from calibration.evaluation.splits import Fold


class Person(NamedTuple):
    """One person's epochs, or one visit's."""

    name: str
    X: np.ndarray
    timeline: Timeline
    sfreq: float

    def tested(self, fold: Fold, detector: str, **params: object) -> tuple[np.ndarray, np.ndarray]:
        """Fit to the fold's training epochs, and return its test epochs' labels and scores."""
        (train, test), y = fold, self.timeline.y
        fitted = make_detector(detector, sfreq=self.sfreq, **params).fit(self.X[train], y[train])
        return y[test], fitted.decision_function(self.X[test])


def corpus_argument(description: str | None) -> Path:
    """Return the corpus folder named on the command line."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    corpus = parser.parse_args().corpus
    if not folders(corpus):
        parser.error(f"{corpus} holds no SET/PERSON/run*_raw.fif")
    return corpus


def people(corpus: Path) -> Iterator[Person]:
    """Yield each folder of the corpus."""
    for folder in folders(corpus):
        X, y, onsets, sfreq = epochs(folder)
        yield Person(f"{folder.parent.name}/{folder.name}", X, Timeline(y, onsets, X.shape[2] / sfreq), sfreq)


def print_table(title: str, columns: Sequence, rows: Mapping[str, np.ndarray]) -> None:
    """Print the means of each row, (n_cases, n_columns), with Wilcoxon's p against the first row."""
    print(f"\n{title}\n{'':28}", *(f"{column!s:15}" for column in columns))
    first = next(iter(rows.values()))
    for name, row in rows.items():
        tests = [
            "" if row is first else f"p={wilcoxon_p(a, b) or 1:.3f}"
            for a, b in zip(first.T, row.T, strict=True)
        ]
        print(
            f"{name:28}",
            *(f"{mean:.3f} {test:9}" for mean, test in zip(row.mean(axis=0), tests, strict=True)),
            flush=True,
        )
