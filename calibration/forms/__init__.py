"""The plain-array forms that fitted detectors compile to, one a module.

A form's kind is the name of its module. Model files store that name and the names of the form's
arrays, so a released form never changes: a new computation gets a new kind. The forms that are
exported here are public, for detectors of one's own.
"""

from calibration.forms.base import CompiledForm, array, form_kinds, load_form
from calibration.forms.clipped import Clipped
from calibration.forms.correlation import Correlation
from calibration.forms.linear import Linear
from calibration.forms.quadratic import Quadratic
from calibration.forms.rbf import RBF
from calibration.forms.separable import Separable

__all__ = [
    "RBF",
    "Clipped",
    "CompiledForm",
    "Correlation",
    "Linear",
    "Quadratic",
    "Separable",
    "array",
    "form_kinds",
    "load_form",
]
