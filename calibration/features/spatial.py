"""Spatial filters: combinations of channels that bring out the response."""

import numpy as np

_RANK_TOLERANCE = 1e-10


def channel_scatter(X: np.ndarray) -> np.ndarray:
    """Return the mean of ``x x'`` over epochs and times, (n_channels, n_channels), without centring."""
    samples = np.moveaxis(X, -2, 0).reshape(X.shape[-2], -1)
    return samples @ samples.T / samples.shape[1]


def whitener(covariance: np.ndarray) -> np.ndarray:
    """Return W, (rank, n_channels), with ``W C W' = I``.

    Directions without variance, as from a flat channel or an average reference, are left out.
    If there is no variance at all, W is one row of zeros.
    """
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _RANK_TOLERANCE * max(values[-1], 0)
    if not kept.any():
        return np.zeros((1, len(covariance)))
    return (vectors[:, kept] / np.sqrt(values[kept])).T


def contrast_filters(signal: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the filters u that maximise ``u' signal u / u' noise u``, best first, and those ratios.

    The filters, (rank, n_channels), give the noise unit variance. Each one's largest weight is positive.
    """
    white = whitener(noise)
    ratios, vectors = np.linalg.eigh(white @ signal @ white.T)
    filters = vectors[:, ::-1].T @ white
    largest = np.take_along_axis(filters, np.abs(filters).argmax(axis=1, keepdims=True), axis=1)
    return filters * np.sign(largest), np.maximum(ratios[::-1], 0)


def within_class_scatter(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return S_W, the channels' covariance about their class's mean (Spinnato et al., equation 7)."""
    means = np.stack([X[y == label].mean(axis=0) for label in (0, 1)])
    return channel_scatter(X - means[y])


def fisher_filters(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvectors and eigenvalues of ``S_W^-1 S_B`` (Spinnato et al., equations 6 to 8)."""
    difference = X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)
    between = y.mean() * (1 - y.mean()) * channel_scatter(difference)
    return contrast_filters(between, within_class_scatter(X, y))


def xdawn_filters(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the filters that maximise the mean target's power over the background's, and the ratios.

    This is xDAWN (Rivet et al., 2009) on epochs, with no regression for overlapping responses.
    """
    return contrast_filters(channel_scatter(X[y == 1].mean(axis=0)), within_class_scatter(X, y))


def count_for_share(powers: np.ndarray, share: float) -> int:
    """Return how many of the descending `powers` hold `share` of their sum. A share of 1 takes all."""
    if share >= 1:
        return len(powers)
    cumulative = np.cumsum(powers)
    return int(np.searchsorted(cumulative, share * cumulative[-1])) + 1
