"""The design matrices of Huang et al., sections 4.2.2 to 4.2.4, and the pair of models fitted on them."""

from collections.abc import Sequence

import numpy as np

from calibration.features.spatial import count_for_share
from calibration.mixed.em import MixedModel, fit_em
from calibration.mixed.statistics import Statistics

_RIDGE = 1e-3  # Of the mean variance: with fewer trials than features, S_w has no inverse.
_LEAST_NOISE = 0.01  # Whitened features have about unit variance.


def individual_design(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return Z, (n_features, 1): the LDA direction of equation 33, at unit length."""
    within = covariances.sum(axis=0)
    ridge = _RIDGE * np.trace(within) / len(within) or 1.0
    direction = np.linalg.solve(within + ridge * np.eye(len(within)), means[1] - means[0])
    return direction[:, None] / (np.linalg.norm(direction) or 1.0)


def population_designs(covariance: np.ndarray, energies: Sequence[float]) -> list[np.ndarray]:
    """Return an X for each share of the variance: the leading principal axes that hold it."""
    variances, axes = np.linalg.eigh(covariance)
    variances, axes = np.maximum(variances[::-1], 0), np.ascontiguousarray(axes[:, ::-1])
    return [axes[:, : count_for_share(variances, energy)] for energy in energies]


def fit_pairs(stats: Statistics, n_filters: int, energies: Sequence[float]) -> list[tuple[MixedModel, ...]]:
    """Return the non-target and the target model for each of `energies`, on `n_filters` channels."""
    means, covariances = stats.leading(n_filters)
    Z = individual_design(means, covariances)
    by_class = [
        [fit_em(mean, covariance, X, Z) for X in population_designs(covariance, energies)]
        for mean, covariance in zip(means, covariances, strict=True)
    ]
    return list(zip(*by_class, strict=True))


def fit_shared_noise(means: np.ndarray, covariances: np.ndarray) -> tuple[MixedModel, ...]:
    """Return the pair of models for whitened features, whose noise is the same in both classes.

    In white noise the LDA direction is the difference of the means, and the variances need no EM.
    """
    difference = means[1] - means[0]
    direction = difference / (np.linalg.norm(difference) or 1.0)
    along = direction @ covariances @ direction
    rest = np.trace(covariances, axis1=1, axis2=2) - along
    sigma2 = max(rest.mean() / max(len(direction) - 1, 1), _LEAST_NOISE)
    effects = np.maximum(along - sigma2, 0).reshape(2, 1, 1)
    return tuple(
        MixedModel(mean, direction[:, None], D, sigma2) for mean, D in zip(means, effects, strict=True)
    )


def log_ratio(pair: tuple[MixedModel, ...], features: np.ndarray) -> np.ndarray:
    """Return the log likelihood ratio of target to non-target, for (n_trials, n_features)."""
    return pair[1].log_likelihood(features) - pair[0].log_likelihood(features)
