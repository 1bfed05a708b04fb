"""A low-rank quadratic function of the epoch."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array


@dataclass(frozen=True, kw_only=True, eq=False)
class Quadratic(CompiledForm):
    """``score = sum(slopes * z + curvatures * z**2) + bias``, with ``z[k] = sum(projections[k] * epoch)``.

    Any quadratic function of a few linear features takes this form, once its matrix is diagonalised.
    """

    projections: np.ndarray = array("projections", "times", "channels")
    slopes: np.ndarray = array("projections", dtype=np.float64)
    curvatures: np.ndarray = array("projections", dtype=np.float64)
    bias: np.ndarray = array(dtype=np.float64)
