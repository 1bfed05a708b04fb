"""Kernel of the trial-NMF form."""

import math

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from bci_online.engine.kernels.magnitudes import TINY, magnitudes
from calibration.forms.trial_nmf import TrialNMF


@kernel
def _inner(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def _update(factor: np.ndarray, other: np.ndarray, data: np.ndarray) -> None:
    """Take one multiplicative step on `factor` towards ``data = factor.T @ other``."""
    n_factors = len(factor)
    gram, fitted = np.empty((n_factors, n_factors)), np.empty(n_factors)
    for k in range(n_factors):
        for j in range(n_factors):
            gram[k, j] = _inner(other[k], other[j])
    for i in range(len(data)):
        for k in range(n_factors):
            fitted[k] = _inner(gram[k], factor[:, i])
        for k in range(n_factors):
            factor[k, i] *= _inner(other[k], data[i]) / (fitted[k] + TINY)


@kernel
def _factor(
    spectra: np.ndarray, courses: np.ndarray, data: np.ndarray, flipped: np.ndarray, steps: int
) -> None:
    for _ in range(steps):
        _update(spectra, courses, data)
        _update(courses, spectra, flipped)


@kernel
def _read(spectra: np.ndarray, courses: np.ndarray, rhythms: np.ndarray, weights: np.ndarray) -> float:
    score = 0.0
    for r in range(len(rhythms)):
        most = term = 0.0
        for k in range(len(spectra)):
            norm, energy = math.sqrt(_inner(spectra[k], spectra[k])) + TINY, 0.0
            for b in range(spectra.shape[1]):
                energy += rhythms[r, b] * (spectra[k, b] / norm) ** 2
            if k == 0 or energy > most:
                most, term = energy, norm * _inner(weights[r], courses[k])
        score += term
    return score


def bind(form: TrialNMF) -> Scorer:
    """Return the scorer of `form`."""
    channels, steps, bias = form.channel.reshape(1), int(form.steps), float(form.bias)

    def score(epoch: np.ndarray) -> float:
        data = magnitudes(channels, form.filters, form.offsets, epoch).reshape(len(form.start), -1)
        spectra = form.start.T.copy()
        courses = np.ones((len(spectra), len(form.offsets)))
        _factor(spectra, courses, data, data.T.copy(), steps)
        return bias + _read(spectra, courses, form.rhythms, form.weights)

    return score
