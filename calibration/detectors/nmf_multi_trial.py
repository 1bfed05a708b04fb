"""Codes in non-negative time-frequency parts that all the epochs share."""

from dataclasses import dataclass

import numpy as np

from calibration.checks import require
from calibration.detectors.feature_options import MAX_COUNT, is_count
from calibration.detectors.magnitude_detector import MagnitudeDetector
from calibration.detectors.parameters import channel_sets, require_counts
from calibration.evaluation.candidates import choose, counts_to_try, running_sums, thinned
from calibration.features.class_distance import Gaussians, capability, descending, fit_gaussians
from calibration.features.magnitudes import shortlist, wavelet_bank
from calibration.features.parts import encode, learn_parts
from calibration.forms.magnitudes import Magnitudes

_LEARNING_EPOCHS = 240


@dataclass(kw_only=True, eq=False, repr=False)
class NMFMultiTrial(MagnitudeDetector):
    """Section 4.6 of Varnavas's thesis: a Gaussian classifier of the codes that classify best alone.

    Parameters
    ----------
    channel
        ``"best"``, chosen by cross-validation, ``"all"``, or a channel's index.
    n_components
        How many parts to learn.
    top_features
        How many of their codes to use. None chooses by cross-validation.

    Attributes
    ----------
    channels_
        The indices of the channels that it uses.

    References
    ----------
    A. S. Varnavas, "Signal processing methods for EEG data classification", PhD thesis, Imperial College
    London, 2008.
    """

    channel: int | str = "best"
    n_components: int = 10
    top_features: int | None = None

    def _check_parameters(self) -> None:
        require(
            is_count(self.n_components),
            "n_components",
            self.n_components,
            f"a whole number from 1 to {MAX_COUNT:,}",
        )
        require_counts(self, "top_features")

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        bank = wavelet_bank(self.n_times_, self.sfreq).normalised(X)
        sets = shortlist(bank, X, y, channel_sets(self.channel, self.n_channels_, "best", "all"))
        sample = X[thinned(y, _LEARNING_EPOCHS)]
        bases = [learn_parts(bank.flat(sample[:, channels]), self.n_components) for channels in sets]
        codes = [
            encode(bank.flat(X[:, channels]), parts) for channels, parts in zip(sets, bases, strict=True)
        ]
        best, count = self._choose(codes, y)
        self._use(bank, sets[best])
        self.parts_ = bases[best]
        self.features_, self.gaussians_ = _fit_best(codes[best], y, count)

    def _choose(self, candidates: list[np.ndarray], y: np.ndarray) -> tuple[int, int]:
        """Return the best candidate's index, and how many of its codes to use."""

        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            scores = []
            for codes in candidates:
                order, gaussians = _fit_best(codes[train], y[train], self.n_components)
                scores.append(running_sums(gaussians.terms(codes[test][:, order]), counts))
            return np.hstack(scores)

        counts = counts_to_try(self.top_features, self.n_components)
        pairs = [(index, int(count)) for index in range(len(candidates)) for count in counts]
        return pairs[choose(pairs, y, trial)]

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.gaussians_.terms(encode(self._magnitudes(X), self.parts_)[:, self.features_]).sum(axis=1)

    def _compile(self) -> Magnitudes:
        return self._parts_form(self.parts_, self.features_, self.gaussians_)


def _fit_best(codes: np.ndarray, y: np.ndarray, count: int) -> tuple[np.ndarray, Gaussians]:
    order = descending(capability(codes, y).round(9))[:count]
    return order, fit_gaussians(codes[:, order], y, trimmed=True)
