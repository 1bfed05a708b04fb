"""The clipped form with one projection for each class, which also gives each trial an amplitude."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import array
from calibration.forms.clipped import Clipped


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialAmplitude(Clipped):
    """``amplitude = amplitude_slopes[k] * z[k] + amplitude_offsets[k]``, with ``k = int(score > 0)``."""

    projections: np.ndarray = array(2, "times", "channels")
    slopes: np.ndarray = array(2, dtype=np.float64)
    curvatures: np.ndarray = array(2, dtype=np.float64)
    amplitude_slopes: np.ndarray = array(2, dtype=np.float64)
    amplitude_offsets: np.ndarray = array(2, dtype=np.float64)
