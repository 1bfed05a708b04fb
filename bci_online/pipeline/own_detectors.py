"""Makes a model of a user's own detector, which a process without its class can serve."""

from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.engine.kernels import make_scorer
from calibration.detectors.base import Detector
from calibration.forms import CompiledForm, form_kinds, load_form

_TIMING = ("sfreq", "tmin")  # These follow from the epochs.
_CHECKED_EPOCHS = 200
_TOLERANCE = 0.01  # Of the scores' deviation. Kernels work in float32.


def as_detector(given: Any) -> Detector | None:
    """Return a detector, or a detector's class with its default parameters. Anything else gives None."""
    if not (isinstance(given, type) and issubclass(given, Detector)):
        return given if isinstance(given, Detector) else None
    try:
        return given()
    except TypeError as error:
        raise RefusalError(
            f"Cannot make a {given.__name__}: {error}. Mend it, or give an instance."
        ) from None


def changed_params(detector: Detector) -> dict[str, Any]:
    """Return the parameters of one of our detectors that differ from its defaults, as plain values."""
    defaults = type(detector)().get_params(deep=False)
    return {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for name, value in detector.get_params(deep=False).items()
        if name not in _TIMING and not np.array_equal(value, defaults[name])
    }


def own_params(detector: Detector) -> dict[str, Any]:
    """Return a detector's parameters for a model. Of an array or an object, only the type is kept."""
    return {
        name: value if isinstance(value, bool | int | float | str | None) else f"<{type(value).__name__}>"
        for name, value in detector.get_params(deep=False).items()
        if name not in _TIMING
    }


def checked_form(detector: Detector, X: np.ndarray) -> CompiledForm:
    """Return the form as a file will give it, if its kernel gives the detector's own scores on `X`."""
    name, made = type(detector).__name__, detector.compile()
    if not isinstance(made, CompiledForm) or not type(made).__module__.startswith("calibration.forms."):
        raise RefusalError(
            f"{name} compiles to a {type(made).__name__}, which the service cannot run. "
            f"Return one of the forms in calibration.forms: {', '.join(form_kinds())}."
        )
    form = load_form(made.kind, X.shape[2], X.shape[1], made.arrays())
    some = X[:: len(X) // _CHECKED_EPOCHS + 1]
    expected, scorer = detector.decision_function(some), make_scorer(form)
    error = np.abs([scorer(np.ascontiguousarray(epoch.T)) for epoch in some] - expected).max()
    if not error <= _TOLERANCE * expected.std() + 1e-5 * np.abs(expected).max():
        raise RefusalError(
            f"The {form.kind} form of {name} does not give its scores: they differ by up to {error:.3g}, "
            f"where their deviation is {expected.std():.3g}. Mend `_compile`: in a form, time comes first."
        )
    return form
