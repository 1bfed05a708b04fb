"""The plain-array forms that fitted detectors compile to, one a module.

A form's kind is the name of its module. Model files store that name and the names of the form's
arrays, so a released form never changes: a new computation gets a new kind.
"""

from calibration.forms.base import CompiledForm, array, form_kinds, load_form

__all__ = ["CompiledForm", "array", "form_kinds", "load_form"]
