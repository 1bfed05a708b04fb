"""A finished selection, kept so that a better model can judge it again."""

from dataclasses import dataclass

import numpy as np

from calibration.selection.accumulator import Accumulator
from calibration.selection.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Trial:
    """The scored flashes of one selection, up to its choice, and what was believed beforehand.

    Attributes
    ----------
    number
        Tells it from other selections.
    times, shown, epochs, scores
        For each flash: its onset, a boolean for each item, its epoch as the engine cut it, and its score.
    prior, nothing
        As for `Accumulator`.
    posterior
        Each item's probability when the choice was made.
    """

    number: int
    times: np.ndarray
    shown: np.ndarray
    epochs: np.ndarray
    scores: np.ndarray
    prior: np.ndarray
    nothing: float
    posterior: np.ndarray

    def accumulate(self, scores: np.ndarray, evidence: Evidence) -> Accumulator:
        """Add the flashes up again, with other scores."""
        accumulator = Accumulator(self.prior, self.nothing)
        for time, score, shown in zip(self.times.tolist(), scores.tolist(), self.shown, strict=True):
            accumulator.add(time, score, shown, evidence)
        return accumulator
