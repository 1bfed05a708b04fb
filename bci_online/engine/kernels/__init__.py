"""A numba kernel for each form, in the module of the form's kind.

Each module has ``bind(form)``, which returns a function from one epoch to its score. The epoch is
C-contiguous float32, (n_times, n_channels), and is left unchanged. A bound function may own scratch
arrays, so it belongs to one thread at a time.

The module of a form that gives each trial an amplitude also has ``bind_amplitude(form)``.
"""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from calibration.forms import CompiledForm

Scorer = Callable[[np.ndarray], float]
AmplitudeReader = Callable[[np.ndarray, float], float]  # From an epoch and its score.


def make_scorer(form: CompiledForm) -> Scorer:
    """Return the form's kernel, compiled and run once, so that no real epoch waits for the compiler."""
    scorer: Scorer = import_module(f"{__name__}.{form.kind}").bind(form)
    scorer(_noise(form))
    return scorer


def make_amplitude_reader(form: CompiledForm) -> AmplitudeReader | None:
    """Return the kernel for a trial's amplitude, compiled and run once, or None if the form gives none."""
    module = import_module(f"{__name__}.{form.kind}")
    if not hasattr(module, "bind_amplitude"):
        return None
    reader: AmplitudeReader = module.bind_amplitude(form)
    reader(_noise(form), 0.0)
    return reader


def _noise(form: CompiledForm) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((form.n_times, form.n_channels), dtype=np.float32)
