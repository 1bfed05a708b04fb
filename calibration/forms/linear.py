"""One inner product."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Linear(CompiledForm):
    """``score = sum(weights * epoch) + bias``."""

    weights: np.ndarray = array("times", "channels")
    bias: np.ndarray = array(dtype=np.float64)
