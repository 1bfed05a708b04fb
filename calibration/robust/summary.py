"""From epochs to statistics, with heavy tails: an epoch counts for less the more unusual it is."""

import numpy as np

from calibration.features.toeplitz import lag_covariances
from calibration.robust.background import cosines, separable_whitener
from calibration.robust.statistics import CLIP

TAILS = 0.2  # The lower, the heavier the tails.

_ROUNDS = 3
_MOST_TRUST = 2.0


def robust_scale(bins: np.ndarray) -> np.ndarray:
    """Return each channel's deviation, by the median, of (n_epochs, n_bins, n_channels); 0 if flat."""
    scale = 1.4826 * np.median(np.abs(bins).reshape(-1, bins.shape[2]), axis=0)
    return np.where(scale > max(1e-9 * scale.max(), 1e-30), scale, 0)


def clip_gain(scale: np.ndarray) -> np.ndarray:
    """Return the factor that takes each channel's point of saturation to 1, or mutes a flat channel."""
    return np.divide(1 / CLIP, scale, out=np.zeros_like(scale), where=scale > 1e-30)


def standardise(bins: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return bins in deviations, clipped softly at `CLIP`."""
    x = bins * clip_gain(scale)
    return CLIP * x / np.sqrt(1 + x * x)


def trust(distance: np.ndarray) -> np.ndarray:
    """Return Student's weight for a squared Mahalanobis distance, which is 1 for a typical epoch."""
    return np.minimum((1 + TAILS) / (TAILS + distance), _MOST_TRUST)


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
        residuals = z - means[y]
        if done < _ROUNDS:
            weights = trust(_relative_distances(residuals, weights))
    return means, counts, lag_covariances(residuals, weights)


def _relative_distances(residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return squared Mahalanobis distances under a separable covariance, over their median."""
    rows = (cosines(residuals.shape[1]) @ residuals).swapaxes(0, 1) * np.sqrt(weights / weights.sum())[
        :, None
    ]
    temporal, spatial = separable_whitener(rows.swapaxes(1, 2) @ rows)
    distances = np.square(temporal @ residuals @ spatial).sum(axis=(1, 2)) + 1e-12
    return distances / np.median(distances)
