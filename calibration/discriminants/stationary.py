"""LDA for a stationary background (Sosulski and Tangermann, 2022, arXiv:2202.02001)."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from calibration.discriminants.gaussian import class_residuals, ledoit_wolf_intensity, principal_axes
from calibration.features.toeplitz import lag_covariances

_LEAST_RIDGE = 1e-6  # The features have about unit variance.


def toeplitz_weights(features: np.ndarray, y: np.ndarray, n_channels: int) -> np.ndarray:
    """Return ``S^-1 (m1 - m0)``, where S is the shrunken covariance, made block-Toeplitz and tapered.

    The features are time-major. S would take 350 MB at 256 channels, so it is never built: conjugate
    gradients need only its blocks.
    """
    means, residuals = class_residuals(features, y)
    shrinkage = ledoit_wolf_intensity(residuals, principal_axes(residuals / np.sqrt(len(y)))[0])
    lags = (1 - shrinkage) * lag_covariances(residuals.reshape(len(y), -1, n_channels))
    lags[0] += max(shrinkage * residuals.var(), _LEAST_RIDGE) * np.eye(n_channels)
    shape, spatial_inverse = (features.shape[1],) * 2, np.linalg.inv(lags[0])
    covariance = LinearOperator(shape, lambda v: _product(lags, v.reshape(-1, n_channels)), dtype=float)
    rough_inverse = LinearOperator(shape, lambda v: v.reshape(-1, n_channels) @ spatial_inverse, dtype=float)
    return cg(covariance, means[1] - means[0], M=rough_inverse, rtol=1e-9, maxiter=1000)[0]


def _product(lags: np.ndarray, x: np.ndarray) -> np.ndarray:
    result = x @ lags[0]
    for k in range(1, len(lags)):
        result[k:] += x[:-k] @ lags[k].T
        result[:-k] += x[k:] @ lags[k]
    return result
