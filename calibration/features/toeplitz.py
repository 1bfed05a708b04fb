"""The covariance of a stationary multichannel background, which is block-Toeplitz.

Sosulski and Tangermann (2022), arXiv:2202.02001.
"""

import numpy as np


def lag_covariances(residuals: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Estimate ``R[k] = E[x(t + k) x(t)']`` from centred epochs, (n_epochs, n_bins, n_channels).

    Every lag's sum is divided by the number of bins, not by its number of terms. That tapers the long
    lags, and keeps the block-Toeplitz matrix positive semi-definite.

    Returns
    -------
    lags : (n_bins, n_channels, n_channels)
    """
    n_epochs, n_bins, n_channels = residuals.shape
    shares = np.full(n_epochs, 1 / n_epochs) if weights is None else weights / weights.sum()
    scaled = residuals * np.sqrt(shares / n_bins)[:, None, None]
    rows = scaled.swapaxes(0, 1).reshape(-1, n_channels)  # A lag is now an offset of whole rows.
    return np.array([rows[k * n_epochs :].T @ rows[: len(rows) - k * n_epochs] for k in range(n_bins)])
