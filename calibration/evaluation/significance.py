"""Intervals for rates, and tests of whether two detectors, or two classes' covariances, differ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from calibration.features.binning import bin_edges, bin_means
from calibration.features.components import principal_components

_Z = 1.959964
_MOST_COMPONENTS = 10
_EPOCHS_PER_COMPONENT = 5  # In the rarer class. With fewer, the chi-squared approximation is poor.


class BoxM(NamedTuple):
    """Box's M, its chi-squared approximation with `df` degrees of freedom, and the p-value of that."""

    m: float
    chi_squared: float
    df: int
    p_value: float


def wilson_interval(rate: float, n_trials: float) -> tuple[float, float]:
    """Return the 95% score interval of Wilson (1927) for a `rate` seen in `n_trials` independent trials."""
    pull = _Z**2 / n_trials
    centre, reach = rate + pull / 2, np.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
    return max(0.0, float((centre - reach) / (1 + pull))), min(1.0, float((centre + reach) / (1 + pull)))


def rate_difference_p(first: float, second: float, n_trials: float) -> float:
    """Return the one-sided p-value of the higher of two rates of `n_trials` (Varnavas, appendix C)."""
    error = np.sqrt((first * (1 - first) + second * (1 - second)) / (n_trials - 1))
    return float(stats.norm.sf(abs(first - second) / max(error, 1e-12)))


def wilcoxon_p(first: ArrayLike, second: ArrayLike) -> float | None:
    """Return the two-sided p-value of Wilcoxon's signed-rank test; None for fewer than two pairs."""
    differences = np.subtract(first, second).round(12)  # So that rounding errors break no ties.
    if len(differences) < 2:
        return None
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0


def box_m(samples: Sequence[np.ndarray]) -> BoxM | None:
    """Test whether Gaussian samples, each (n_rows, p), share one covariance (Box, 1949).

    ``M = sum((n_k - 1) * (log det S - log det S_k))``, with S the pooled covariance. None if one is singular.
    """
    p, k = samples[0].shape[1], len(samples)
    dof = np.array([len(sample) - 1 for sample in samples])
    if dof.min() < p:
        return None
    covariances = np.array([np.atleast_2d(np.cov(sample, rowvar=False)) for sample in samples])
    if np.linalg.matrix_rank(covariances).min() < p:
        return None
    pooled = np.average(covariances, axis=0, weights=dof)
    m = float(dof @ (np.linalg.slogdet(pooled)[1] - np.linalg.slogdet(covariances)[1]))
    correction = (np.sum(1 / dof) - 1 / dof.sum()) * (2 * p**2 + 3 * p - 1) / (6 * (p + 1) * (k - 1))
    chi_squared, df = float(m * (1 - correction)), (k - 1) * p * (p + 1) // 2
    return BoxM(m, chi_squared, df, float(stats.chi2.sf(chi_squared, df)))


def class_covariance_test(X: np.ndarray, y: np.ndarray, sfreq: float) -> BoxM | None:
    """Return `box_m` of the two classes of independent epochs, on up to ten principal components."""
    count = min(_MOST_COMPONENTS, np.bincount(y, minlength=2).min() // _EPOCHS_PER_COMPONENT)
    if not count:
        return None
    features = bin_means(X.astype(float), bin_edges(X.shape[2], sfreq)).reshape(len(y), -1)
    reduced = principal_components(features).first(count).whiten(features)
    return box_m([reduced[y == 0], reduced[y == 1]])
