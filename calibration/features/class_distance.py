"""Uncorrelated Gaussian classes: the classifier and the distances of Varnavas, equations 3.7 to 3.11."""

from typing import NamedTuple

import numpy as np

DISTANCES = ("euclidean", "mahalanobis", "bhattacharyya")

_FLOOR = 1e-6  # of the mean variance, so that a flat feature weighs nothing


class Gaussians(NamedTuple):
    """Each feature's mean and variance in the two classes, (2, n_features)."""

    means: np.ndarray
    variances: np.ndarray

    def terms(self, features: np.ndarray) -> np.ndarray:
        """Return each feature's share of the log-likelihood ratio, (n_epochs, n_features)."""
        losses = [(features - m) ** 2 / v + np.log(v) for m, v in zip(*self, strict=True)]
        return (losses[0] - losses[1]) / 2

    def polynomial(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the weights of the features and of their squares, and the constant, in the sum of terms."""
        means, variances = self
        constant = self.terms(np.zeros(means.shape[1])).sum()
        return np.diff(means / variances, axis=0)[0], -np.diff(0.5 / variances, axis=0)[0], float(constant)


def fit_gaussians(
    features: np.ndarray, y: np.ndarray, *, pooled: bool = True, trimmed: bool = False
) -> Gaussians:
    """Fit to (n_epochs, n_features), with one variance for both classes if `pooled`.

    If `trimmed`, a feature's statistics leave out values over one deviation from their class's mean.
    """
    counts, means, variances = np.stack([_moments(features[y == label], trimmed) for label in (0, 1)], axis=1)
    if pooled:
        variances = np.tile(np.average(variances, axis=0, weights=counts), (2, 1))
    spread = np.mean(variances + np.diff(means, axis=0) ** 2)
    return Gaussians(means, np.maximum(variances, _FLOOR * (spread or 1)))


def class_distances(features: np.ndarray, y: np.ndarray, distance: str) -> np.ndarray:
    """Return each feature's distance between the classes. That of a set of features is the sum."""
    means, variances = fit_gaussians(features, y, pooled=distance != "bhattacharyya")
    squared, variance = (means[1] - means[0]) ** 2, variances.mean(axis=0)
    if distance == "euclidean":
        return squared
    if distance == "mahalanobis":
        return squared / variance
    return squared / variance / 8 + np.log(variance / np.sqrt(variances).prod(axis=0)) / 2


def capability(features: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the rate at which each feature alone classifies these epochs, with the classes weighed alike."""
    means = fit_gaussians(features, y, trimmed=True).means
    called = (features - means.mean(axis=0)) * (means[1] - means[0]) > 0
    return (1 + called[y == 1].mean(axis=0) - called[y == 0].mean(axis=0)) / 2


def descending(values: np.ndarray) -> np.ndarray:
    """Return the indices of `values` from the largest down, equals in their order."""
    return np.argsort(-values, kind="stable")


def _moments(values: np.ndarray, trimmed: bool) -> np.ndarray:
    inside = np.abs(values - values.mean(axis=0)) <= values.std(axis=0) * 1.00001 if trimmed else True
    counts = np.broadcast_to(inside, values.shape).sum(axis=0)
    return np.array([counts, values.mean(axis=0, where=inside), values.var(axis=0, where=inside)])
