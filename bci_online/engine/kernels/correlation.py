"""Kernel of the correlation form."""

import math
from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.correlation import Correlation


@kernel
def _score(weights: np.ndarray, bias: float, epoch: np.ndarray) -> float:
    values = epoch.reshape(-1)
    product = energy = 0.0
    for i in range(values.size):
        value = np.float64(values[i])
        product += weights[i] * value
        energy += value * value
    return bias if energy == 0 else bias + product / math.sqrt(energy)


def bind(form: Correlation) -> Scorer:
    """Return the scorer of `form`."""
    return partial(_score, form.weights.reshape(-1), float(form.bias))
