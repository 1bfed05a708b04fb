"""What the linear discriminants share: each finds only a direction among the features."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from calibration.detectors.base import Detector
from calibration.detectors.feature_options import FeatureOptions
from calibration.discriminants.gaussian import log_odds_line
from calibration.features.separable import SeparableMap
from calibration.forms.linear import Linear


def covariance_seconds(n_epochs: int, n_features: int) -> float:
    """Return roughly how long it takes to find the principal axes of so many features."""
    return 3e-10 * max(n_epochs, n_features) * min(n_epochs, n_features) ** 2


class LinearDetector(Detector):
    """A linear function of the features, scaled and shifted to the training data's log posterior odds.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.
    """

    map_: SeparableMap

    @abstractmethod
    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return weights for (n_epochs, n_features), at any scale."""

    def _fit_line(self, features: np.ndarray, y: np.ndarray) -> None:
        direction = self._direction(features, y)
        slope, self.intercept_ = log_odds_line(features @ direction, y)
        self.coef_ = slope * direction

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.map_(X) @ self.coef_ + self.intercept_

    def _compile(self) -> Linear:
        weights, bias = self.map_.fold(self.coef_), np.array(self.intercept_)
        return Linear(n_times=self.n_times_, n_channels=self.n_channels_, weights=weights, bias=bias)


@dataclass(kw_only=True, eq=False, repr=False)
class LinearDiscriminant(FeatureOptions, LinearDetector):
    """A linear detector with the choice of features, and of rebalancing."""

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        return covariance_seconds(n_epochs, self._n_features(n_channels, n_times))

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self._fit_line(*self._fit_features(X, y))
