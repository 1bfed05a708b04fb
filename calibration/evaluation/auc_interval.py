"""A 95% interval for a cross-validated AUC, from epochs that overlap."""

import numpy as np
from scipy.optimize import brentq

from calibration.evaluation.metrics import auc, auc_influence

_Z = 1.96
_EDGE = 1e-9
_REACH = 4  # Epoch lengths over which errors may be correlated.

# In cross-validation two epochs from different folds meet twice: each is scored by a detector that
# learned from the other. Near chance that doubles the variance that a fixed detector's AUC has.
CROSS_VALIDATION = 2.0


def auc_interval(
    y: np.ndarray, scores: np.ndarray, onsets: np.ndarray, duration: float, groups: np.ndarray | None = None
) -> tuple[float, float]:
    """Return the true AUCs that would put that of the out-of-fold `scores` within 1.96 standard errors.

    Like Wilson's interval for a proportion, it takes the variance at the true value, so it keeps a
    width when every epoch is ranked right. The variance is that of independent epochs, scaled up
    where neighbouring epochs or whole recordings are seen to err together.
    """
    area, influence = auc(y, scores), auc_influence(y, scores)
    n1, n0 = int(np.sum(y == 1)), int(np.sum(y == 0))
    seen = max(CROSS_VALIDATION * serial_variance(influence, onsets, duration), _between(influence, groups))
    factor = max(CROSS_VALIDATION, seen / _independent(area, n1, n0) if 0 < area < 1 else 0.0)

    def outside(true: float) -> float:
        return (area - true) ** 2 - _Z**2 * factor * _independent(true, n1, n0)

    inner = float(np.clip(area, _EDGE, 1 - _EDGE))
    low = brentq(outside, 0, inner) if area > 0 else 0.0
    high = brentq(outside, inner, 1) if area < 1 else 1.0
    return float(low), float(high)


def serial_variance(terms: np.ndarray, onsets: np.ndarray, duration: float) -> float:
    """Return the variance of a sum of zero-mean terms that are correlated where epochs overlap.

    This is ``sum_ij terms_i terms_j max(0, 1 - |onset_i - onset_j| / reach)``, a Bartlett window in
    time. It equals the integral of a sliding window's squared sum, over the window's length.
    """
    reach = _REACH * duration
    edges = np.r_[onsets - reach, onsets]
    order = np.argsort(edges, kind="stable")
    window_sums = np.cumsum(np.r_[terms, -terms][order])[:-1]
    return float(window_sums**2 @ np.diff(edges[order]) / reach)


def _between(terms: np.ndarray, groups: np.ndarray | None) -> float:
    """Return the variance of a sum of zero-mean terms, taking only whole recordings as independent."""
    if groups is None:
        return 0.0
    sums = np.bincount(np.unique(groups, return_inverse=True)[1], terms)
    return float(sums @ sums) * len(sums) / max(1, len(sums) - 1)


def _independent(area: float, n1: int, n0: int) -> float:
    """Return Hanley and McNeil's variance of an AUC, made symmetric in the classes as Newcombe did."""
    others = (n1 + n0) / 2 - 1
    return area * (1 - area) * (1 + others * ((1 - area) / (2 - area) + area / (1 + area))) / (n1 * n0)
