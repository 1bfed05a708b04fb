"""Kernel of the robust form."""

from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.robust import Robust

_ZERO, _ONE = np.float32(0), np.float32(1)
_SATURATED = np.float32(1e6)  # Clips to 1 like anything larger, but can be squared.


@kernel
def _clip_bins(
    epoch: np.ndarray, edges: np.ndarray, gain: np.ndarray, centre: np.ndarray, z: np.ndarray
) -> None:
    """Fill `z` with the clipped and centred bins."""
    for k in range(len(z)):
        row, share = z[k], _ONE / np.float32(edges[k + 1] - edges[k])
        for c in range(len(row)):
            row[c] = _ZERO
        for t in range(edges[k], edges[k + 1]):
            sample = epoch[t]
            for c in range(len(row)):
                row[c] += share * sample[c]
        for c in range(len(row)):
            x = min(max(row[c] * gain[c], -_SATURATED), _SATURATED)
            row[c] = x / np.sqrt(_ONE + x * x) - centre[k, c]


@kernel
def _weigh(
    u: np.ndarray,
    precision: np.ndarray,
    channel_share: np.float32,
    band_shares: np.ndarray,
    channels: np.ndarray,
    bands: np.ndarray,
    trust: np.ndarray,
) -> None:
    """Fill `trust` with one over each coefficient's noise. `channels` and `bands` are scratch."""
    for c in range(len(channels)):
        channels[c] = _ZERO
    for k in range(len(bands)):
        total = _ZERO
        for c in range(len(channels)):
            power = precision[k, c] * u[k, c] * u[k, c]
            channels[c] += power
            total += power
        bands[k] = total
    for k in range(len(bands)):
        noise = _ONE
        for j in range(len(bands)):
            noise += band_shares[k, j] * bands[j]
        for c in range(len(channels)):
            trust[k, c] = _ONE / (noise + channel_share * channels[c])


@kernel
def _mix(
    u: np.ndarray, trust: np.ndarray, weights: np.ndarray, biases: np.ndarray, log_priors: np.ndarray
) -> float:
    score = -np.inf
    for latency in range(len(log_priors)):
        total = _ZERO
        for i in range(len(u)):
            total += trust[i] * (weights[latency, i] * u[i] + biases[latency, i])
        score = np.logaddexp(score, log_priors[latency] + total)
    return score


@kernel
def _score(
    binning: tuple,
    whitening: tuple,
    weighing: tuple,
    mixing: tuple,
    u: np.ndarray,
    work: np.ndarray,
    epoch: np.ndarray,
) -> float:
    _clip_bins(epoch, *binning, u)
    np.dot(u, whitening[1], work)
    np.dot(whitening[0], work, u)
    _weigh(u, *weighing, work)
    return _mix(u.reshape(-1), work.reshape(-1), *mixing)


def bind(form: Robust) -> Scorer:
    """Return the scorer of `form`."""
    sums = np.empty_like(form.gain), np.empty_like(form.temporal[0])
    flat = (len(form.weights), -1)
    return partial(
        _score,
        (form.edges, form.gain, form.centre),
        (form.temporal, form.spatial),
        (form.precision, form.channel_share[()], form.band_shares, *sums),
        (form.weights.reshape(flat), form.biases.reshape(flat), form.log_priors),
        np.empty_like(form.centre),
        np.empty_like(form.centre),
    )
