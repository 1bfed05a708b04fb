"""The wavelet-domain linear mixed model of Spinnato, Roubaud, Burle and Torrésani (2015)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from calibration.abilities import Abilities
from calibration.checks import encode_labels, require
from calibration.detectors.feature_options import WaveletOptions, is_between, require_flag
from calibration.features.binning import bin_edges, bin_means
from calibration.features.separable import WaveletMap
from calibration.features.wavelets import wavelet_basis
from calibration.forms.trial_amplitude import TrialAmplitude
from calibration.mixed.reml import fit_reml
from calibration.mixed.statistics import MAX_BINS, summarise
from calibration.mixed.whitening import WhitenedMap, clip_gains, soft_clip, whitened_map


@dataclass(kw_only=True, eq=False, repr=False)
class WaveletLMM(WaveletOptions):
    """A mixed model of wavelet features, in which each trial has an amplitude of its own.

    The score is the log posterior odds of a target: half of the paper's equation 14.

    To get back to the sensors, all the spatial filters are inverted and the unused ones then dropped. The
    paper inverts only the kept ones, which distorts the scalp pattern unless they are orthogonal.

    Parameters
    ----------
    wavelet, cutoff, spatial, power
        See `WaveletOptions`.
    target_rate
        The prior probability of a target. By default, the share of targets in the training data.
    robust
        Clip large samples softly and whiten the background first, which is not in the paper. The
        whitening takes the place of `spatial` and `power`.

    Attributes
    ----------
    model_
        The class means, ``tau2`` and ``sigma2``.
    responses_
        Each class's mean response at the sensors, (2, n_channels, n_times).

    References
    ----------
    J. Spinnato, M.-C. Roubaud, B. Burle and B. Torrésani, "Detecting single-trial EEG evoked potential using
    a wavelet domain linear mixed model: application to error potentials classification".
    """

    target_rate: float | None = None
    robust: bool = False

    abilities = Abilities(amplitudes=True, views=("adjusted trials", "amplitudes"))

    def amplitudes(self, X: ArrayLike, y: ArrayLike | None = None) -> np.ndarray:
        """Return each trial's response as a multiple of its class's mean: 1 + b, by equation 16.

        Without labels, each trial is taken for the class that `predict` gives it.
        """
        return self._single_trials(X, y)[0]

    def adjusted_trials(self, X: ArrayLike, y: ArrayLike | None = None) -> np.ndarray:
        """Return each trial's response without its background (equation 17), in the shape and unit of X."""
        amplitudes, labels = self._single_trials(X, y)
        return amplitudes[:, None, None] * self.responses_[labels]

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
        require_flag("robust", self.robust)
        for name in ("spatial", "power") if self.robust else ():
            value = getattr(self, name)
            require(value == getattr(WaveletOptions, name), name, value, "none with robust=True")

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.map_: WaveletMap | WhitenedMap
        if self.robust:
            basis = wavelet_basis(self.n_times_, self.sfreq, self.wavelet, self.cutoff, boundary=True)[0]
            self.map_ = self._whitened_map(X, y, basis)
            self.model_ = fit_reml(self.map_(X), y)
            means = np.stack([X[y == label].mean(axis=0) for label in (0, 1)])
            self.responses_ = means @ np.linalg.pinv(basis) @ basis
        else:
            self.map_ = self._wavelet_map(X, y)
            self.model_ = fit_reml(self.map_(X), y)
            self.responses_ = self.map_.invert(self.model_.means)
        self.log_prior_odds_ = float(logit(self.target_rate or y.mean()))

    def _whitened_map(self, X: np.ndarray, y: np.ndarray, basis: np.ndarray) -> WhitenedMap:
        edges, gains = bin_edges(self.n_times_, self.sfreq, 0.5 / self.cutoff), clip_gains(X)
        require(len(edges) - 1 <= MAX_BINS, "cutoff", self.cutoff, "a lower one, or a shorter window")
        stats = summarise(bin_means(soft_clip(X, gains), edges), y, robust=True)
        return whitened_map(stats, gains, edges, len(stats.filters), basis)

    def _score(self, X: np.ndarray) -> np.ndarray:
        slopes, curvatures, bias = self.model_.log_ratio_terms()
        along = self.map_(X) @ self.model_.means.T
        return along @ slopes + along**2 @ curvatures + bias + self.log_prior_odds_

    def _compile(self) -> TrialAmplitude:
        slopes, curvatures, bias = self.model_.log_ratio_terms()
        return TrialAmplitude(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            gains=self.map_.gains if isinstance(self.map_, WhitenedMap) else np.zeros(self.n_channels_),
            projections=self.map_.fold(self.model_.means),
            slopes=slopes,
            curvatures=curvatures,
            bias=np.array(bias + self.log_prior_odds_),
            amplitude_slopes=self.model_.gains,
            amplitude_offsets=1 - self.model_.gains * self.model_.norms,
        )
