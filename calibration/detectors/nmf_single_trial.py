"""The time courses of the delta and alpha parts in each epoch's own factorisation."""

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from calibration.detectors.parameters import channel_sets
from calibration.detectors.peak_options import PeakOptions
from calibration.evaluation.candidates import counts_to_try
from calibration.features.magnitudes import WAVELET_HERTZ, shortlist, wavelet_bank
from calibration.features.parts import FACTORING_STEPS, factor_each
from calibration.features.peaks import MAX_PEAKS, Region, capable_regions, choose_peaks
from calibration.forms.trial_nmf import TrialNMF


def _bands(*edges: tuple[int, int]) -> np.ndarray:
    return np.array([(low <= WAVELET_HERTZ) & (high >= WAVELET_HERTZ) for low, high in edges], dtype=float)


_START = 0.1 + _bands((1, 3), (4, 7), (8, 13), (14, 40)).T  # A part for each of the four rhythms.
_RHYTHMS = _bands((8, 13), (1, 3))


@dataclass(kw_only=True, eq=False, repr=False)
class NMFSingleTrial(PeakOptions):
    """Section 4.5 of Varnavas's thesis: one channel's wavelet magnitudes are factored anew in every epoch.

    Three peaks come from each of the two time courses. See `PeakOptions` for the parameters.

    Attributes
    ----------
    channels_
        The indices of the channels that it uses.

    References
    ----------
    A. S. Varnavas, "Signal processing methods for EEG data classification", PhD thesis, Imperial College
    London, 2008.
    """

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.bank_ = wavelet_bank(self.n_times_, self.sfreq).normalised(X)
        sets = shortlist(self.bank_, X, y, channel_sets(self.channel, self.n_channels_, "best"))
        courses = [self._courses(X[:, channels]) for channels in sets]
        counts = counts_to_try(self.top_features, MAX_PEAKS)
        best, self.classifier_ = choose_peaks(courses, y, self._regions, counts)
        self.channels_ = sets[best]

    def _courses(self, X: np.ndarray) -> np.ndarray:
        """Return the time courses of the alpha and the delta part of one channel, (n_epochs, 2, n_shifts)."""
        B, H = factor_each(self.bank_(X)[:, 0], _START)
        return np.take_along_axis(H, (_RHYTHMS @ B**2).argmax(axis=2)[:, :, None], axis=1)

    def _regions(self, courses: np.ndarray, y: np.ndarray) -> list[Region]:
        rows = capable_regions(courses, y, self.drop, separation=1)  # The shifts are 20 ms apart.
        in_turn = zip_longest(*(row[: MAX_PEAKS // 2] for row in rows))
        return [region for pair in in_turn for region in pair if region]

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.classifier_.terms(self._courses(X[:, self.channels_])).sum(axis=1)

    def _compile(self) -> TrialNMF:
        weights, bias = self.classifier_.linear((len(_RHYTHMS), len(self.bank_.offsets)))
        return TrialNMF(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            channel=self.channels_[0],
            **self.bank_._asdict(),
            start=_START,
            steps=np.array(FACTORING_STEPS),
            rhythms=_RHYTHMS,
            weights=weights,
            bias=np.array(bias),
        )
