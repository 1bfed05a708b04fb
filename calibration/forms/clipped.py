"""A low-rank quadratic function of the epoch, after its samples are clipped softly."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Clipped(CompiledForm):
    """``score = sum(slopes * z + curvatures * z**2) + bias``, with ``z[k] = sum(projections[k] * clipped)``.

    ``clipped = epoch / sqrt(1 + (gains * epoch)**2)``, so a channel whose gain is 0 stays as it is.
    """

    gains: np.ndarray = array("channels")
    projections: np.ndarray = array("projections", "times", "channels")
    slopes: np.ndarray = array("projections", dtype=np.float64)
    curvatures: np.ndarray = array("projections", dtype=np.float64)
    bias: np.ndarray = array(dtype=np.float64)
