"""Covariance matrices as points of a curved space (Barachant et al., 2012)."""

from collections.abc import Callable

import numpy as np

from calibration.forms.tangent import LEAST_EIGENVALUE


def oas_covariances(signals: np.ndarray) -> np.ndarray:
    """Return the oracle-approximating shrinkage estimate (Chen et al., 2010) of (..., n_signals, n_times)."""
    size, n_times = signals.shape[-2:]
    centred = signals - signals.mean(axis=-1, keepdims=True)
    sample = centred @ centred.swapaxes(-1, -2) / n_times
    level = np.trace(sample, axis1=-2, axis2=-1)[..., None, None] / size
    power = np.mean(sample**2, axis=(-2, -1), keepdims=True)
    error, distance = power + level**2, (n_times + 1) * (power - level**2 / size)
    shrinkage = np.divide(error, distance, out=np.ones_like(error), where=distance > error)
    return (1 - shrinkage) * sample + shrinkage * level * np.eye(size)


def _of_eigenvalues(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def tangent_matrices(covariances: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Return ``log(W C W')`` for each covariance C."""
    whitened = whitener @ covariances @ whitener.T
    return _of_eigenvalues(lambda values: np.log(np.maximum(values, LEAST_EIGENVALUE)), whitened)


def mean_whitener(covariances: np.ndarray, tolerance: float = 1e-6, max_steps: int = 50) -> np.ndarray:
    """Return a W that takes the covariances' Riemannian mean to the identity.

    There the tangent matrices sum to zero, and their mean is the gradient that leads there.
    """
    whitener = _of_eigenvalues(lambda v: np.maximum(v, LEAST_EIGENVALUE) ** -0.5, covariances.mean(axis=0))
    step, before = 1.0, np.inf
    for _ in range(max_steps):
        gradient = tangent_matrices(covariances, whitener).mean(axis=0)
        size = float(np.linalg.norm(gradient))
        if size < tolerance:
            break
        step, before = step if size < before else step / 2, size
        whitener = _of_eigenvalues(np.exp, -step * gradient / 2) @ whitener
    return whitener
