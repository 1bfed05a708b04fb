"""A linear function of the logarithm of the epoch's covariance."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array
from calibration.forms.separable import are_bin_starts

LEAST_EIGENVALUE = 1e-12
MAX_SIGNALS = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Tangent(CompiledForm):
    """``score = sum(weights * log(whitener @ C @ whitener.T)) + bias``, with the matrix logarithm.

    C is the oracle-approximating shrinkage covariance of these signals: the `prototypes`, then the
    epoch's bin means through the `spatial` filters. The bins are those of the separable form.
    Eigenvalues count as at least `LEAST_EIGENVALUE`.
    """

    starts: np.ndarray = array("bins", dtype=np.int64)
    spatial: np.ndarray = array("filters", "channels")
    prototypes: np.ndarray = array("filters", "bins", dtype=np.float64)
    whitener: np.ndarray = array("signals", "signals", dtype=np.float64)
    weights: np.ndarray = array("signals", "signals", dtype=np.float64)
    bias: np.ndarray = array(dtype=np.float64)

    def _check(self) -> None:
        self._require(are_bin_starts(self.starts, self.n_times), "the bins do not divide the epoch")
        self._require(
            len(self.whitener) == 2 * len(self.spatial), "there are not two signals for each filter"
        )
        self._require(len(self.whitener) <= MAX_SIGNALS, f"there are more than {MAX_SIGNALS} signals")
