"""Kernel of the signal-distance form."""

import math
from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.signal_distance import SignalDistance


@kernel
def _distance(
    channels: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    weights: np.ndarray,
    reference: np.ndarray,
    epoch: np.ndarray,
) -> float:
    n_times, n_used = weights.shape
    means = np.zeros(n_used)
    for t in range(n_times):
        for c in range(n_used):
            means[c] += epoch[t, channels[c]] / n_times
    total = 0.0
    for r in range(len(starts)):
        signal = 0.0
        for t in range(starts[r], stops[r]):
            for c in range(n_used):
                signal += weights[t, c] * (epoch[t, channels[c]] - means[c])
        total += (signal / (stops[r] - starts[r]) - reference[r]) ** 2
    return math.sqrt(total)


def bind(form: SignalDistance) -> Scorer:
    """Return the scorer of `form`."""
    to_nontarget, to_target = (
        partial(_distance, form.channels, form.starts, form.stops, weights, reference)
        for weights, reference in zip(form.weights, form.references, strict=True)
    )
    return lambda epoch: to_nontarget(epoch) - to_target(epoch)
