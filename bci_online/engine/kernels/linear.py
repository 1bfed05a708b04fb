"""Kernel of the linear form."""

from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.linear import Linear


@kernel
def _score(weights: np.ndarray, bias: float, epoch: np.ndarray) -> float:
    values = epoch.reshape(-1)
    total = np.float32(0)
    for i in range(values.size):
        total += weights[i] * values[i]
    return bias + float(total)


def bind(form: Linear) -> Scorer:
    """Return the scorer of `form`."""
    return partial(_score, form.weights.reshape(-1), float(form.bias))
