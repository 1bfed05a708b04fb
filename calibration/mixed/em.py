"""The model of Huang et al. for one class, fitted by EM in the rank-reduced form.

    y = X alpha + Z b + e,    b ~ N(0, D),    e ~ N(0, sigma2 I),    V = sigma2 I + Z D Z'

Every trial has the same designs, so the trials enter only through their mean and covariance, and
each step works on k by k matrices, where k is the number of Z's columns (equations 14 to 27).
"""

from dataclasses import dataclass

import numpy as np

_TINY = 1e-12  # The least noise variance. The features have about unit variance.
_LEAST_START = 1e-4  # EM cannot leave D = 0, so it starts at least this share of sigma2 away.


@dataclass(frozen=True, eq=False)
class MixedModel:
    """A fitted class: ``y ~ N(mean, sigma2 I + Z D Z')``, where ``mean = X alpha``."""

    mean: np.ndarray  # (n_features,)
    Z: np.ndarray  # (n_features, k)
    D: np.ndarray  # (k, k)
    sigma2: float
    history: tuple[float, ...] = ()  # The mean log likelihood of a trial, at each step.

    @property
    def gain(self) -> np.ndarray:
        """The K of ``V^-1 = (I - Z K Z') / sigma2``. A trial's best b is ``K Z' (y - mean)``."""
        return _gain(self.Z.T @ self.Z, self.D, self.sigma2)

    def log_likelihood(self, features: np.ndarray) -> np.ndarray:
        """Return the log density of each trial, (n_trials, n_features).

        This is section 4.2.5's joint density at the best b, but for a constant which diverges there as
        D vanishes.
        """
        residuals = features - self.mean
        along = residuals @ self.Z
        distances = np.sum(residuals**2, axis=1) - np.sum(along @ self.gain * along, axis=1)
        normaliser = _normaliser(self.Z.T @ self.Z, self.D, self.sigma2, len(self.mean))
        return -(normaliser + distances / self.sigma2) / 2


def fit_em(
    mean: np.ndarray,
    covariance: np.ndarray,
    X: np.ndarray,
    Z: np.ndarray,
    start: tuple[np.ndarray, float] | None = None,
    tolerance: float = 1e-7,
    max_steps: int = 200,
) -> MixedModel:
    """Maximise the likelihood, by turns over alpha (equation 4) and over sigma2 and D (19 and 20).

    Parameters
    ----------
    mean, covariance
        Of the class's trials: (n_features,) and (n_features, n_features), divided by their number.
    X, Z
        The population design, with orthonormal columns, and the individual design.
    start
        D and sigma2. The default is their estimate by moments, from which few steps are needed.
    tolerance
        EM stops once a step adds less than this to a trial's mean log likelihood.
    """
    n = len(mean)
    mean_out, Z_out = mean - X @ (X.T @ mean), Z - X @ (X.T @ Z)  # What X cannot express.
    G, G_out, ZCZ, trace = Z.T @ Z, Z_out.T @ Z_out, Z.T @ covariance @ Z, np.trace(covariance)
    D, sigma2 = start or _by_moments(G, ZCZ, trace + mean_out @ mean_out, n)
    history: list[float] = []
    while True:
        left = mean_out + (Z - Z_out) @ _gain(G_out, D, sigma2) @ (Z_out.T @ mean)  # mean - X alpha
        squares, Q = trace + left @ left, ZCZ + np.outer(Z.T @ left, Z.T @ left)
        K = _gain(G, D, sigma2)
        explained, effects = np.trace(K @ Q), K @ Q @ K.T
        history.append(-(_normaliser(G, D, sigma2, n) + (squares - explained) / sigma2) / 2)
        if len(history) > max_steps or (len(history) > 1 and history[-1] - history[-2] < tolerance):
            return MixedModel(mean - left, Z, D, sigma2, tuple(history))
        D = effects + sigma2 * K
        sigma2 = max((squares - 2 * explained + np.trace(G @ D)) / n, _TINY)


def _gain(G: np.ndarray, D: np.ndarray, sigma2: float) -> np.ndarray:
    return np.linalg.solve(sigma2 * np.eye(len(D)) + D @ G, D)


def _normaliser(G: np.ndarray, D: np.ndarray, sigma2: float, n: int) -> float:
    """Return ``ln |2 pi V|`` (equation 15)."""
    return n * np.log(2 * np.pi * sigma2) + np.linalg.slogdet(np.eye(len(D)) + D @ G / sigma2)[1]


def _by_moments(G: np.ndarray, ZCZ: np.ndarray, squares: float, n: int) -> tuple[np.ndarray, float]:
    """Return D and sigma2 from the variances along Z, as in probabilistic PCA."""
    values, vectors = np.linalg.eigh(G)
    root = vectors / np.sqrt(np.maximum(values, _TINY))
    variances, axes = np.linalg.eigh(root.T @ ZCZ @ root)
    strong = variances[variances > squares / n]
    sigma2 = max((squares - strong.sum()) / max(n - len(strong), 1), _TINY)
    axes = root @ axes
    return (axes * np.maximum(variances - sigma2, _LEAST_START * sigma2)) @ axes.T, sigma2
