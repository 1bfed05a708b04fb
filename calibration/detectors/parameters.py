"""Checks of a detector's parameters by name."""

import numpy as np

from calibration.checks import require
from calibration.detectors.base import Detector
from calibration.detectors.feature_options import MAX_COUNT, is_between, is_count, is_word


def require_choice(detector: Detector, name: str, *choices: str) -> None:
    """Refuse anything but one of `choices`."""
    value = getattr(detector, name)
    require(is_word(value, choices), name, value, "one of " + ", ".join(choices))


def require_number(detector: Detector, name: str, low: float, high: float) -> None:
    """Refuse anything but a number from `low` to `high`."""
    value = getattr(detector, name)
    require(is_between(value, -np.inf, high) and value >= low, name, value, f"{low:g} to {high:g}")


def require_counts(detector: Detector, *names: str) -> None:
    """Refuse anything but a positive whole number, or None, which leaves the choice to the fit."""
    for name in names:
        value = getattr(detector, name)
        require(
            value is None or is_count(value),
            name,
            value,
            f"a whole number from 1 to {MAX_COUNT:,}, or None to choose it",
        )


def channel_sets(channel: int | str, n_channels: int, *words: str) -> list[np.ndarray]:
    """Return the sets of channels among which the parameter `channel` leaves the choice, or refuse it."""
    if isinstance(channel, str) and channel in words:
        return [np.arange(n_channels)] if channel == "all" else list(np.arange(n_channels)[:, None])
    valid = is_count(channel, 0) and int(channel) < n_channels
    require(valid, "channel", channel, f"{', '.join(words)} or an index from 0 to {n_channels - 1}")
    return [np.array([channel])]
