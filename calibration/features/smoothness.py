"""Ranking of channels by the smoothness of their average (Varnavas, section 5.2)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import ellip, sosfiltfilt

from calibration.errors import CalibrationError

_CUTOFF_HERTZ = 13.0
_NEIGHBOURS = 6


def rank_by_smoothness(X: np.ndarray, sfreq: float, reaction_times: ArrayLike | None = None) -> np.ndarray:
    """Return the channels' indices, from the smoothest average to the roughest.

    Parameters
    ----------
    X, sfreq
        Epochs, (n_epochs, n_channels, n_times), and their rate in hertz.
    reaction_times
        Each epoch's response, in seconds after its first sample. With them, each epoch is cut at its
        response and stretched to the length of the slowest before the average.
    """
    if reaction_times is None:
        mean = X.mean(axis=0)
    else:
        lengths = np.rint(np.asarray(reaction_times, dtype=float) * sfreq)
        if lengths.shape != (len(X),) or not np.all((lengths >= _NEIGHBOURS) & (lengths <= X.shape[2])):
            raise CalibrationError(
                f"Give one reaction time for each epoch, from {_NEIGHBOURS / sfreq:g} s to the epoch's end."
            )
        cut = (epoch[:, : int(length)] for epoch, length in zip(X, lengths, strict=True))
        mean = np.mean([stretch(epoch, int(lengths.max())) for epoch in cut], axis=0)
    return np.argsort(smoothness_index(mean, sfreq).round(9), kind="stable")


def smoothness_index(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the share of each row's energy that an elliptic 13 Hz low-pass removes; infinity if flat."""
    low_pass = ellip(5, 0.01, 40, min(_CUTOFF_HERTZ, 0.45 * sfreq), fs=sfreq, output="sos")
    rough = signals - sosfiltfilt(low_pass, signals, padlen=signals.shape[1] - 1)
    spans = np.ptp(signals, axis=1)
    alive, flat = spans > 1e-9 * spans.max(), np.full(len(signals), np.inf)
    return np.divide(np.sum(rough**2, axis=1), np.sum(signals**2, axis=1), out=flat, where=alive)


def stretch(signals: np.ndarray, n_times: int) -> np.ndarray:
    """Resample rows to `n_times` between the same end points, by Lagrange's polynomial on six neighbours."""
    length, nodes = signals.shape[1], np.arange(_NEIGHBOURS)
    positions = np.linspace(0, length - 1, n_times)
    first = np.clip(positions.astype(int) - _NEIGHBOURS // 2 + 1, 0, length - _NEIGHBOURS)
    result = np.zeros((len(signals), n_times))
    for node in nodes:
        others = nodes[nodes != node, None]
        result += signals[:, first + node] * np.prod((positions - first - others) / (node - others), axis=0)
    return result
