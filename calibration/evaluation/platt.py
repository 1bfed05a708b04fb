"""Turns scores into probabilities."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

_LEAST_SLOPE = 1e-3  # Per standard deviation of the scores: flat, yet larger still means target.


def fit_sigmoid(scores: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Return the slope, above 0, and intercept for ``probability = expit(slope * score + intercept)``.

    This is logistic regression on the softened labels of Platt (1999), (n1 + 1) / (n1 + 2) and
    1 / (n0 + 2), which keep the fit finite when the classes do not overlap.
    """
    n1, n0 = np.sum(y == 1), np.sum(y == 0)
    soft = np.where(y == 1, (n1 + 1) / (n1 + 2), 1 / (n0 + 2))
    bounded = _without_outliers(scores)
    centre, scale = bounded.mean(), bounded.std() or 1.0
    design = np.column_stack([(bounded - centre) / scale, np.ones(len(y))])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = design @ weights
        return np.sum(np.logaddexp(0, odds) - soft * odds), design.T @ (expit(odds) - soft)

    start, bounds = [_LEAST_SLOPE, logit(soft.mean())], [(_LEAST_SLOPE, None), (None, None)]
    slope, intercept = minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B").x
    return float(slope / scale), float(intercept - slope * centre / scale)


def _without_outliers(scores: np.ndarray) -> np.ndarray:
    """Clip scores far outside the bulk, so that one artefact cannot flatten the curve."""
    low, high = np.quantile(scores, [0.02, 0.98])
    reach = (high - low) / 2
    return np.clip(scores, low - reach, high + reach) if reach else scores
