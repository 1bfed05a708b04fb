"""Kernel of the tangent form."""

import math
from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from bci_online.engine.kernels.separable import feature_arguments, separable_features
from calibration.forms.tangent import LEAST_EIGENVALUE, Tangent


@kernel
def _covariance(prototypes: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Return the shrunken covariance of the centred prototypes and the filtered epoch."""
    n_filters, n_bins = prototypes.shape
    size = 2 * n_filters
    signals = np.empty((size, n_bins))
    for j in range(n_filters):
        total = 0.0
        for b in range(n_bins):
            total += features[b * n_filters + j]
        for b in range(n_bins):
            signals[j, b] = prototypes[j, b]
            signals[n_filters + j, b] = features[b * n_filters + j] - total / n_bins
    result = np.dot(signals, signals.T)
    level = power = 0.0
    for i in range(size):
        level += result[i, i] / size
        for j in range(size):
            power += (result[i, j] / size) ** 2
    error, distance = power + level**2, (n_bins + 1) * (power - level**2 / size)
    shrinkage = error / distance if distance > error else 1.0
    for i in range(size):
        for j in range(size):
            result[i, j] *= (1 - shrinkage) / n_bins
        result[i, i] += shrinkage * level / n_bins
    return result


@kernel
def _score(prototypes: np.ndarray, whitener: np.ndarray, weights: np.ndarray, features: np.ndarray) -> float:
    whitened = np.dot(np.dot(whitener, _covariance(prototypes, features)), whitener.T)
    if not math.isfinite(whitened.sum()):
        return math.nan
    values, vectors = np.linalg.eigh(whitened)
    weighted = np.dot(weights, vectors)
    score = 0.0
    for k in range(len(values)):
        along = 0.0
        for i in range(len(values)):
            along += vectors[i, k] * weighted[i, k]
        score += along * math.log(max(values[k], LEAST_EIGENVALUE))
    return score


def bind(form: Tangent) -> Scorer:
    """Return the scorer of `form`."""
    no_mixing = np.eye(len(form.starts), dtype=np.float32)
    features = partial(
        separable_features, *feature_arguments(form.starts, form.spatial, no_mixing, form.n_times)
    )
    centred = form.prototypes - form.prototypes.mean(axis=1, keepdims=True)
    score, bias = partial(_score, centred, form.whitener, form.weights), float(form.bias)
    return lambda epoch: bias + score(features(epoch))
