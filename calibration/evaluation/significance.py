"""Tests of whether two detectors, or two classes' covariances, differ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from calibration.evaluation.auc_interval import CROSS_VALIDATION
from calibration.features.binning import bin_edges, bin_means
from calibration.features.components import principal_components

_MOST_COMPONENTS = 10
_EPOCHS_PER_COMPONENT = 5  # In the rarer class. With fewer, the chi-squared approximation is poor.
_PERMUTATIONS = 999


class BoxM(NamedTuple):
    """Box's M, its chi-squared approximation with `df` degrees of freedom, and a p-value."""

    m: float
    chi_squared: float
    df: int
    p_value: float


def wilcoxon_p(first: ArrayLike, second: ArrayLike) -> float | None:
    """Return the two-sided p-value of Wilcoxon's signed-rank test; None for fewer than two pairs."""
    differences = np.subtract(first, second).round(12)  # So that rounding errors break no ties.
    if len(differences) < 2:
        return None
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0


def paired_p(first: ArrayLike, second: ArrayLike, independent: bool = False) -> float | None:
    """Return the two-sided p-value of a difference between paired figures; None for fewer than two pairs.

    `independent` pairs, such as people with fits of their own, get Wilcoxon's test. Other pairs share their
    training epochs, or have trained each other's detectors, which can double the variance of the mean
    difference. They get Student's test with that allowance, and never a p below that of a sign test.
    """
    differences = np.subtract(first, second).round(12)
    count = len(differences)
    if independent or count < 2:
        return wilcoxon_p(first, second)
    error = np.sqrt(CROSS_VALIDATION * differences.var(ddof=1) / count)
    student = 2 * stats.t.sf(abs(differences.mean()) / max(error, 1e-12), count - 1)
    return float(min(1.0, max(student, 2.0 ** (1 - np.count_nonzero(differences)))))


def mean_interval(values: ArrayLike, independent: bool) -> tuple[float, float]:
    """Return Student's 95% interval for the mean of two or more figures. `independent` is as above."""
    figures = np.asarray(values, float)
    variance = figures.var(ddof=1) / len(figures) * (1 if independent else CROSS_VALIDATION)
    half = stats.t.ppf(0.975, len(figures) - 1) * np.sqrt(variance)
    return float(figures.mean() - half), float(figures.mean() + half)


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
    """Return `box_m` of the two classes of independent epochs, on up to ten principal components.

    The p-value comes from permutations. The chi-squared one needs Gaussian data, and takes the heavy tails
    of EEG for a difference between the classes.
    """
    count = min(_MOST_COMPONENTS, np.bincount(y, minlength=2).min() // _EPOCHS_PER_COMPONENT)
    if not count:
        return None
    features = bin_means(X.astype(float), bin_edges(X.shape[2], sfreq)).reshape(len(y), -1)
    reduced = principal_components(features).first(count).whiten(features)
    samples = [reduced[y == 0], reduced[y == 1]]
    found = box_m(samples)
    return found and found._replace(p_value=_permutation_p(samples, found.m))


def _permutation_p(samples: Sequence[np.ndarray], observed: float) -> float:
    """Return the rank of Box's M among those of two samples whose residuals are dealt out anew."""
    sizes = np.array([len(sample) for sample in samples])
    rows = np.concatenate([(s - s.mean(axis=0)) * np.sqrt(len(s) / (len(s) - 1)) for s in samples])
    first = np.random.default_rng(0).permuted(
        np.tile(np.arange(len(rows)) < sizes[0], (_PERMUTATIONS, 1)), axis=1
    )
    members = np.stack([first, ~first], axis=1).astype(float)
    sums, products = members @ rows, np.tensordot(members, rows[:, :, None] * rows[:, None], 1)
    scatters = products - sums[..., None] * sums[..., None, :] / sizes[:, None, None]
    pooled = np.linalg.slogdet(scatters.sum(axis=1) / (len(rows) - 2))[1]
    own = np.linalg.slogdet(scatters / (sizes - 1)[:, None, None])[1]
    others = (pooled[:, None] - own) @ (sizes - 1)
    return float((1 + np.sum(others >= observed)) / (1 + _PERMUTATIONS))
