"""Kernel of the clipped form."""

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer, quadratic
from calibration.forms.clipped import Clipped


@kernel
def _clip(gains: np.ndarray, epoch: np.ndarray, clipped: np.ndarray) -> None:
    values, results = epoch.reshape(-1), clipped.reshape(-1)
    for i in range(values.size):
        scaled = gains[i] * values[i]
        results[i] = values[i] / np.sqrt(np.float32(1) + scaled * scaled)


def after_clipping(form: Clipped, scorer: Scorer) -> Scorer:
    """Return a scorer that hands the clipped epoch to `scorer`."""
    if not form.gains.any():
        return scorer
    gains, clipped = np.tile(form.gains, form.n_times), np.empty((form.n_times, form.n_channels), np.float32)

    def score(epoch: np.ndarray) -> float:
        _clip(gains, epoch, clipped)
        return scorer(clipped)

    return score


def bind(form: Clipped) -> Scorer:
    """Return the scorer of `form`."""
    return after_clipping(
        form, quadratic.bind_terms(form.projections, form.slopes, form.curvatures, form.bias)
    )
