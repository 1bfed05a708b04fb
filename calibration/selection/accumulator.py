"""Adds flashes up into a posterior over items."""

import numpy as np

from calibration.selection.evidence import Evidence


class Accumulator:
    """The posterior over items within one selection."""

    def __init__(self, prior: np.ndarray) -> None:
        self._prior = prior
        self._log = np.zeros(len(prior))

    def add(self, time: float, score: float, shown: np.ndarray, evidence: Evidence) -> None:
        """Take in one flash. `shown` is 1 for each item that it showed, else 0."""
        z = min(4.0, max(-4.0, (score - evidence.mean) / evidence.scale))
        self._log += shown * evidence.effect * (z - evidence.effect / 2)

    def posterior(self) -> np.ndarray:
        """Return each item's probability. What is missing from 1 is that of attending to nothing."""
        top = max(0.0, self._log.max())
        weights = self._prior * np.exp(self._log - top)
        return weights / (weights.sum() + 0.5 * np.exp(-top) + 1e-300)
