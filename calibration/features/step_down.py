"""From spectra to the few components that t-CWT keeps (Bostanov 2015, equations 49 to 52)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import fdtrc

from calibration.discriminants.gaussian import class_residuals
from calibration.features.components import Criterion, principal_components
from calibration.features.scalogram import LogGrid, local_extrema


class Selection(NamedTuple):
    """The extrema's channels and vertices, and the selected components as maps of the spectra.

    `projection` is (n_channels * N_F, n_selected).
    """

    channels: np.ndarray
    vertices: np.ndarray
    projection: np.ndarray


def select_components(
    spectra: np.ndarray,
    y: np.ndarray,
    t_values: np.ndarray,
    transform: tuple[LogGrid, np.ndarray],
    variance: Criterion,
    alpha: float,
) -> Selection:
    """Take the transform at the extrema of `t_values`, then its principal components, then step down."""
    grid, wavelets = transform
    channels, vertices = local_extrema(t_values, grid)
    by_channel = [wavelets[:, vertices[channels == channel]] for channel in range(spectra.shape[1])]
    features = np.hstack([spectra[:, channel] @ atoms for channel, atoms in enumerate(by_channel)])
    components = principal_components(features).kept(variance).first(len(y) - 3)
    axes = components.axes[:, step_down(components.whiten(features), y, alpha)]
    projection = np.vstack([atoms @ axes[channels == channel] for channel, atoms in enumerate(by_channel)])
    return Selection(channels, vertices, projection)


def step_down(features: np.ndarray, y: np.ndarray, alpha: float) -> np.ndarray:
    """Return the columns that add to the class difference of those before them; failing any, the best.

    With nu = n - 2, column i has ``F = (nu - i + 1) (T2_i - T2_(i-1)) / (nu + T2_(i-1))``. The tests are
    independent, so each is made at the level ``1 - (1 - alpha)^(1 / n_columns)``.
    """
    added, nu = t_squared_terms(features, y), len(y) - 2
    freedom = nu - np.arange(len(added))
    p_values = fdtrc(1, freedom, freedom * added / (nu + np.cumsum(added) - added))
    return np.flatnonzero(p_values <= max(1 - (1 - alpha) ** (1 / len(added)), p_values.min()))


def t_squared_terms(features: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return what each column adds to Hotelling's T-squared of the columns before it."""
    difference, covariance = difference_and_covariance(features, y)
    whitened = solve_triangular(np.linalg.cholesky(covariance), difference, lower=True)
    return y.sum() * (1 - y.mean()) * whitened**2


def difference_and_covariance(features: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the difference of the class means, and the pooled covariance kept just clear of singular."""
    means, residuals = class_residuals(features, y)
    ridge = 1e-10 * (features.var(axis=0).max() or 1)
    return means[1] - means[0], residuals.T @ residuals / (len(y) - 2) + ridge * np.eye(features.shape[1])
