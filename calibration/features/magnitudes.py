"""Magnitudes of Fourier and wavelet coefficients (Varnavas, sections 3.1 and 4.5)."""

from typing import NamedTuple

import numpy as np

from calibration.features.class_distance import class_distances, descending
from calibration.features.scalogram import mexican_hat

WAVELET_HERTZ = np.arange(1, 41)

_WAVELET_STEP, _MAX_SHIFTS = 0.02, 64
_SHORTLIST = 8


class FilterBank(NamedTuple):
    """Filters, (n_parts, n_bands, n_taps), and the tap that meets the epoch's first sample at each shift.

    A complex filter has two parts, and a real one has one.
    """

    filters: np.ndarray
    offsets: np.ndarray

    def __call__(self, X: np.ndarray) -> np.ndarray:
        """Return the magnitudes, (n_epochs, n_channels, n_bands, n_shifts), of epochs."""
        atoms = self.filters[:, :, self.offsets[:, None] + np.arange(X.shape[2])].astype(X.dtype)
        parts = [np.tensordot(X, part, (2, 2)) for part in atoms]
        return np.abs(parts[0]) if len(parts) == 1 else np.hypot(*parts)

    def flat(self, X: np.ndarray) -> np.ndarray:
        """Return the magnitudes of each epoch in a row."""
        return self(X).reshape(len(X), -1)

    def normalised(self, X: np.ndarray) -> "FilterBank":
        """Return the bank whose output does not depend on the unit of `X`."""
        return FilterBank(self.filters / amplitude(X), self.offsets)


def amplitude(X: np.ndarray) -> float:
    """Return the typical deviation of a channel within an epoch, or 1 if there is none."""
    return float(X.std(axis=2).mean()) or 1.0


def fourier_bank(n_times: int, sfreq: float, fmax: float) -> FilterBank:
    """Return the unitary DFT at the frequencies above 0 and below `fmax` hertz: at least one."""
    harmonics = np.arange(1, max(1, min(int(fmax * n_times / sfreq - 1e-9), n_times // 2)) + 1)
    phase = 2 * np.pi * np.outer(harmonics, np.arange(n_times)) / n_times
    return FilterBank(np.array([np.cos(phase), np.sin(phase)]) / np.sqrt(n_times), np.zeros(1, int))


def wavelet_bank(n_times: int, sfreq: float) -> FilterBank:
    """Return Mexican hats of 1 to 40 Hz, centred every 20 ms, or at 64 times in a long epoch."""
    step = max(round(_WAVELET_STEP * sfreq), -(-n_times // _MAX_SHIFTS))
    lags = np.arange(1 - n_times, n_times) / sfreq
    hats = mexican_hat(lags, 1 / WAVELET_HERTZ[:, None]) / np.sqrt(sfreq)
    return FilterBank(hats[None], n_times - 1 - np.arange(0, n_times, step))


def shortlist(bank: FilterBank, X: np.ndarray, y: np.ndarray, sets: list[np.ndarray]) -> list[np.ndarray]:
    """Return at most eight sets of channels: those whose magnitudes differ most between the classes."""
    if len(sets) <= _SHORTLIST:
        return sets
    distances = [class_distances(bank.flat(X[:, channels]), y, "mahalanobis").sum() for channels in sets]
    return [sets[index] for index in descending(np.array(distances))[:_SHORTLIST]]
