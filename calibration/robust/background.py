"""The background's covariance S: block-Toeplitz, applied by FFT and never formed.

A cosine transform in time and a symmetric whitening in space make S nearly the identity. In those
coordinates a coefficient still belongs to one frequency and, mostly, to one channel.
"""

from collections.abc import Callable

import numpy as np
from scipy.fft import dct, irfft, rfft
from scipy.sparse.linalg import LinearOperator, cg

_TEMPORAL_FLOOR = 0.01  # White noise added to every channel, as a share of its variance.
_SPATIAL_FLOOR = 0.005  # The least variance of a spatial pattern, as a share of the mean, up to 8 channels.
_SHRINKAGE = 0.55  # Towards the diagonal, in white coordinates.

Operator = Callable[[np.ndarray], np.ndarray]


def cosines(n_bins: int) -> np.ndarray:
    """Return the orthonormal cosine transform, a frequency in each row."""
    return dct(np.eye(n_bins), axis=0, norm="ortho")


def separable_whitener(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit ``spectra[f] = power[f] * spatial`` to the channels' covariance at each cosine frequency.

    Returns
    -------
    temporal : (n_bins, n_bins)
    spatial : (n_channels, n_channels)
        ``temporal @ epoch @ spatial`` is white if the fit is exact. `spatial` is symmetric.
    """
    n_bins, n_channels, _ = spectra.shape
    spatial = np.eye(n_channels)
    power = _floored(np.einsum("fcc->f", spectra) / n_channels)
    for _ in range(2):
        values, vectors = np.linalg.eigh(np.tensordot(1 / power, spectra, 1))
        spatial = (
            vectors / np.sqrt(values / max(values.mean(), 1e-9) + _spatial_floor(n_channels)) @ vectors.T
        )
        power = _floored(np.tensordot(spectra, spatial @ spatial) / n_channels)
    return cosines(n_bins) / np.sqrt(power)[:, None], spatial


def _spatial_floor(n_channels: int) -> float:
    """Return a floor that rises with the channels, whose weakest patterns seem quieter than they are."""
    return _SPATIAL_FLOOR * max(n_channels / 8, 1) ** 0.5


def _floored(power: np.ndarray) -> np.ndarray:
    return np.maximum(power, 0) + _TEMPORAL_FLOOR * max(power.mean(), 0.01)


def _cosine_spectra(lags: np.ndarray) -> np.ndarray:
    """Return the channels' covariance at each cosine frequency, (n_bins, n_channels, n_channels)."""
    overlap = np.array([np.correlate(row, row, "full")[len(row) - 1 :] for row in cosines(len(lags))])
    half = np.tensordot(overlap, lags, 1)
    return half + half.swapaxes(1, 2) - lags[0]


class Background:
    """The covariance with the given `lags`, in white coordinates, shrunk there towards its diagonal.

    Attributes
    ----------
    temporal, spatial
        An epoch's white coordinates are ``temporal @ epoch @ spatial``.
    variance : (n_bins, n_channels)
        The variance of each.
    channel_covariance : (n_channels, n_channels)
        The covariance at lag 0, before whitening.
    """

    def __init__(self, lags: np.ndarray) -> None:
        self.temporal, self.spatial = separable_whitener(_cosine_spectra(lags))
        self.channel_covariance = lags[0] + _spatial_floor(lags.shape[1]) * np.eye(lags.shape[1])
        lags = lags.copy()
        lags[0] += _TEMPORAL_FLOOR * np.diag(np.maximum(np.diag(lags[0]), 0.5))
        lags = self.spatial @ lags @ self.spatial
        self.variance = np.einsum("fcc->fc", _cosine_spectra(lags)) * (self.temporal**2).sum(axis=1)[:, None]
        half = rfft(lags, 2 * len(lags), axis=0)
        self._cross_spectra = half + half.conj().swapaxes(1, 2) - lags[0]

    def whiten(self, epochs: np.ndarray) -> np.ndarray:
        """Return the white coordinates of (..., n_bins, n_channels)."""
        return self.temporal @ epochs @ self.spatial

    def colour(self, white: np.ndarray) -> np.ndarray:
        """Undo `whiten`."""
        return np.linalg.solve(self.temporal, white) @ np.linalg.inv(self.spatial)

    def apply(self, x: np.ndarray) -> np.ndarray:
        """Multiply each of (n, n_bins, n_channels) by S."""
        n_bins = x.shape[1]
        spectra = rfft((self.temporal.T @ x).transpose(1, 2, 0), 2 * n_bins, axis=0)
        product = irfft(self._cross_spectra @ spectra, axis=0)[:n_bins].transpose(2, 0, 1)
        return (1 - _SHRINKAGE) * self.temporal @ product + _SHRINKAGE * self.variance * x

    def solve(self, x: np.ndarray) -> np.ndarray:
        """Multiply each of (n, n_bins, n_channels) by the inverse of S."""
        return conjugate_gradients(self.apply, lambda v: v / self.variance, x)


def conjugate_gradients(apply: Operator, precondition: Operator, right: np.ndarray) -> np.ndarray:
    """Solve ``apply(x) = right`` for a positive definite operator on arrays of any shape."""

    def flat(operator: Operator) -> LinearOperator:
        return LinearOperator(
            (right.size,) * 2, lambda v: operator(v.reshape(right.shape)).ravel(), dtype=float
        )

    solution, _ = cg(flat(apply), right.ravel(), rtol=1e-8, maxiter=200, M=flat(precondition))
    return solution.reshape(right.shape)
