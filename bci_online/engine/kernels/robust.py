"""Kernel of the robust form."""

from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.robust import Robust


@kernel
def _score(
    edges: np.ndarray,
    gain: np.ndarray,
    centre: np.ndarray,
    temporal: np.ndarray,
    spatial: np.ndarray,
    weights: np.ndarray,
    bias: float,
    z: np.ndarray,
    epoch: np.ndarray,
) -> float:
    total = np.float32(0)
    for k in range(len(z)):
        z[k] = 0
        for t in range(edges[k], edges[k + 1]):
            for c in range(z.shape[1]):
                z[k, c] += epoch[t, c]
        for c in range(z.shape[1]):
            u = z[k, c] * gain[c] / np.float32(edges[k + 1] - edges[k])
            z[k, c] = u / np.sqrt(np.float32(1) + u * u) - centre[k, c]
            total += weights[k, c] * z[k, c]
    white = np.dot(temporal, np.dot(z, spatial)).reshape(-1)
    return (bias + float(total)) * 2 / (1 + float(np.dot(white, white)))


def bind(form: Robust) -> Scorer:
    """Return the scorer of `form`."""
    arrays = (form.edges, form.gain, form.centre, form.temporal, form.spatial, form.weights)
    return partial(_score, *arrays, float(form.bias), np.empty_like(form.weights))
