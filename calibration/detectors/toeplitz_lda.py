"""The Toeplitz LDA of Sosulski and Tangermann (2022), arXiv:2202.02001."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from calibration.detectors.base import Detector
from calibration.detectors.feature_options import require_bin_width
from calibration.discriminants.gaussian import (
    class_residuals,
    ledoit_wolf_intensity,
    log_odds_line,
    principal_axes,
)
from calibration.features.separable import binned_map
from calibration.features.toeplitz import block_toeplitz, lag_covariances
from calibration.forms.linear import Linear

_LEAST_RIDGE = 1e-6  # The features have about unit variance.


@dataclass(kw_only=True, eq=False, repr=False)
class ToeplitzLDA(Detector):
    """Shrinkage LDA for a stationary background: the covariance depends on the lag alone, and is tapered.

    Parameters
    ----------
    bin_width
        The epoch is first averaged into bins of this many seconds.

    Attributes
    ----------
    coef_, intercept_
        The weights on the bins, and the offset.
    """

    bin_width: float = 1 / 32

    def _check_parameters(self) -> None:
        require_bin_width(self.bin_width)

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.map_ = binned_map(X, self.sfreq, self.bin_width)
        features = self.map_(X)
        means, residuals = class_residuals(features, y)
        shrinkage = ledoit_wolf_intensity(residuals, principal_axes(residuals / np.sqrt(len(y)))[0])
        lags = (1 - shrinkage) * lag_covariances(residuals.reshape(-1, *self.map_.shape))
        lags[0] += max(shrinkage * residuals.var(), _LEAST_RIDGE) * np.eye(self.n_channels_)
        direction = cho_solve(cho_factor(block_toeplitz(lags), overwrite_a=True), means[1] - means[0])
        slope, self.intercept_ = log_odds_line(features @ direction, y)
        self.coef_ = slope * direction

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.map_(X) @ self.coef_ + self.intercept_

    def _compile(self) -> Linear:
        weights, bias = self.map_.fold(self.coef_), np.array(self.intercept_)
        return Linear(n_times=self.n_times_, n_channels=self.n_channels_, weights=weights, bias=bias)
