"""Tells from a stored mean response alone whether it was averaged over some of the same trials."""

import numpy as np
from scipy.interpolate import make_interp_spline

from calibration.features.binning import bin_edges, bin_means
from calibration.robust.background import Background
from calibration.robust.summary import clip_level, robust_scale, standardise, summarise

_BIN_WIDTH = 1 / 32
_RANK = 3  # Of a true response, as patterns times waveforms.
_FEWEST_CHANNELS = 4  # With fewer, too little is left beside the response to tell.
_CHANCE = 3.0  # Deviations of a correlation within which it says nothing.


class NoiseProbe:
    """The noise in the mean response of some epochs, (n_epochs, n_channels, n_times).

    Two means of different trials share only the true response, which has few components. Two means of the
    same trials also share their noise, which has many.
    """

    def __init__(self, X: np.ndarray, y: np.ndarray, sfreq: float, tmin: float) -> None:
        edges = bin_edges(X.shape[2], sfreq, _BIN_WIDTH)
        bins = bin_means(X, edges)
        means, _, self._lags = summarise(standardise(bins, robust_scale(bins), clip_level(X.shape[1])), y)
        self._response = means[1] - means[0]
        self._times = tmin + (edges[:-1] + edges[1:] - 1) / (2 * sfreq)

    def likeness(self, times: np.ndarray, responses: np.ndarray) -> float:
        """Return the highest correlation of this noise with that of (n, n_bins, n_channels), in deviations.

        It is near the root of the share of trials that the two have in common, and 0 if that may be chance.
        """
        bins = np.flatnonzero(np.abs(self._times - times.mean()) <= (np.ptp(times) + _BIN_WIDTH) / 2)
        channels = np.flatnonzero(np.abs(responses).max(axis=(0, 1)) > 0)
        rank = min(_RANK, (len(channels) + 1) // 2)
        if len(channels) < _FEWEST_CHANNELS or min(len(bins), len(times)) <= 2 * _RANK:
            return 0.0
        background = Background(self._lags[: len(bins)][:, channels][:, :, channels])
        ours = _unit(background.whiten(self._response[bins][:, channels]))
        found = []
        for response in make_interp_spline(times, responses[:, :, channels], axis=1)(self._times[bins]):
            theirs = _unit(background.whiten(response))
            waveforms, _, patterns = np.linalg.svd(ours + theirs)
            a, b = (_unit(waveforms[:, rank:].T @ each @ patterns[rank:].T) for each in (ours, theirs))
            found.append(float((a * b).sum()))
        return max(found) if max(found) > _CHANCE / np.sqrt(a.size) else 0.0


def _unit(array: np.ndarray) -> np.ndarray:
    return np.asarray(array / max(float(np.linalg.norm(array)), 1e-30))
