"""Kernel of the quadratic form."""

from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.quadratic import Quadratic


@kernel
def _score(projections: np.ndarray, terms: np.ndarray, bias: float, epoch: np.ndarray) -> float:
    values = epoch.reshape(-1)
    score = bias
    for k in range(0, len(projections), 2):  # Memory sets the pace, so each pass serves two projections.
        first = second = np.float32(0)
        for i in range(values.size):
            first += projections[k, i] * values[i]
            second += projections[k + 1, i] * values[i]
        score += first * (terms[k, 0] + terms[k, 1] * first)
        score += second * (terms[k + 1, 0] + terms[k + 1, 1] * second)
    return score


def bind(form: Quadratic) -> Scorer:
    """Return the scorer of `form`."""
    return bind_terms(form.projections, form.slopes, form.curvatures, form.bias)


def bind_terms(
    projections: np.ndarray, slopes: np.ndarray, curvatures: np.ndarray, bias: np.ndarray
) -> Scorer:
    """Return the scorer of a checked form's arrays."""
    to_even = ((0, len(projections) % 2), (0, 0))
    rows = np.pad(projections.reshape(len(projections), -1), to_even)
    return partial(_score, rows, np.pad(np.column_stack([slopes, curvatures]), to_even), float(bias))
