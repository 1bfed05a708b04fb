"""Discriminants of two Gaussian classes with one covariance. Features are (n_trials, n_features)."""

import numpy as np
from scipy.special import logit

_RANK_TOLERANCE = 1e-10


def class_residuals(features: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the class means, (2, ...), and each trial less its class's mean."""
    means = np.stack([features[y == label].mean(axis=0) for label in (0, 1)])
    return means, features - means[y]


def principal_axes(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nonzero eigenvalues of ``centred' centred``, and their eigenvectors as columns.

    With fewer trials than features they come from the trials' Gram matrix, which is smaller.
    """
    wide = len(centred) < centred.shape[1]
    values, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    kept = values > _RANK_TOLERANCE * max(values[-1], 0)
    values, vectors = values[kept], vectors[:, kept]
    return values, centred.T @ vectors / np.sqrt(values) if wide else vectors


def ledoit_wolf_intensity(residuals: np.ndarray, variances: np.ndarray) -> float:
    """Return the best share of shrinkage towards a multiple of the identity (Ledoit and Wolf, 2004).

    `variances` are the nonzero eigenvalues of the residuals' covariance.
    """
    n_trials, n_features = residuals.shape
    norm = np.sum(variances**2)
    distance = norm - variances.sum() ** 2 / n_features
    error = (np.mean(np.sum(residuals**2, axis=1) ** 2) - norm) / n_trials
    return float(np.clip(error / distance, 0, 1)) if distance > 0 else 1.0


def lda_weights(features: np.ndarray, y: np.ndarray, shrinkage: float | None = 0.0) -> np.ndarray:
    """Return ``S^-1 (m1 - m0)``, with ``S = (1 - shrinkage) C + shrinkage tr(C) / d I``.

    C is the pooled covariance. A shrinkage of None is Ledoit and Wolf's. Where S is singular, its
    pseudo-inverse stands in.
    """
    means, residuals = class_residuals(features, y)
    difference = means[1] - means[0]
    variances, axes = principal_axes(residuals / np.sqrt(len(y)))
    if shrinkage is None:
        shrinkage = ledoit_wolf_intensity(residuals, variances)
    ridge = shrinkage * variances.sum() / len(difference)
    along = axes.T @ difference
    weights = axes @ (along / ((1 - shrinkage) * variances + ridge))
    return (
        weights + (difference - axes @ along) / ridge
        if ridge > _RANK_TOLERANCE * variances.sum()
        else weights
    )


def log_odds_line(scores: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Return the slope and offset that make training scores log posterior odds: LDA in one dimension."""
    means, residuals = class_residuals(scores, y)
    variance = max(residuals.var(), scores.var() / 100)  # A model may fit its training data exactly.
    slope = abs(means[1] - means[0]) / variance if variance > 0 else 0.0
    return float(slope), float(logit(y.mean()) - slope * means.mean())
