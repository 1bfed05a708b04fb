"""From epochs to statistics, with heavy tails: an epoch counts for less the more unusual it is.

The epochs are worked through in blocks, so that a long calibration needs no copy of them all.
"""

from collections.abc import Iterator

import numpy as np

from calibration.features.toeplitz import lag_covariances
from calibration.robust.background import Background, cosines, separable_whitener
from calibration.robust.noise import NoiseLevels, trust
from calibration.robust.statistics import CLIP, MAX_CLIP

_ROUNDS = 3
_BLOCK = 2**17  # Values.


def robust_scale(bins: np.ndarray) -> np.ndarray:
    """Return each channel's deviation, by the median, of (n_epochs, n_bins, n_channels); 0 if flat."""
    scale = 1.4826 * np.array([np.median(np.abs(channel)) for channel in bins.transpose(2, 0, 1)])
    return np.where(scale > max(1e-9 * scale.max(), 1e-30), scale, 0)


def clip_level(n_channels: int) -> float:
    """Return the deviations at which a bin is to saturate.

    Many channels can cancel a blink, but only while it keeps its pattern, which clipping bends.
    """
    return float(np.clip(CLIP * n_channels / 8, CLIP, MAX_CLIP))


def clip_gain(scale: np.ndarray, clip: float) -> np.ndarray:
    """Return the factor that takes each channel's point of saturation to 1, or mutes a flat channel."""
    return np.divide(1 / clip, scale, out=np.zeros_like(scale), where=scale > 1e-30)


def standardise(
    bins: np.ndarray, scale: np.ndarray, clip: float, out: np.ndarray | None = None
) -> np.ndarray:
    """Return bins in deviations, clipped softly at `clip`. `out` may be `bins` itself."""
    z = np.multiply(bins, clip_gain(scale, clip), out=out)
    for block in blocks(z):
        z[block] *= clip / np.sqrt(1 + np.square(z[block]))
    return z


def blocks(epochs: np.ndarray) -> Iterator[slice]:
    """Yield slices that cover the epochs, each small enough for the processor's cache."""
    step = max(_BLOCK // epochs[0].size, 32)
    return (slice(start, start + step) for start in range(0, len(epochs), step))


def summarise(z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimate class means and background from standardised epochs, (n_epochs, n_bins, n_channels).

    Returns
    -------
    means : (2, n_bins, n_channels)
    counts : (2,)
        The sum of each class's weights.
    lags : (n_bins, n_channels, n_channels)
    """
    classes = np.eye(2)[y].T
    weights = np.ones(len(y))
    for done in range(_ROUNDS + 1):
        counts = classes @ weights
        means = np.tensordot(classes * weights / counts[:, None], z, 1)
        if done < _ROUNDS:
            weights = trust(_relative_distances(z, y, means, weights))
    lags = sum(weights[b].sum() * lag_covariances(z[b] - means[y[b]], weights[b]) for b in blocks(z))
    lags = np.asarray(lags) / weights.sum()
    return _refined_means(z, y, means, Background(lags)), counts, lags


def _relative_distances(z: np.ndarray, y: np.ndarray, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return squared Mahalanobis distances under a separable covariance, over their median."""
    transform, roots = cosines(z.shape[1]), np.sqrt(weights / weights.sum())
    spectra = np.zeros((z.shape[1], z.shape[2], z.shape[2]))
    for b in blocks(z):
        rows = (transform @ (z[b] - means[y[b]])).swapaxes(0, 1) * roots[b, None]
        spectra += rows.swapaxes(1, 2) @ rows
    temporal, spatial = separable_whitener(spectra)
    squares = [np.square(temporal @ (z[b] - means[y[b]]) @ spatial).sum(axis=(1, 2)) for b in blocks(z)]
    distances = np.concatenate(squares) + 1e-12
    return distances / np.median(distances)


def _refined_means(z: np.ndarray, y: np.ndarray, means: np.ndarray, background: Background) -> np.ndarray:
    """Average again, now with a weight for each frequency and channel of an epoch, as the score has."""
    levels, sums, totals = NoiseLevels(background), np.zeros_like(means), np.zeros_like(means)
    for b in blocks(z):
        residuals, classes = background.whiten(z[b] - means[y[b]]), np.eye(2)[y[b]].T
        weights = trust(levels(residuals))
        sums += np.tensordot(classes, weights * residuals, 1)
        totals += np.tensordot(classes, weights, 1)
    return means + background.colour(sums / totals)
