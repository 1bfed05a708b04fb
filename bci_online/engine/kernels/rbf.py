"""Kernel of the RBF form."""

import math
from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from bci_online.engine.kernels.separable import feature_arguments, separable_features
from calibration.forms.rbf import RBF


@kernel
def _bumps(centres: np.ndarray, weights: np.ndarray, gamma: float, features: np.ndarray) -> float:
    score = 0.0
    for k in range(len(centres)):
        distance = np.float32(0)
        for i in range(features.size):
            step = features[i] - centres[k, i]
            distance += step * step
        score += weights[k] * math.exp(-gamma * distance)
    return score


def bind(form: RBF) -> Scorer:
    """Return the scorer of `form`."""
    arguments = feature_arguments(form.starts, form.spatial, form.temporal, form.n_times)
    features = partial(separable_features, *arguments)
    bumps = partial(_bumps, form.centres.reshape(len(form.centres), -1), form.weights, float(form.gamma))
    bias = float(form.bias)
    return lambda epoch: bias + bumps(features(epoch))
