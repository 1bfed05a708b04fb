"""Scores of overlapping epochs, with known parameters."""

import numpy as np

from bci_online.core.markers import parse_marker
from bci_online.core.results import Result

STEP = 0.08
GRID = np.array([[item % 6 == code or item // 6 == code - 6 for item in range(36)] for code in range(12)])


def correlations(taps):
    """Return the autocorrelation of white noise through these taps, from the most negative lag."""
    return np.correlate(taps, taps, "full") / np.dot(taps, taps)


def scores_for(y, effect, taps, rng):
    noise = np.convolve(rng.normal(size=len(y) + len(taps) - 1), taps, "valid") / np.linalg.norm(taps)
    return effect * np.convolve(y, correlations(taps), "same") + noise


def speller_flashes(rounds, rng):
    return GRID[np.concatenate([rng.permutation(12) for _ in range(rounds)])]


def result(marker, score, time=0.0, status="ok"):
    return Result(0, time, marker, status, score, None, "m", None, None, None, parse_marker(marker))
