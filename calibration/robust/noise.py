"""Heavy tails: how noisy each part of one epoch is, and how far it is then trusted."""

import numpy as np

from calibration.robust.background import Background
from calibration.robust.process import smoother

TAILS = 0.2  # The lower, the heavier the tails.
CHANNEL_SHARE = 0.5  # How far a coefficient's noise follows its channel's power in this epoch,
_BAND_SHARE = 0.25  # and its band's. For the rest it follows the whole epoch's.
_BAND_WIDTH = 2.0  # Cosine frequencies.
_MOST_TRUST = 2.0


class NoiseLevels:
    """Estimates each white coordinate's noise in an epoch, which is about 1 in a typical one.

    Attributes
    ----------
    precision : (n_bins, n_channels)
        One over the usual power of each white coordinate.
    bands : (n_bins, n_bins)
        The share of each frequency's power in each frequency's noise.
    """

    def __init__(self, background: Background) -> None:
        n_bins = len(background.variance)
        neighbours = smoother(np.arange(n_bins), _BAND_WIDTH)
        self.precision = 1 / (neighbours @ background.variance)
        self.bands = _BAND_SHARE * neighbours + (1 - _BAND_SHARE - CHANNEL_SHARE) / n_bins

    def __call__(self, white: np.ndarray) -> np.ndarray:
        """Return the levels of (n_epochs, n_bins, n_channels), in the same shape."""
        power = white * white * self.precision
        return CHANNEL_SHARE * power.mean(axis=1, keepdims=True) + self.bands @ power.mean(
            axis=2, keepdims=True
        )


def trust(distance: np.ndarray) -> np.ndarray:
    """Return Student's weight for a squared Mahalanobis distance, which is 1 for a typical epoch."""
    return np.minimum((1 + TAILS) / (TAILS + distance), _MOST_TRUST)
