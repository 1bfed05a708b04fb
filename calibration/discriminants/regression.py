"""LDA as least squares on the targets N/N1 and -N/N0, regularised by evidence or by stepwise selection."""

import numpy as np
from scipy.special import fdtrc

from calibration.discriminants.gaussian import principal_axes

_TINY = 1e-9
_EVIDENCE_STEPS = 500


def fisher_targets(y: np.ndarray) -> np.ndarray:
    """Return the targets on which least squares gives LDA's direction (Zhang et al., equation 7)."""
    return np.where(y == 1, 1 / y.mean(), -1 / (1 - y.mean()))


def unit_columns(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the features centred and at unit norm, and the factors applied. A constant one gives zeros."""
    centred = features - features.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    factors = np.divide(1, norms, out=np.zeros_like(norms), where=norms > _TINY * norms.max())
    return centred * factors, factors


def evidence_weights(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the posterior mean of a regression whose two precisions maximise the evidence.

    These are MacKay's (1992) updates, as in the Bayesian LDA of Hoffmann et al. (2008). The offset has
    a flat prior, so the features are centred. The targets must sum to 0.
    """
    centred = features - features.mean(axis=0)
    values, axes = principal_axes(centred)
    moments = axes.T @ (centred.T @ targets)
    if not moments.any():
        return np.zeros(features.shape[1])
    ridge, total = values.mean(), targets @ targets  # The weights' precision over the noise's.
    for _ in range(_EVIDENCE_STEPS):
        weights = moments / (values + ridge)
        determined = np.sum(values / (values + ridge))
        error = max(total - weights @ (2 * moments - values * weights), _TINY * total)
        proposal = determined / (weights @ weights) * error / (len(targets) - 1 - determined)
        ridge, before = np.clip(proposal, values.mean() * 1e-6, values.mean() * 1e6), ridge
        if abs(ridge - before) < 1e-7 * before:
            break
    return axes @ (moments / (values + ridge))


def stepwise_selection(
    columns: np.ndarray, targets: np.ndarray, p_enter: float, p_remove: float, max_features: int
) -> list[int]:
    """Return the centred `columns` that forward and backward F tests keep (Krusienski et al., 2006).

    The best column enters if its p is under `p_enter`, and the first one whatever its p. After each
    entry, columns with a p over `p_remove` leave. It ends when none enters, or at `max_features`.
    """
    chosen: list[int] = []
    seen: set[frozenset[int]] = set()
    while len(chosen) < min(max_features, len(targets) - 2) and frozenset(chosen) not in seen:
        seen.add(frozenset(chosen))
        best, p = _best_entry(columns, targets, chosen)
        if p >= (p_enter if chosen else 1):
            break
        chosen.append(best)
        while len(chosen) > 1 and (ps := _removal_p_values(columns[:, chosen], targets)).max() > p_remove:
            del chosen[ps.argmax()]
    return chosen


def _best_entry(columns: np.ndarray, targets: np.ndarray, chosen: list[int]) -> tuple[int, float]:
    basis = np.linalg.qr(columns[:, chosen])[0]
    residual = targets - basis @ (basis.T @ targets)
    norms = np.einsum("ij,ij->j", columns, columns)
    left = norms - np.sum((basis.T @ columns) ** 2, axis=0)
    gains = np.divide((residual @ columns) ** 2, left, out=np.zeros_like(left), where=left > 1e-6 * norms)
    best, freedom = int(gains.argmax()), len(targets) - len(chosen) - 2
    error = max(residual @ residual - gains[best], _TINY * targets @ targets)
    return best, float(fdtrc(1, freedom, gains[best] * freedom / error))


def _removal_p_values(columns: np.ndarray, targets: np.ndarray) -> np.ndarray:
    inverse = np.linalg.inv(columns.T @ columns)
    weights, freedom = inverse @ (targets @ columns), len(targets) - columns.shape[1] - 1
    error = max(np.sum((targets - columns @ weights) ** 2), _TINY * targets @ targets)
    return fdtrc(1, freedom, weights**2 / np.diag(inverse) * freedom / error)
