"""The wavelet-domain linear mixed model of Spinnato, Roubaud, Burle and Torrésani (2015)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from calibration.abilities import Abilities
from calibration.checks import encode_labels, require
from calibration.detectors.feature_options import WaveletOptions, is_between
from calibration.forms.quadratic import Quadratic
from calibration.mixed.reml import fit_reml


@dataclass(kw_only=True, eq=False, repr=False)
class WaveletLMM(WaveletOptions):
    """A mixed model of wavelet features, in which each trial has an amplitude of its own.

    The score is the log posterior odds of a target: half of the paper's equation 14.

    Parameters
    ----------
    wavelet, cutoff, spatial, power
        See `WaveletOptions`.
    target_rate
        The prior probability of a target. By default, the share of targets in the training data.

    Attributes
    ----------
    model_
        The class means, ``tau2`` and ``sigma2``.
    """

    target_rate: float | None = None

    abilities = Abilities(amplitudes=True, views=("adjusted trials", "amplitudes"))

    def amplitudes(self, X: ArrayLike, y: ArrayLike | None = None) -> np.ndarray:
        """Return each trial's response as a multiple of its class's mean: 1 + b, by equation 16.

        Without labels, each trial is taken for the class that `predict` gives it.
        """
        return self._single_trials(X, y)[0]

    def adjusted_trials(self, X: ArrayLike, y: ArrayLike | None = None) -> np.ndarray:
        """Return each trial's response without its background (equation 17), in the shape and unit of X."""
        amplitudes, labels = self._single_trials(X, y)
        return amplitudes[:, None, None] * self.map_.invert(self.model_.means)[labels]

    def _single_trials(self, X: ArrayLike, y: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
        epochs = self._like_fitted(X)
        labels = (
            (self._score(epochs) > 0).astype(int)
            if y is None
            else encode_labels(y, self.classes_, len(epochs))
        )
        return 1 + self.model_.effects(self.map_(epochs), labels), labels

    def _check_parameters(self) -> None:
        super()._check_parameters()
        valid = self.target_rate is None or (is_between(self.target_rate, 0, 1) and self.target_rate < 1)
        require(valid, "target_rate", self.target_rate, "a probability between 0 and 1, or None")

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.map_ = self._wavelet_map(X, y)
        self.model_ = fit_reml(self.map_(X), y)
        self.log_prior_odds_ = float(logit(self.target_rate or y.mean()))

    def _score(self, X: np.ndarray) -> np.ndarray:
        slopes, curvatures, bias = self.model_.log_ratio_terms()
        along = self.map_(X) @ self.model_.means.T
        return along @ slopes + along**2 @ curvatures + bias + self.log_prior_odds_

    def _compile(self) -> Quadratic:
        slopes, curvatures, bias = self.model_.log_ratio_terms()
        return Quadratic(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            projections=self.map_.fold(self.model_.means),
            slopes=slopes,
            curvatures=curvatures,
            bias=np.array(bias + self.log_prior_odds_),
        )
