"""Parameters of the detectors that work on the smoothest channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.checks import require
from calibration.detectors.base import Detector
from calibration.detectors.feature_options import is_count
from calibration.detectors.parameters import require_counts
from calibration.features.smoothness import rank_by_smoothness


@dataclass(kw_only=True, eq=False, repr=False)
class RankedChannels(Detector):
    """A detector on the first few channels of a ranking.

    Parameters
    ----------
    ranking
        Indices of channels, best first. None ranks them by the smoothness of the mean of the class averages.
    top_channels
        How many of them to use. None chooses by cross-validation.
    """

    ranking: Sequence[int] | None = None
    top_channels: int | None = None

    def _check_parameters(self) -> None:
        require_counts(self, "top_channels")

    def _ranked(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        if self.ranking is None:
            return rank_by_smoothness(np.array([X[y == label].mean(axis=0) for label in (0, 1)]), self.sfreq)
        given = self.ranking.tolist() if isinstance(self.ranking, np.ndarray) else self.ranking
        valid = isinstance(given, list | tuple) and 0 < len(given) <= self.n_channels_
        valid = valid and all(is_count(index, 0) and index < self.n_channels_ for index in given)
        require(valid, "ranking", self.ranking, f"a list of indices from 0 to {self.n_channels_ - 1}")
        return np.array(given)
