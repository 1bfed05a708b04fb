"""Averages over short stretches of time, which low-pass and decimate an epoch in one step."""

import numpy as np

_BLOCK = 256  # Epochs that are widened to double precision at a time.


def bin_edges(n_times: int, sfreq: float, width: float = 1 / 32) -> np.ndarray:
    """Split an epoch into bins of about `width` seconds, as equal as whole samples allow.

    Returns
    -------
    edges : (n_bins + 1,)
        Bin k holds the samples from ``edges[k]`` up to ``edges[k + 1]``. No bin is empty.
    """
    n_bins = int(np.clip(round(n_times / sfreq / width), 1, n_times))
    return np.linspace(0, n_times, n_bins + 1).round().astype(int)


def bin_matrix(edges: np.ndarray) -> np.ndarray:
    """Return the matrix, (n_bins, n_times), that averages samples into bins."""
    samples = np.arange(edges[-1])
    inside = (edges[:-1, None] <= samples) & (samples < edges[1:, None])
    return inside / np.diff(edges)[:, None]


def bin_means(X: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Average epochs, (n_epochs, n_channels, n_times), into time-major (n_epochs, n_bins, n_channels)."""
    matrix = bin_matrix(edges)
    if X.ndim < 3 or X.dtype == matrix.dtype:
        return matrix @ X.swapaxes(-1, -2)
    means = np.empty((*X.shape[:-2], len(matrix), X.shape[-2]))
    for start in range(0, len(X), _BLOCK):
        means[start : start + _BLOCK] = matrix @ X[start : start + _BLOCK].astype(float).swapaxes(-1, -2)
    return means
