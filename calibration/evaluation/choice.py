"""The choice among detectors by cross-validation, with an estimate that pays for having chosen.

The best of several cross-validated AUCs is too high, since part of its lead is luck. So the choice is
made anew inside each fold's training epochs, and the estimate comes from those winners.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from calibration.errors import CalibrationError
from calibration.evaluation.assess import Assessment, Fitter, assess
from calibration.evaluation.auc_interval import CROSS_VALIDATION, auc_interval, serial_variance
from calibration.evaluation.metrics import auc, auc_influence
from calibration.evaluation.splits import Fold, time_blocks

CANDIDATES = ("robust-lmm", "toeplitz-lda", "xdawn-riemann")

_INNER_FOLDS = 3
_MARGIN = 2.0  # Standard errors. On real EEG, a smaller lead over the default was nearly always luck.


def choose(
    fitters: Mapping[str, Fitter],
    X: np.ndarray,
    y: np.ndarray,
    onsets: np.ndarray,
    duration: float,
    groups: np.ndarray | None = None,
) -> tuple[str, Assessment]:
    """Return the name that `pick` gives on all the epochs, and its assessment. Arguments are as for `assess`.

    The assessment's AUC and interval are those of picking and then fitting, by nested cross-validation.
    Its scores, slope and intercept are the chosen detector's own.
    """
    name = pick(fitters, np.arange(len(y)), X, y, onsets, duration, groups)
    own = assess(fitters[name], X, y, onsets, duration, groups)
    nested = own.scores.copy()
    for train, test in own.folds:
        if _can_fit(y[train]) and (winner := pick(fitters, train, X, y, onsets, duration, groups)) != name:
            nested[test] = _on_scale_of(own.scores[test], fitters[winner](train).decision_function(X[test]))
    return name, replace(own, auc=auc(y, nested), interval=auc_interval(y, nested, onsets, duration, groups))


def pick(
    fitters: Mapping[str, Fitter],
    among: np.ndarray,
    X: np.ndarray,
    y: np.ndarray,
    onsets: np.ndarray,
    duration: float,
    groups: np.ndarray | None = None,
) -> str:
    """Return the best detector on the epochs `among`, over blocks of time.

    The first is the favourite: another must beat its AUC by two standard errors of the difference.
    """
    inner = time_blocks(
        onsets[among], duration, _INNER_FOLDS, None if groups is None else groups[among], y=y[among]
    )
    folds = [(among[a], among[b]) for a, b in inner if _can_fit(y[among[a]]) and np.ptp(y[among[b]])]
    results = _try_each(fitters, X, y, folds) if folds else {}
    if not results:
        return next(iter(fitters))
    favourite, best = next(iter(results)), max(results, key=lambda name: results[name][0])
    lead, change = results[best][0] - results[favourite][0], results[best][1] - results[favourite][1]
    tested = np.concatenate([test for _, test in folds])
    error = np.sqrt(CROSS_VALIDATION * serial_variance(change, onsets[tested], duration))
    return best if lead > _MARGIN * error else favourite


def _try_each(
    fitters: Mapping[str, Fitter], X: np.ndarray, y: np.ndarray, folds: list[Fold]
) -> dict[str, tuple[float, np.ndarray]]:
    """Return the mean AUC, and each epoch's share of its error, of the detectors that accept the data."""
    results = {}
    for name, fit in fitters.items():
        with suppress(CalibrationError):
            scored = [(y[test], fit(train).decision_function(X[test])) for train, test in folds]
            influence = np.concatenate([auc_influence(*pair) for pair in scored]) / len(folds)
            results[name] = float(np.mean([auc(*pair) for pair in scored])), influence
    return results


def _on_scale_of(reference: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Give `scores` the values of `reference`, in their own order, so that detectors can be pooled."""
    return np.interp(rankdata(scores), np.arange(1, len(scores) + 1), np.sort(reference))


def _can_fit(y: np.ndarray) -> bool:
    return bool(np.bincount(y, minlength=2).min() >= 2)
