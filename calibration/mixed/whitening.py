"""The features of the mixed models' ``robust`` option: softly clipped epochs, with a white background.

Both published models assume white noise, which EEG is not. Here the background is taken for stationary,
as in Toeplitz LDA, and the features are transformed so that the assumption holds.
"""

from dataclasses import dataclass

import numpy as np

from calibration.features.binning import bin_matrix
from calibration.features.separable import SeparableMap
from calibration.features.spatial import whitener
from calibration.mixed.statistics import SENSOR_NOISE, Statistics

_CLIP = 3.0  # Robust standard deviations at which a sample saturates.
_LEVEL_SAMPLES = 32  # Of each epoch, from which a channel's level is estimated.


def clip_gains(X: np.ndarray) -> np.ndarray:
    """Return, for each channel, the inverse of the level at which it saturates; 0 if it is flat."""
    samples = X[:, :, :: max(1, X.shape[2] // _LEVEL_SAMPLES)]
    levels = _CLIP * 1.4826 * np.median(np.abs(samples), axis=(0, 2))
    return np.divide(1, levels, out=np.zeros_like(levels), where=levels > max(1e-9 * levels.max(), 1e-30))


def soft_clip(X: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return epochs in their own unit, with large samples drawn in as `forms.clipped` describes."""
    return X / np.sqrt(1 + np.square(gains[:, None] * X))


@dataclass(frozen=True, eq=False)
class WhitenedMap:
    """``features = whitener @ filtered(soft_clip(epoch))``."""

    gains: np.ndarray  # (n_channels,)
    filtered: SeparableMap
    whitener: np.ndarray  # (n_features, n_bins * n_filters)

    @property
    def edges(self) -> np.ndarray:
        """The edges of the bins, in samples."""
        return self.filtered.edges

    def __call__(self, X: np.ndarray) -> np.ndarray:
        """Return the features, (n_epochs, n_features), of epochs, (n_epochs, n_channels, n_times)."""
        return self.filtered(soft_clip(X, self.gains)) @ self.whitener.T

    def fold(self, weights: np.ndarray) -> np.ndarray:
        """Turn weights on the features into weights on the clipped epoch, (..., n_times, n_channels)."""
        return self.filtered.fold(weights @ self.whitener)


def whitened_map(
    stats: Statistics, gains: np.ndarray, edges: np.ndarray, n_filters: int, basis: np.ndarray | None = None
) -> WhitenedMap:
    """Return the map that whitens the first `n_filters` filters of clipped epochs with these statistics.

    With a `basis`, (n_functions, n_times), it keeps only the time courses which those functions span.
    """
    n_bins = len(edges) - 1
    temporal = np.eye(n_bins)
    if basis is not None:
        temporal = np.linalg.svd(basis @ bin_matrix(edges).T, full_matrices=False)[2]
    kept = np.kron(temporal, np.eye(n_filters))
    white = whitener(kept @ stationary_covariance(stats, n_filters) @ kept.T) @ kept
    return WhitenedMap(gains, SeparableMap(edges, stats.filters[:n_filters], np.eye(n_bins)), white)


def stationary_covariance(stats: Statistics, n_filters: int) -> np.ndarray:
    """Return the filtered background's covariance, made block-Toeplitz and tapered, plus sensor noise."""
    n_bins, filters = stats.means.shape[1], stats.filters[:n_filters]
    pooled = np.average(stats.leading(n_filters)[1], axis=0, weights=stats.counts)
    blocks = pooled.reshape(n_bins, n_filters, n_bins, n_filters)
    lags = np.array([np.trace(blocks, lag, 0, 2) for lag in range(1 - n_bins, n_bins)]) / n_bins
    variances = np.diag(np.average(stats.spatial, axis=0, weights=stats.counts))
    lags[n_bins - 1] += SENSOR_NOISE * (filters * variances) @ filters.T
    bins = np.arange(n_bins)
    return lags[bins - bins[:, None] + n_bins - 1].swapaxes(1, 2).reshape(pooled.shape)
