"""Distances from two reference signals, each seen through its own time-varying spatial filter."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array
from calibration.forms.magnitudes import in_range


@dataclass(frozen=True, kw_only=True, eq=False)
class SignalDistance(CompiledForm):
    """``score = norm(f[0] - references[0]) - norm(f[1] - references[1])``.

    Each of `channels` loses its mean. Signal k is their sum under ``weights[k]`` at each time, and
    ``f[k, r]`` is its mean from ``starts[r]`` up to ``stops[r]``.
    """

    channels: np.ndarray = array("used", dtype=np.int64)
    weights: np.ndarray = array(2, "times", "used", dtype=np.float64)
    starts: np.ndarray = array("regions", dtype=np.int64)
    stops: np.ndarray = array("regions", dtype=np.int64)
    references: np.ndarray = array(2, "regions", dtype=np.float64)

    def _check(self) -> None:
        self._require(in_range(self.channels, self.n_channels - 1), "a channel is outside the epoch")
        inside = in_range(self.starts, self.n_times) and in_range(self.stops, self.n_times)
        self._require(inside and (self.starts < self.stops).all(), "a region is empty or outside the epoch")
