"""Flashes in the order shown, and how their scores act on each other."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from calibration.selection.evidence import RECOVERY

HORIZON = 0.8125  # Seconds beyond which two flashes do not affect each other.
LAG_STEP = 0.025
N_LAGS = round(HORIZON / LAG_STEP + 0.5)

_MOST_NEIGHBOURS = 16  # On each side.
_LEAST_PAIRS = 20
_CHANCE = 1.5  # Standard errors within which a correlation counts as none.
# A negative correlation favours the neighbours of a target, but many designs keep targets apart.
_NEGATIVE_TRUST = 0.5
_DEEPEST_DIP = 0.7  # How far the spectrum of the scores may lie below that of independent ones.
_FREQUENCIES = 129
_DRIFT_FLASHES = 201


class Response(NamedTuple):
    """The distribution of a series' scores: ``N(mean + effect R y, noise R)``.

    `y` is 0 for a non-target, and ``1 - fatigue * exp(-t / RECOVERY)`` for a target that comes `t` seconds
    after another. `R` has 1 on its diagonal, and elsewhere the `correlations` at each multiple of `LAG_STEP`.
    All showings of an item also share a deviation of the variance `salience`.
    """

    share: float
    effect: float
    mean: float = 0.0
    noise: float = 1.0
    salience: float = 0.0
    fatigue: float = 0.0
    correlations: np.ndarray = np.zeros(N_LAGS)


class Series:
    """Which item each flash showed, counted from 0, and which flashes lie within `HORIZON` of each other.

    Attributes
    ----------
    first, second
        The earlier and the later flash of each such pair.
    lags, tiring
        For each pair, the nearest multiple of `LAG_STEP`, and ``exp(-t / RECOVERY)``.
    """

    def __init__(self, onsets: np.ndarray, items: np.ndarray) -> None:
        self.items, self.n_items = items, int(items.max()) + 1
        # A clock that jumps, either way, only makes a pause.
        times = np.cumsum(np.minimum(np.abs(np.diff(onsets, prepend=onsets[0])), 10.0))
        steps = np.arange(1, _MOST_NEIGHBOURS + 1)
        firsts = [np.flatnonzero(times[step:] - times[:-step] < HORIZON - 1e-9) for step in steps]
        self.first = np.concatenate(firsts)
        self.second = self.first + np.repeat(steps, [len(found) for found in firsts])
        seconds = times[self.second] - times[self.first]
        self.lags, self.tiring = np.round(seconds / LAG_STEP).astype(int), np.exp(-seconds / RECOVERY)

    def totals(self, values: np.ndarray | None = None) -> np.ndarray:
        """Return each item's sum of a value for each flash, or its number of flashes."""
        return np.bincount(self.items, values, self.n_items)

    def tiredness(self, p: np.ndarray) -> np.ndarray:
        """Return the mean of ``exp(-t / RECOVERY)`` at each flash, `t` being the time since the last target.

        `p` is the probability that each flash showed a target.
        """
        none_so_far = np.cumsum(np.log(np.maximum(1.0 - p, 1e-9)))
        none_between = np.exp(none_so_far[self.second - 1] - none_so_far[self.first])
        return np.bincount(self.second, p[self.first] * none_between * self.tiring, len(p))

    def spill(self, sizes: np.ndarray, correlations: np.ndarray) -> np.ndarray:
        """Return what responses of these sizes add to the scores of the other flashes: ``R y - y``."""
        total, responds = np.zeros(len(sizes)), sizes != 0
        for source, onto in ((self.first, self.second), (self.second, self.first)):
            pairs = np.flatnonzero(responds[source])
            added = correlations[self.lags[pairs]] * sizes[source[pairs]]
            total += np.bincount(onto[pairs], added, len(sizes))
        return total

    def correlogram(self, residuals: np.ndarray) -> np.ndarray:
        """Return the correlation at each lag, shrunk so that independent scores give next to none."""
        counts = np.bincount(self.lags, minlength=N_LAGS)
        products = np.bincount(self.lags, residuals[self.first] * residuals[self.second], N_LAGS)
        seen = products / np.maximum(counts, 1) / (np.mean(residuals**2) or 1.0)
        kept = 1 - _CHANCE**2 / np.maximum(counts * seen**2, _CHANCE**2)
        correlations = np.clip(seen * kept * (counts >= _LEAST_PAIRS), -1, 1)
        correlations[correlations < 0] *= _NEGATIVE_TRUST
        # Where R has next to no variance, as for a steady run of targets, the slightest error would be proof.
        waves = np.cos(np.outer(np.linspace(0, np.pi, _FREQUENCIES), np.arange(N_LAGS)))
        dip = -np.min(waves @ (2 * correlations * counts / len(residuals)))
        return correlations * _DEEPEST_DIP / max(dip, _DEEPEST_DIP)


def drift(residuals: np.ndarray) -> np.ndarray:
    """Return the slow part of the residuals, as far as it exceeds what chance gives."""
    if len(residuals) < 2 * _DRIFT_FLASHES:
        return np.zeros(len(residuals))
    slow = uniform_filter1d(residuals - residuals.mean(), _DRIFT_FLASHES)
    chance = 2 * residuals.var() / _DRIFT_FLASHES
    return slow * (1 - chance / slow.var()) if slow.var() > chance else np.zeros(len(residuals))
