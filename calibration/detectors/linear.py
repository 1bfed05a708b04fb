"""What the linear discriminants share: each finds only a direction among the features."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from calibration.detectors.feature_options import FeatureOptions
from calibration.discriminants.gaussian import log_odds_line
from calibration.forms.linear import Linear


@dataclass(kw_only=True, eq=False, repr=False)
class LinearDiscriminant(FeatureOptions):
    """A linear function of the features, scaled and shifted to the training data's log posterior odds.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.
    """

    @abstractmethod
    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return weights for (n_epochs, n_features), at any scale."""

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        features, labels = self._fit_features(X, y)
        direction = self._direction(features, labels)
        slope, self.intercept_ = log_odds_line(features @ direction, labels)
        self.coef_ = slope * direction

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.map_(X) @ self.coef_ + self.intercept_

    def _compile(self) -> Linear:
        weights, bias = self.map_.fold(self.coef_), np.array(self.intercept_)
        return Linear(n_times=self.n_times_, n_channels=self.n_channels_, weights=weights, bias=bias)
