"""The Toeplitz LDA of Sosulski and Tangermann (2022)."""

from dataclasses import dataclass

import numpy as np

from calibration.detectors.feature_options import require_bin_width
from calibration.detectors.linear import LinearDetector
from calibration.discriminants.stationary import toeplitz_weights
from calibration.features.separable import binned_map


@dataclass(kw_only=True, eq=False, repr=False)
class ToeplitzLDA(LinearDetector):
    """Shrinkage LDA for a stationary background: the covariance depends on the lag alone, and is tapered.

    Parameters
    ----------
    bin_width
        The epoch is first averaged into bins of this many seconds.
    """

    bin_width: float = 1 / 32

    def _check_parameters(self) -> None:
        require_bin_width(self.bin_width)

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.map_ = binned_map(X, self.sfreq, self.bin_width)
        self._fit_line(self.map_(X), y)

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        return toeplitz_weights(features, y, self.n_channels_)
