"""Kernel of the separable form, and its features for the forms that share them."""

from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.separable import Separable


@kernel
def separable_features(
    edges: np.ndarray, spatial: np.ndarray, temporal: np.ndarray, epoch: np.ndarray
) -> np.ndarray:
    """Return the flattened features of one epoch. The other arguments come from `feature_arguments`."""
    n_bins, (n_filters, n_channels) = len(edges) - 1, spatial.shape
    total = np.empty(n_channels, np.float32)
    filtered = np.empty((n_bins, n_filters), np.float32)
    for b in range(n_bins):
        total[:] = 0
        for t in range(edges[b], edges[b + 1]):
            sample = epoch[t]
            for c in range(n_channels):
                total[c] += sample[c]
        share = np.float32(1 / (edges[b + 1] - edges[b]))
        for j in range(n_filters):
            value = np.float32(0)
            for c in range(n_channels):
                value += spatial[j, c] * total[c]
            filtered[b, j] = value * share
    return (np.dot(temporal, filtered) if len(temporal) else filtered).reshape(-1)


def feature_arguments(starts: np.ndarray, spatial: np.ndarray, temporal: np.ndarray, n_times: int) -> tuple:
    """Return the arguments of `separable_features`. An identity in time is passed empty, and skipped."""
    identity = temporal.shape[0] == len(starts) and np.array_equal(temporal, np.eye(len(starts)))
    return np.append(starts, n_times), spatial, temporal[:0] if identity else temporal


@kernel
def _score(
    edges: np.ndarray,
    spatial: np.ndarray,
    temporal: np.ndarray,
    rows: np.ndarray,
    curvatures: np.ndarray,
    bias: float,
    epoch: np.ndarray,
) -> float:
    features = separable_features(edges, spatial, temporal, epoch)
    score = bias
    for i in range(features.size):
        score += features[i] * (rows[0, i] + rows[1, i] * features[i])
    for k in range(len(curvatures)):
        along = np.float32(0)
        for i in range(features.size):
            along += rows[2 + k, i] * features[i]
        score += curvatures[k] * along * along
    return score


def bind(form: Separable) -> Scorer:
    """Return the scorer of `form`."""
    rows = np.stack([form.weights, form.squares, *form.directions]).reshape(-1, form.weights.size)
    features = feature_arguments(form.starts, form.spatial, form.temporal, form.n_times)
    return partial(_score, *features, rows, form.curvatures, float(form.bias))
