"""How well scores rank epochs, and how true probabilities are."""

import numpy as np
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError


def auc(y: ArrayLike, scores: ArrayLike) -> float:
    """Return the chance that a target outscores a non-target, with ties counting half."""
    targets, nontargets = _by_class(y, scores)
    return float(_share_below(targets, nontargets).mean())


def auc_influence(y: ArrayLike, scores: ArrayLike) -> np.ndarray:
    """Return each epoch's share of the AUC's error, (n_epochs,), to first order.

    For independent epochs the sum of squares is the variance of DeLong et al. (1988).
    """
    targets, nontargets = _by_class(y, scores)
    beaten, beaten_by = _share_below(targets, nontargets), 1 - _share_below(nontargets, targets)
    is_target, influence = np.asarray(y) == 1, np.empty(len(targets) + len(nontargets))
    influence[is_target] = (beaten - beaten.mean()) / len(targets)
    influence[~is_target] = (beaten_by - beaten.mean()) / len(nontargets)
    return influence


def expected_calibration_error(y: ArrayLike, probabilities: ArrayLike, n_bins: int = 10) -> float:
    """Return the mean gap between stated probability and the share of targets, over bins of equal width."""
    stated = np.asarray(probabilities, dtype=float)
    bins = np.minimum((stated * n_bins).astype(int), n_bins - 1)
    return float(np.abs(np.bincount(bins, stated - np.asarray(y))).sum() / len(stated))


def _by_class(y: ArrayLike, scores: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    is_target, values = np.asarray(y) == 1, np.asarray(scores, dtype=float)
    if is_target.all() or not is_target.any():
        raise CalibrationError("An AUC needs both classes. Give epochs of targets and of non-targets.")
    return values[is_target], values[~is_target]


def _share_below(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    ordered = np.sort(others)
    below = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return below / (2 * len(others))
