"""An inner product of clipped bins, which counts for less the more unusual the epoch is."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import Form, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Robust(Form):
    """With ``b`` the epoch's means between `edges`, (bins, channels)::

    z = gain * b / sqrt(1 + (gain * b)**2) - centre
    q = sum((temporal @ z @ spatial)**2)
    score = (sum(weights * z) + bias) * 2 / (1 + q)
    """

    edges: np.ndarray = array("edges", dtype=np.int64)
    gain: np.ndarray = array("channels")
    centre: np.ndarray = array("bins", "channels")
    temporal: np.ndarray = array("bins", "bins")
    spatial: np.ndarray = array("channels", "sources")
    weights: np.ndarray = array("bins", "channels")
    bias: np.ndarray = array(dtype=np.float64)

    def _check(self) -> None:
        edges = self.edges
        self._require(len(edges) == len(self.weights) + 1, "there must be one more edge than bins")
        self._require(edges.min() >= 0 and edges.max() <= self.n_times, "a bin lies outside the epoch")
        self._require((np.diff(edges) > 0).all(), "a bin is empty")
