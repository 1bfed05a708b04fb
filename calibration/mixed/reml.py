"""The model of Spinnato et al.: each trial is its class's mean, at an amplitude of its own, in white noise.

    y = mu_c + Gamma_c b + e,    b ~ N(0, tau2),    e ~ N(0, sigma2 I),    Gamma_c = mu_c

So ``V_c = tau2 Gamma_c Gamma_c' + sigma2 I`` (equations 10, 11 and 18), and Sherman and Morrison's
formula gives its inverse and determinant from the squared norm of Gamma_c alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

_TINY = 1e-12  # The least noise variance. The features have about unit variance.
_LOG_RATIOS = np.linspace(-20, 20, 81)


@dataclass(frozen=True, eq=False)
class AmplitudeModel:
    """The class means, (2, n_features), and the variances of the amplitude and of the noise."""

    means: np.ndarray
    tau2: float
    sigma2: float

    @property
    def norms(self) -> np.ndarray:
        """The squared norm of each class's mean."""
        return np.sum(self.means**2, axis=1)

    @property
    def gains(self) -> np.ndarray:
        """For each class, the k of ``V^-1 = (I - k Gamma Gamma') / sigma2``."""
        return self.tau2 / (self.sigma2 + self.tau2 * self.norms)

    def effects(self, features: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Return each trial's best linear unbiased prediction of b (equation 16)."""
        means = self.means[labels]
        return self.gains[labels] * np.sum(means * (features - means), axis=1)

    def log_ratio_terms(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the log likelihood ratio as slopes, curvatures and a bias on ``z = means @ y``.

        The squared norm of y is the same in both classes' equation 13, and cancels.
        """
        signs = np.array([-1, 1])
        slopes = (1 - self.gains * self.norms) / self.sigma2
        constants = -(slopes * self.norms + np.log1p(self.norms * self.tau2 / self.sigma2)) / 2
        return signs * slopes, signs * self.gains / (2 * self.sigma2), float(signs @ constants)


def fit_reml(features: np.ndarray, labels: np.ndarray) -> AmplitudeModel:
    """Estimate the model by restricted maximum likelihood, from (n_trials, n_features) and 0/1 labels.

    Each class's mean costs it one trial. With sigma2 profiled out, what is left is a search in the
    ratio tau2 / sigma2: over a wide grid, then by Brent's method, and never below 0.
    """
    means = np.stack([features[labels == label].mean(axis=0) for label in (0, 1)])
    residuals = features - means[labels]
    norms, freedom = np.sum(means**2, axis=1), np.bincount(labels) - 1
    along = np.bincount(labels, np.sum(residuals * means[labels], axis=1) ** 2)
    total, size = np.sum(residuals**2), features.shape[1] * freedom.sum()

    def noise(ratio: float) -> float:
        return max((total - np.sum(along * ratio / (1 + ratio * norms))) / size, _TINY)

    def deviance(ratio: float) -> float:
        return size * np.log(noise(ratio)) + freedom @ np.log1p(ratio * norms)

    best = min(_LOG_RATIOS, key=lambda log: deviance(np.exp(log)))
    found = minimize_scalar(
        lambda log: deviance(np.exp(log)), bounds=(best - 0.5, best + 0.5), options={"xatol": 1e-8}
    )
    ratio = min(0.0, float(np.exp(found.x)), key=deviance)
    return AmplitudeModel(means, ratio * noise(ratio), noise(ratio))
