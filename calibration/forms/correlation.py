"""One inner product with the epoch scaled to unit energy."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Correlation(CompiledForm):
    """``score = sum(weights * epoch) / norm(epoch) + bias``, and `bias` for an epoch of zeros."""

    weights: np.ndarray = array("times", "channels")
    bias: np.ndarray = array(dtype=np.float64)
