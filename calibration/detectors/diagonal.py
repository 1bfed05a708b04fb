"""Gaussian classifiers that take the features for independent (Spinnato et al., section 2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from calibration.detectors.feature_options import FeatureOptions
from calibration.detectors.linear import LinearDiscriminant
from calibration.discriminants.gaussian import class_residuals
from calibration.forms.separable import Separable

_LEAST_VARIANCE = 1e-6  # The features have about unit variance, but for those of a flat channel.


@dataclass(kw_only=True, eq=False, repr=False)
class DiagonalLDA(LinearDiscriminant):
    """LDA on the diagonal of the pooled covariance.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    A baseline in: J. Spinnato, M.-C. Roubaud, B. Burle and B. Torrésani, "Detecting single-trial EEG evoked
    potential using a wavelet domain linear mixed model: application to error potentials classification".
    """

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        """Return 0: unlike the other discriminants, this one needs no covariance."""
        return 0.0

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        means, residuals = class_residuals(features, y)
        return (means[1] - means[0]) / np.maximum(residuals.var(axis=0), _LEAST_VARIANCE)


@dataclass(kw_only=True, eq=False, repr=False)
class DiagonalQDA(FeatureOptions):
    """Naive Bayes: each class has its own variance of each feature. The score is the log posterior odds.

    Attributes
    ----------
    means_, variances_
        (2, n_features)

    References
    ----------
    A baseline in: J. Spinnato, M.-C. Roubaud, B. Burle and B. Torrésani, "Detecting single-trial EEG evoked
    potential using a wavelet domain linear mixed model: application to error potentials classification".
    """

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        features, labels = self._fit_features(X, y)
        self.means_ = class_residuals(features, labels)[0]
        variances = [features[labels == label].var(axis=0, ddof=1) for label in (0, 1)]
        self.variances_ = np.maximum(variances, _LEAST_VARIANCE)
        self.log_prior_odds_ = float(logit(labels.mean()))

    def _log_odds(self, features: np.ndarray) -> np.ndarray:
        costs = np.sum(
            (features[:, None] - self.means_) ** 2 / self.variances_ + np.log(self.variances_), axis=2
        )
        return (costs[:, 0] - costs[:, 1]) / 2 + self.log_prior_odds_

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self._log_odds(self.map_(X))

    def _compile(self) -> Separable:
        shape = self.map_.shape
        return Separable(
            **self.map_.form_fields(),
            weights=np.diff(self.means_ / self.variances_, axis=0).reshape(shape),
            squares=np.diff(-0.5 / self.variances_, axis=0).reshape(shape),
            directions=np.zeros((1, *shape)),
            curvatures=np.zeros(1),
            bias=self._log_odds(np.zeros_like(self.means_[:1]))[0],
        )
