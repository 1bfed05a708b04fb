"""The Mexican-hat transform on a logarithmic grid, and its t-values (Bostanov 2015, equations 16 to 49)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from calibration.features.fourier import fourier_basis, usable_scale


class LogGrid(NamedTuple):
    """Each vertex's scale and time in seconds, its neighbours, (n_neighbours, N_G), and whether it is inside.

    The neighbours are the three nearest vertices on each line within a quarter of an octave. The lines
    are staggered, so with fewer a smooth ridge would break into a string of false extrema.
    """

    scales: np.ndarray
    times: np.ndarray
    neighbours: np.ndarray
    inside: np.ndarray


def mexican_hat(times: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    """Return ``psi(t / s) / sqrt(s)``, with ``psi(t) = (1 - 16 t^2) exp(-8 t^2)``: `scale` is a period."""
    squared = (times / scale) ** 2
    return (1 - 16 * squared) * np.exp(-8 * np.minimum(squared, 20)) / np.sqrt(scale)


def log_grid(duration: float, cutoff_scale: float, points_per_scale: int) -> LogGrid:
    """Return the grid from half the cutoff scale to four durations, line after line (equations 40, 41)."""
    octaves = max(0.0, np.log2(8 * duration / cutoff_scale))
    scales = cutoff_scale / 2 * 2 ** (np.arange(int(octaves * points_per_scale) + 1) / points_per_scale)
    steps = scales / points_per_scale
    lengths = (duration / steps + 1e-9).astype(int) + 1
    starts = np.cumsum(lengths) - lengths
    line = np.repeat(np.arange(len(scales)), lengths)
    place = np.arange(len(line)) - starts[line]
    times = place * steps[line]

    def neighbour(up: int, along: int) -> np.ndarray:
        other = np.clip(line + up, 0, len(scales) - 1)
        return starts[other] + np.clip(np.rint(times / steps[other]) + along, 0, lengths[other] - 1)

    reach = max(1, round(points_per_scale / 4))
    around = [neighbour(up, along) for up in range(-reach, reach + 1) for along in (-1, 0, 1) if up or along]
    inside = (line > 0) & (line < line[-1]) & (place > 0) & (place < lengths[line] - 1)
    return LogGrid(scales[line], times, np.array(around, dtype=int), inside)


@lru_cache(maxsize=2)
def wavelet_matrix(
    n_times: int, sfreq: float, cutoff_scale: float, points_per_scale: int
) -> tuple[LogGrid, np.ndarray]:
    """Return the grid, and the transform from one channel's Fourier coefficients to it, (N_F, N_G)."""
    cutoff_scale = usable_scale(cutoff_scale, sfreq)
    grid = log_grid(n_times / sfreq, cutoff_scale, points_per_scale)
    basis, _ = fourier_basis(n_times, sfreq, cutoff_scale)
    samples = np.arange(n_times)[:, None] / sfreq
    blocks = [slice(start, start + 512) for start in range(0, len(grid.times), 512)]
    matrix = np.hstack([basis.T @ mexican_hat(samples - grid.times[b], grid.scales[b]) for b in blocks])
    return grid, matrix / sfreq


class Scalograms:
    """The t-value scalograms of fixed spectra, (n_epochs, n_channels, N_F), under any labels.

    No epoch is ever transformed. The total sum of squares at each vertex does not depend on the labels,
    so a labelling costs only the transform of the difference of its class means.
    """

    def __init__(self, spectra: np.ndarray, wavelets: np.ndarray) -> None:
        self._centred, self._wavelets = spectra - spectra.mean(axis=0), wavelets
        channels = self._centred.transpose(1, 0, 2)
        self._total = np.array([np.einsum("fg,fg->g", (v.T @ v) @ wavelets, wavelets) for v in channels])

    def t_values(self, y: np.ndarray) -> np.ndarray:
        """Return Student's t of targets against the rest, (n_channels, N_G); 0 where nothing varies."""
        size = y.sum() * (1 - y.mean())  # M N / (M + N)
        difference = np.tensordot((y - y.mean()) / size, self._centred, 1) @ self._wavelets
        within = np.maximum(self._total - size * difference**2, 1e-12 * self._total)
        varies = self._total > 1e-18 * self._total.max()
        return np.where(varies, difference, 0) * np.sqrt(size * (len(y) - 2) / np.where(varies, within, 1))


def local_extrema(t_values: np.ndarray, grid: LogGrid) -> tuple[np.ndarray, np.ndarray]:
    """Return the channel and the vertex of each local extremum inside the grid, and of the largest |t|."""
    highest, lowest = np.tile(grid.inside & (t_values != 0), (2, 1, 1))
    for neighbour in grid.neighbours:
        beside = t_values.take(neighbour, axis=1)
        highest &= t_values >= beside
        lowest &= t_values <= beside
    found = highest | lowest
    found.flat[np.abs(t_values).argmax()] = True
    channels, vertices = np.nonzero(found)
    return channels, vertices
