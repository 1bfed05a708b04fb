"""Detectors of event-related potentials, as scikit-learn classifiers.

The public surface is `make_detector`, `DETECTORS` and `CalibrationError`. Submodules are private.
"""

from calibration.errors import CalibrationError
from calibration.registry import DETECTORS, make_detector

__all__ = ["DETECTORS", "CalibrationError", "make_detector"]
