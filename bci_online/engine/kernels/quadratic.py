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
    count = len(form.projections)
    to_even = ((0, count % 2), (0, 0))
    projections = np.pad(form.projections.reshape(count, -1), to_even)
    terms = np.pad(np.column_stack([form.slopes, form.curvatures]), to_even)
    return partial(_score, projections, terms, float(form.bias))
