"""The first guess at Ks, the covariance of a response's scalp patterns, before any target has been seen."""

import numpy as np

from calibration.robust.background import Background

_COMMON_MODE = 0.5  # The power in a pattern that is equal on all channels.
_PATTERNS = 6.0  # About how many of the background's strongest patterns the guess covers.
_SMOOTH_SHARE = 0.7  # Of the guess, where the electrodes' positions are known.
_SMOOTH_POWER = 0.5
_SMOOTH_WIDTH = 0.08  # Metres.
_KNOWN_SHARE = 0.75  # Of the channels, whose positions must be known for any to be used.


def guess_patterns(background: Background, positions: np.ndarray | None = None) -> np.ndarray:
    """Return a Ks of about unit power, in white coordinates.

    The skull blurs a response as it blurs the background, so the background's strongest patterns are
    likely ones. With `positions`, (n_channels, 3) in metres, so is any pattern that is smooth on the scalp.
    """
    powers, patterns = np.linalg.eigh(background.channel_covariance)
    ranks = np.arange(len(powers))[::-1]
    shares = 1 / (1 + (ranks / _PATTERNS) ** 2)
    covariance = patterns * (shares * powers / powers.mean()) @ patterns.T
    if positions is not None:
        squared = np.square(positions[:, None] - positions).sum(axis=2)
        smooth = _SMOOTH_POWER * np.exp(-0.5 * squared / _SMOOTH_WIDTH**2)
        covariance = (1 - _SMOOTH_SHARE) * covariance + _SMOOTH_SHARE * smooth
    return background.spatial @ (covariance + _COMMON_MODE) @ background.spatial


def blend(covariance: np.ndarray, other: np.ndarray, share: float) -> np.ndarray:
    """Give a share of a covariance's power to the shape of another."""
    return (1 - share) * covariance + share * other * np.trace(covariance) / (np.trace(other) + 1e-30)


def complete_positions(positions: np.ndarray, covariance: np.ndarray) -> np.ndarray | None:
    """Put each channel whose position is NaN where the channel most like it is, or give up if many are."""
    known = np.isfinite(positions).all(axis=1)
    if known.mean() < _KNOWN_SHARE:
        return None
    unlike = np.diag(covariance)[known] - 2 * covariance[:, known]
    return np.where(known[:, None], positions, positions[known][unlike.argmin(axis=1)])
