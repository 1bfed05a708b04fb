"""A quadratic function of features that are separable in time and space."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Separable(CompiledForm):
    """``score = sum(weights * f + squares * f**2) + sum(curvatures * (directions @ f)**2) + bias``.

    The features are ``f = temporal @ bins @ spatial.T``, where bin k is the mean of the samples from
    ``starts[k]`` up to the next start, or the epoch's end.
    """

    starts: np.ndarray = array("bins", dtype=np.int64)
    spatial: np.ndarray = array("filters", "channels")
    temporal: np.ndarray = array("functions", "bins")
    weights: np.ndarray = array("functions", "filters")
    squares: np.ndarray = array("functions", "filters")
    directions: np.ndarray = array("directions", "functions", "filters")
    curvatures: np.ndarray = array("directions", dtype=np.float64)
    bias: np.ndarray = array(dtype=np.float64)

    def _check(self) -> None:
        self._require(are_bin_starts(self.starts, self.n_times), "the bins do not divide the epoch")


def are_bin_starts(starts: np.ndarray, n_times: int) -> bool:
    """Tell whether `starts` rise from 0 and stay inside the epoch."""
    return bool(starts[0] == 0 and (starts[1:] > starts[:-1]).all() and starts[-1] < n_times)
