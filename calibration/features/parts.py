"""Non-negative matrix factorisation by the multiplicative rules of Lee and Seung (Varnavas, equation 3.13).

Scoring runs a fixed number of updates from a fixed start, so that an epoch's score takes a known time
and does not depend on the epochs beside it. scikit-learn's `transform` promises neither.
"""

import warnings

import numpy as np
from sklearn.decomposition import NMF
from sklearn.exceptions import ConvergenceWarning

ENCODING_STEPS = 100
FACTORING_STEPS = 40
TINY = 1e-30  # in each denominator, for epochs that are flat

_LEARNING_STEPS = 100


def learn_parts(features: np.ndarray, n_parts: int) -> np.ndarray:
    """Return up to `n_parts` non-negative unit vectors, (n_parts, n_features), that add up to the rows."""
    if not features.any():
        return np.zeros((1, features.shape[1]))
    nmf = NMF(
        min(n_parts, *features.shape),
        init="random",
        solver="mu",
        tol=0,
        max_iter=_LEARNING_STEPS,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        parts = nmf.fit((features / features.mean()).astype(np.float32)).components_.astype(float)
    parts /= np.linalg.norm(parts, axis=1, keepdims=True) + TINY
    return np.where(parts > 1e-12, parts, 0)  # Smaller values would slow the kernel as subnormals.


def encode(features: np.ndarray, parts: np.ndarray, steps: int = ENCODING_STEPS) -> np.ndarray:
    """Return the codes, (n_epochs, n_parts), that make ``codes @ parts`` approach `features`.

    With no steps these are the inner products, which is the answer for orthonormal parts.
    """
    products, gram = features @ parts.T, parts @ parts.T
    codes = products.copy()
    for _ in range(steps):
        codes *= products / (codes @ gram + TINY)
    return codes


def factor_each(
    F: np.ndarray, start: np.ndarray, steps: int = FACTORING_STEPS
) -> tuple[np.ndarray, np.ndarray]:
    """Factor each of a stack of matrices as ``B @ H``, from ``B = start`` and ``H = 1``.

    Returns
    -------
    B : (n_epochs, n_bands, n_parts)
        With unit columns.
    H : (n_epochs, n_parts, n_shifts)
    """
    B, H = np.tile(start, (len(F), 1, 1)), np.ones((len(F), start.shape[1], F.shape[2]))
    for _ in range(steps):
        B *= (F @ H.swapaxes(1, 2)) / (B @ (H @ H.swapaxes(1, 2).copy()) + TINY)
        H *= (B.swapaxes(1, 2) @ F) / ((B.swapaxes(1, 2).copy() @ B) @ H + TINY)
    norms = np.linalg.norm(B, axis=1, keepdims=True) + TINY
    return B / norms, H * norms.swapaxes(1, 2)
