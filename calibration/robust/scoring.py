"""From statistics to the log likelihood ratio of an epoch."""

import numpy as np
from scipy.special import log_softmax, logsumexp

from calibration.forms.robust import Robust
from calibration.robust.background import Background
from calibration.robust.noise import CHANNEL_SHARE, TAILS, NoiseLevels
from calibration.robust.response import estimate_response
from calibration.robust.statistics import Statistics
from calibration.robust.summary import blocks, clip_gain, standardise

_LATENCIES = np.linspace(-2, 2, 5)  # In deviations of the jitter.


class Likelihood:
    """The model that a set of statistics implies. A `response` that is known already may be given.

    Attributes
    ----------
    response : (n_bins, n_channels)
        The posterior mean of the response, in deviations, over the whole window.
    background, baseline
        The noise and the mean non-target. These and the rest cover only the bins that are scored.
    weights, biases : (n_latencies, n_bins, n_channels)
        For each delayed response r in white coordinates, ``S^-1 r`` and the terms of ``-r' S^-1 r / 2``.
    levels
        Estimates the noise of each white coordinate in an epoch.
    """

    def __init__(self, statistics: Statistics, response: np.ndarray | None = None) -> None:
        self.statistics = statistics
        times, n_scored = statistics.times, len(statistics.scored_edges) - 1
        whole = Background(statistics.lags)
        self.response = estimate_response(statistics, whole) if response is None else response
        self.background = background = (
            Background(statistics.lags[:n_scored]) if statistics.early_bins else whole
        )
        self.baseline = statistics.baseline[:n_scored]
        latencies = _LATENCIES if statistics.jitter else np.zeros(1)
        width = statistics.n_times / statistics.sfreq / len(times)
        delays = np.sinc((times[:, None] - times - statistics.jitter * latencies[:, None, None]) / width)
        templates = background.whiten(delays[:, :n_scored] @ self.response)
        self.weights = background.solve(templates)
        self.biases = -0.5 * self.weights * templates
        self.log_priors = log_softmax(-0.5 * latencies**2)
        self.levels = NoiseLevels(background)

    def score(self, bins: np.ndarray) -> np.ndarray:
        """Return the log likelihood ratio of each of (n_epochs, n_bins, n_channels)."""
        return np.concatenate([self._score(bins[block]) for block in blocks(bins)])

    def _score(self, bins: np.ndarray) -> np.ndarray:
        u = self.background.whiten(
            standardise(bins, self.statistics.scale, self.statistics.clip) - self.baseline
        )
        trust = (1 + TAILS) / (TAILS + self.levels(u))
        axes = ([1, 2], [1, 2])
        ratios = np.tensordot(trust * u, self.weights, axes) + np.tensordot(trust, self.biases, axes)
        return logsumexp(ratios + self.log_priors, axis=1)

    def form(self) -> Robust:
        """Return the same computation with every constant folded into the arrays."""
        statistics, (n_bins, n_channels) = self.statistics, self.baseline.shape
        return Robust(
            n_times=int(statistics.scored_edges[-1]),
            n_channels=n_channels,
            edges=statistics.scored_edges,
            gain=clip_gain(statistics.scale, statistics.clip),
            centre=self.baseline / statistics.clip,
            temporal=self.background.temporal * statistics.clip,
            spatial=self.background.spatial,
            precision=self.levels.precision / TAILS,
            channel_share=np.array(CHANNEL_SHARE / n_bins),
            band_shares=self.levels.bands / n_channels,
            weights=self.weights * (1 + 1 / TAILS),
            biases=self.biases * (1 + 1 / TAILS),
            log_priors=self.log_priors,
        )
