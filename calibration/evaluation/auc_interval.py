"""A 95% interval for a cross-validated AUC, from epochs that overlap."""

import numpy as np
from scipy.optimize import brentq

from calibration.evaluation.metrics import auc, auc_influence

_Z = 1.96
_EDGE = 1e-9


def auc_interval(
    y: np.ndarray, scores: np.ndarray, onsets: np.ndarray, duration: float, groups: np.ndarray | None = None
) -> tuple[float, float]:
    """Return the AUCs from which that of the out-of-fold `scores` is within 1.96 standard errors."""
    area, influence = auc(y, scores), auc_influence(y, scores)
    n1, n0 = int(np.sum(y == 1)), int(np.sum(y == 0))
    seen = serial_variance(influence, onsets, duration)
    excess = max(1.0, seen / _variance(area, n1, n0)) if 0 < area < 1 else 1.0

    def outside(true: float) -> float:
        return (area - true) ** 2 - _Z**2 * 2 * excess * _variance(true, n1, n0)

    inner = float(np.clip(area, _EDGE, 1 - _EDGE))
    low = brentq(outside, 0, inner) if area > 0 else 0.0
    high = brentq(outside, inner, 1) if area < 1 else 1.0
    return float(low), float(high)


def serial_variance(terms: np.ndarray, onsets: np.ndarray, duration: float) -> float:
    """Return the variance of a sum of zero-mean terms that are correlated where epochs overlap."""
    reach = 4 * duration
    edges = np.r_[onsets - reach, onsets]
    order = np.argsort(edges, kind="stable")
    window_sums = np.cumsum(np.r_[terms, -terms][order])[:-1]
    return float(window_sums**2 @ np.diff(edges[order]) / reach)


def _variance(area: float, n1: int, n0: int) -> float:
    pairs = (n1 + n0) / 2 - 1
    return area * (1 - area) * (1 + pairs * ((1 - area) / (2 - area) + area / (1 + area))) / (n1 * n0)
