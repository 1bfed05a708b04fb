"""Curves that show a calibration: where the classes differ, and how the scores behave."""

from typing import NamedTuple

import numpy as np

from calibration.errors import CalibrationError
from calibration.evaluation.assess import Assessment, Fitter
from calibration.evaluation.auc_interval import auc_interval
from calibration.evaluation.metrics import auc
from calibration.evaluation.proportions import wilson_interval
from calibration.evaluation.schemes import Timeline

_DIVISORS = (8, 4, 2)
_FEWEST = 3  # Training epochs of each class.
_EPOCHS_PER_BIN = 10


class Point(NamedTuple):
    """A point of a curve, with the 95% interval of its height."""

    x: float
    y: float
    low: float
    high: float


def correlation(X: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each sample's correlation, (n_channels, n_times), with one value an epoch; 0 if it is flat."""
    centred, along = X - X.mean(axis=0), (values - values.mean()).astype(X.dtype)
    norms = np.sqrt(np.einsum("nct,nct->ct", centred, centred, dtype=float)) * np.linalg.norm(along)
    return np.divide(np.tensordot(along, centred, 1), norms, out=np.zeros_like(norms), where=norms > 0)


def signed_r_squared(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the share of each sample's variance that the label explains; negative if targets are lower."""
    r = correlation(X, y)
    return r * np.abs(r)


def reliability(y: np.ndarray, probabilities: np.ndarray, n_bins: int = 10) -> list[Point]:
    """Return the share of targets against the stated probability. A sparse bin joins its neighbour."""
    order = np.argsort(probabilities)
    edges = [0]
    for edge in np.searchsorted(probabilities[order], np.arange(1, n_bins) / n_bins):
        if min(edge - edges[-1], len(y) - edge) >= _EPOCHS_PER_BIN:
            edges.append(int(edge))
    return [
        Point(probabilities[part].mean(), y[part].mean(), *wilson_interval(y[part].mean(), len(part)))
        for part in np.split(order, edges[1:])
    ]


def learning_curve(fit: Fitter, X: np.ndarray, timeline: Timeline, assessment: Assessment) -> list[Point]:
    """Return the AUC against the number of training epochs, up to the assessment's own.

    The assessment's folds are fitted again on an eighth, a quarter and a half of their training epochs, so
    every point is tested on the same epochs. A size that is too small for the detector is left out.
    """
    y, folds, points = timeline.y, assessment.folds, []
    for divisor in _DIVISORS:
        trains = [_part(train, y, divisor, k * divisor // len(folds)) for k, (train, _) in enumerate(folds)]
        if min(np.bincount(y[train], minlength=2).min() for train in trains) < _FEWEST:
            continue
        scores = np.empty(len(y))
        try:
            for train, (_, test) in zip(trains, folds, strict=True):
                scores[test] = fit(train).decision_function(X[test])
        except CalibrationError:
            continue
        points.append(_point(trains, timeline, scores))
    return [*points, _point([train for train, _ in folds], timeline, assessment.scores)]


def _part(train: np.ndarray, y: np.ndarray, n_parts: int, which: int) -> np.ndarray:
    """Return a stretch of each class, so that the classes keep their proportion."""
    return np.sort(np.concatenate([np.array_split(train[y[train] == k], n_parts)[which] for k in (0, 1)]))


def _point(trains: list[np.ndarray], timeline: Timeline, scores: np.ndarray) -> Point:
    interval = auc_interval(timeline.y, scores, timeline.onsets, timeline.duration)
    return Point(float(np.mean([len(train) for train in trains])), auc(timeline.y, scores), *interval)
