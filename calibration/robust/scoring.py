"""From statistics to the log likelihood ratio of an epoch."""

import numpy as np
from scipy.special import log_softmax, logsumexp

from calibration.forms.robust import Robust
from calibration.robust.background import Background
from calibration.robust.process import smoother
from calibration.robust.response import estimate_response
from calibration.robust.statistics import CLIP, Statistics
from calibration.robust.summary import TAILS, clip_gain, standardise

_LATENCIES = np.linspace(-2, 2, 5)  # In deviations of the jitter.
_CHANNEL_SHARE = 0.35  # How far a coefficient's noise follows its channel's power in this epoch,
_BAND_SHARE = 0.25  # and its band's. For the rest it follows the whole epoch's.
_BAND_WIDTH = 2.0  # Cosine frequencies.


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
    precision : (n_bins, n_channels)
        One over the usual power of each white coordinate.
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
        bands = smoother(np.arange(n_scored), _BAND_WIDTH)
        self.precision = 1 / (bands @ background.variance)
        self.bands = _BAND_SHARE * bands + (1 - _BAND_SHARE - _CHANNEL_SHARE) / n_scored

    def score(self, bins: np.ndarray) -> np.ndarray:
        """Return the log likelihood ratio of each of (n_epochs, n_bins, n_channels)."""
        u = self.background.whiten(standardise(bins, self.statistics.scale) - self.baseline)
        power = u * u * self.precision
        channels, bands = power.mean(axis=1, keepdims=True), power.mean(axis=2, keepdims=True)
        trust = (1 + TAILS) / (TAILS + _CHANNEL_SHARE * channels + self.bands @ bands)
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
            gain=clip_gain(statistics.scale),
            centre=self.baseline / CLIP,
            temporal=self.background.temporal * CLIP,
            spatial=self.background.spatial,
            precision=self.precision / TAILS,
            channel_share=np.array(_CHANNEL_SHARE / n_bins),
            band_shares=self.bands / n_channels,
            weights=self.weights * (1 + 1 / TAILS),
            biases=self.biases * (1 + 1 / TAILS),
            log_priors=self.log_priors,
        )
