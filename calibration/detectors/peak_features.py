"""A Gaussian classifier of the means around the samples that classify best."""

from dataclasses import dataclass

import numpy as np

from calibration.detectors.parameters import channel_sets
from calibration.detectors.peak_options import PeakOptions
from calibration.evaluation.candidates import counts_to_try
from calibration.features.peaks import MAX_PEAKS, SEPARATION_SECONDS, Region, capable_regions, choose_peaks
from calibration.forms.linear import Linear


@dataclass(kw_only=True, eq=False, repr=False)
class PeakFeatures(PeakOptions):
    """Section 4.4 of Varnavas's thesis. See `PeakOptions`; here `channel` may also be ``"all"``.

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
        sets = channel_sets(self.channel, self.n_channels_, "best", "all")
        counts = counts_to_try(self.top_features, MAX_PEAKS)
        best, self.classifier_ = choose_peaks([X[:, channels] for channels in sets], y, self._regions, counts)
        self.channels_ = sets[best]

    def _regions(self, X: np.ndarray, y: np.ndarray) -> list[Region]:
        rows = capable_regions(X, y, self.drop, SEPARATION_SECONDS * self.sfreq)
        return sorted((region for row in rows for region in row), key=lambda region: -region.height)

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.classifier_.terms(X[:, self.channels_]).sum(axis=1)

    def _compile(self) -> Linear:
        weights = np.zeros((self.n_channels_, self.n_times_))
        weights[self.channels_], bias = self.classifier_.linear((len(self.channels_), self.n_times_))
        return Linear(
            n_times=self.n_times_, n_channels=self.n_channels_, weights=weights.T, bias=np.array(bias)
        )
