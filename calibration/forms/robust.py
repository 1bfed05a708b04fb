"""Inner products of whitened bins, in which noisy channels and bands count for less."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Robust(CompiledForm):
    """A mixture of linear scores under heavy-tailed noise.

    With ``x`` the epoch's means between `edges`, (bins, channels), times `gain`::

        u = temporal @ (x / sqrt(1 + x**2) - centre) @ spatial
        power = precision * u**2
        noise = 1 + channel_share * power.sum(0) + (band_shares @ power.sum(1))[:, None]
        score = logsumexp(log_priors + ((weights * u + biases) / noise).sum((1, 2)))
    """

    edges: np.ndarray = array("edges", dtype=np.int64)
    gain: np.ndarray = array("channels")
    centre: np.ndarray = array("bins", "channels")
    temporal: np.ndarray = array("bins", "bins")
    spatial: np.ndarray = array("channels", "channels")
    precision: np.ndarray = array("bins", "channels")
    channel_share: np.ndarray = array()
    band_shares: np.ndarray = array("bins", "bins")
    weights: np.ndarray = array("latencies", "bins", "channels")
    biases: np.ndarray = array("latencies", "bins", "channels")
    log_priors: np.ndarray = array("latencies", dtype=np.float64)

    def _check(self) -> None:
        edges = self.edges
        self._require(len(edges) == len(self.centre) + 1, "there must be one more edge than bins")
        self._require(edges.min() >= 0 and edges.max() <= self.n_times, "a bin lies outside the epoch")
        self._require((np.diff(edges) > 0).all(), "a bin is empty")
        shares = (self.precision, self.channel_share, self.band_shares)
        self._require(all((share >= 0).all() for share in shares), "the noise could be negative")
