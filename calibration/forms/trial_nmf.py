"""A linear function of the time courses in one epoch's own non-negative factorisation."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array
from calibration.forms.magnitudes import MAX_STEPS, are_offsets, in_range


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialNMF(CompiledForm):
    """``score = sum(weights[r] @ H[argmax(rhythms[r] @ B**2)]) + bias``.

    F, (bands, shifts), holds the magnitudes of one channel, as in the magnitudes form. ``F ~ B @ H``
    takes `steps` multiplicative updates from ``B = start`` and ``H = 1``, and B's columns then get
    unit norm.
    """

    channel: np.ndarray = array(dtype=np.int64)
    filters: np.ndarray = array("parts", "bands", "taps")
    offsets: np.ndarray = array("shifts", dtype=np.int64)
    start: np.ndarray = array("bands", "factors", dtype=np.float64)
    steps: np.ndarray = array(dtype=np.int64)
    rhythms: np.ndarray = array("rhythms", "bands", dtype=np.float64)
    weights: np.ndarray = array("rhythms", "shifts", dtype=np.float64)
    bias: np.ndarray = array(dtype=np.float64)

    def _check(self) -> None:
        self._require(in_range(self.channel, self.n_channels - 1), "the channel is outside the epoch")
        self._require(are_offsets(self.offsets, self.filters, self.n_times), "the filters miss the epoch")
        self._require(in_range(self.steps, MAX_STEPS), f"the steps are not 0 to {MAX_STEPS}")
        self._require((self.start > 0).all(), "the start is not positive")
