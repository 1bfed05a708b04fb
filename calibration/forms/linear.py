"""One inner product."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import Form, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Linear(Form):
    """``score = sum(weights * epoch) + bias``."""

    weights: np.ndarray = array("times", "channels")
    bias: np.ndarray = array(dtype=np.float64)
