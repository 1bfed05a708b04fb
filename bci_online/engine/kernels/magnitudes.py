"""Kernel of the magnitudes form, and its features for the forms that share them."""

import math
from functools import partial

import numpy as np

from bci_online.engine.jit import kernel
from bci_online.engine.kernels import Scorer
from calibration.forms.magnitudes import Magnitudes

TINY = 1e-30


@kernel
def magnitudes(
    channels: np.ndarray, filters: np.ndarray, offsets: np.ndarray, epoch: np.ndarray
) -> np.ndarray:
    """Return the magnitudes of one epoch, flattened from (channels, bands, shifts)."""
    n_parts, n_bands, _ = filters.shape
    signal = np.empty(len(epoch), np.float32)
    features = np.empty(len(channels) * n_bands * len(offsets))
    for c in range(len(channels)):
        for t in range(len(signal)):
            signal[t] = epoch[t, channels[c]]
        for b in range(n_bands):
            for s in range(len(offsets)):
                power = 0.0
                for p in range(n_parts):
                    taps = filters[p, b, offsets[s] :]
                    value = np.float32(0)
                    for t in range(len(signal)):
                        value += taps[t] * signal[t]
                    power += np.float64(value) ** 2
                features[(c * n_bands + b) * len(offsets) + s] = math.sqrt(power)
    return features


@kernel
def _polynomial(weights: np.ndarray, squares: np.ndarray, bias: float, features: np.ndarray) -> float:
    for i in range(len(features)):
        bias += features[i] * (weights[i] + squares[i] * features[i])
    return bias


@kernel
def _encode(basis: np.ndarray, gram: np.ndarray, steps: int, features: np.ndarray) -> np.ndarray:
    n_vectors = len(basis)
    products, code, fitted = np.zeros(n_vectors), np.empty(n_vectors), np.empty(n_vectors)
    for k in range(n_vectors):
        total = 0.0
        for i in range(len(features)):
            total += basis[k, i] * features[i]
        products[k] = code[k] = total
    for _ in range(steps):
        for k in range(n_vectors):
            total = 0.0
            for j in range(n_vectors):
                total += gram[k, j] * code[j]
            fitted[k] = total
        for k in range(n_vectors):
            code[k] *= products[k] / (fitted[k] + TINY)
    return code


@kernel
def _in_basis(
    basis: np.ndarray, gram: np.ndarray, steps: int, slopes: np.ndarray, misfit: float, features: np.ndarray
) -> float:
    code, residual = _encode(basis, gram, steps, features), features.copy()
    score = energy = 0.0
    for k in range(len(code)):
        score += slopes[k] * code[k]
        for i in range(len(residual)):
            residual[i] -= code[k] * basis[k, i]
    for value in residual:
        energy += value * value
    return score + misfit * math.sqrt(energy)


def bind(form: Magnitudes) -> Scorer:
    """Return the scorer of `form`."""
    terms = [partial(_polynomial, form.weights, form.squares, float(form.bias))] + [
        partial(_in_basis, basis, basis @ basis.T, int(form.steps), slopes, float(misfit))
        for basis, slopes, misfit in zip(form.bases.astype(float), form.codes, form.misfits, strict=True)
        if basis.any() or misfit
    ]

    def score(epoch: np.ndarray) -> float:
        features = magnitudes(form.channels, form.filters, form.offsets, epoch)
        return sum(term(features) for term in terms)

    return score
