"""The Toeplitz LDA of Sosulski and Tangermann (2022)."""

from dataclasses import dataclass

import numpy as np

from calibration.detectors.feature_options import require_bin_width
from calibration.detectors.linear import LinearDetector, covariance_seconds
from calibration.discriminants.stationary import toeplitz_weights
from calibration.features.binning import bin_edges
from calibration.features.separable import binned_map


@dataclass(kw_only=True, eq=False, repr=False)
class ToeplitzLDA(LinearDetector):
    """Shrinkage LDA for a stationary background: the covariance depends on the lag alone, and is tapered.

    Parameters
    ----------
    bin_width
        The epoch is first averaged into bins of this many seconds.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    Sosulski and Tangermann, arXiv:2202.02001, 2022.
    """

    bin_width: float = 1 / 32

    def _check_parameters(self) -> None:
        require_bin_width(self.bin_width)

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        n_features = n_channels * (len(bin_edges(n_times, self.sfreq, self.bin_width)) - 1)
        return covariance_seconds(n_epochs, n_features) + 5e-11 * n_epochs * n_features**2

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.map_ = binned_map(X, self.sfreq, self.bin_width)
        self._fit_line(self.map_(X), y)

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        return toeplitz_weights(features, y, self.n_channels_)
