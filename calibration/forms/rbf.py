"""A sum of Gaussian bumps, as in a support vector machine."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array
from calibration.forms.separable import are_bin_starts


@dataclass(frozen=True, kw_only=True, eq=False)
class RBF(CompiledForm):
    """``score = sum(weights[k] * exp(-gamma * sum((f - centres[k])**2))) + bias``.

    The features f are those of the separable form.
    """

    starts: np.ndarray = array("bins", dtype=np.int64)
    spatial: np.ndarray = array("filters", "channels")
    temporal: np.ndarray = array("functions", "bins")
    centres: np.ndarray = array("centres", "functions", "filters")
    weights: np.ndarray = array("centres", dtype=np.float64)
    gamma: np.ndarray = array(dtype=np.float64)
    bias: np.ndarray = array(dtype=np.float64)

    def _check(self) -> None:
        self._require(are_bin_starts(self.starts, self.n_times), "the bins do not divide the epoch")
        self._require(float(self.gamma) > 0, "gamma is not positive")
