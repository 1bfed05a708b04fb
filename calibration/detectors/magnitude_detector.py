"""What the detectors on Fourier and wavelet magnitudes share: the features, and the form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.detectors.base import Detector
from calibration.features.class_distance import Gaussians
from calibration.features.magnitudes import FilterBank
from calibration.features.parts import ENCODING_STEPS
from calibration.forms.magnitudes import Magnitudes


@dataclass(kw_only=True, eq=False, repr=False)
class MagnitudeDetector(Detector):
    """A detector on the magnitudes that `bank_` finds in `channels_`."""

    def _use(self, bank: FilterBank, channels: np.ndarray) -> None:
        self.bank_, self.channels_ = bank, channels

    def _magnitudes(self, X: np.ndarray) -> np.ndarray:
        return self.bank_.flat(X[:, self.channels_])

    @property
    def _n_magnitudes(self) -> int:
        return len(self.channels_) * self.bank_.filters.shape[1] * len(self.bank_.offsets)

    def _form(self, **terms: Any) -> Magnitudes:
        """Return the form with `terms`, and zeros for the rest."""
        zeros = np.zeros(self._n_magnitudes)
        absent = {"weights": zeros, "squares": zeros, "bases": [[zeros]], "codes": [[0]], "misfits": [0]}
        arrays: dict[str, Any] = {"steps": 0, "bias": 0, **absent} | terms
        return Magnitudes(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            channels=self.channels_,
            **self.bank_._asdict(),
            **arrays,
        )

    def _parts_form(self, parts: np.ndarray, used: np.ndarray, gaussians: Gaussians) -> Magnitudes:
        """Return the form of a pooled Gaussian classifier of the `used` codes in non-negative `parts`."""
        codes = np.zeros(len(parts))
        codes[used], _, bias = gaussians.polynomial()
        return self._form(bases=[parts], codes=[codes], steps=ENCODING_STEPS, bias=bias)
