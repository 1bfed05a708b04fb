"""Sparse LDA (Zhang et al., equation 8): ``|X w - t|^2 / 2 + penalty |w|_1``, on columns of unit norm."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path, lasso_path

_BATCH = 256


@dataclass(frozen=True, eq=False)
class LassoPath:
    """The solutions at the penalties where a feature enters or leaves. Between them the path is straight."""

    penalties: np.ndarray  # (n_knots,), increasing
    weights: np.ndarray  # (n_knots, n_features)

    def at(self, penalties: np.ndarray) -> np.ndarray:
        """Return the solution at each penalty, (n_penalties, n_features)."""
        places = np.interp(penalties, self.penalties, np.arange(len(self.penalties)))
        below, beyond = np.floor(places).astype(int), places[:, None] % 1
        return (1 - beyond) * self.weights[below] + beyond * self.weights[np.ceil(places).astype(int)]


def exact_path(columns: np.ndarray, targets: np.ndarray, least: float) -> LassoPath:
    """Return the path down to the penalty `least`, by least-angle regression.

    One pass gives every penalty's exact solution, where the paper runs coordinate descent for each.
    """
    n_trials, n_features = columns.shape
    # LARS breaks down on a column that repeats another, as from a duplicated or mirrored channel.
    probes = np.random.default_rng(0).standard_normal((3, n_trials))
    distinct = np.sort(np.unique(np.abs(probes @ columns).round(7), axis=1, return_index=True)[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The path ends early once the fit is exact.
        alphas, _, solutions = lars_path(
            columns[:, distinct],
            targets,
            Gram="auto",
            method="lasso",
            alpha_min=least / n_trials,
            max_iter=8 * min(n_trials, n_features) + 8,
        )
    weights = np.zeros((len(alphas), n_features))
    weights[:, distinct] = solutions.T
    return LassoPath(np.minimum.accumulate(alphas)[::-1] * n_trials, weights[::-1])


def lasso_solutions(columns: np.ndarray, targets: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Return the solutions at a few falling penalties, (n_penalties, n_features), by coordinate descent."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Collinear features: any near-solution will do.
        return lasso_path(columns, targets, alphas=penalties / len(targets), tol=1e-3)[1].T


def aggregate(
    columns: np.ndarray, targets: np.ndarray, first: float, step: float, tolerance: float
) -> tuple[np.ndarray, int]:
    """Return the sum of ASLDA's sparse discriminants (equation 13), and how many there are.

    The penalty grows from `first` by `step`, until the training AUC is `tolerance` under the first one's.
    """
    path = exact_path(columns, targets, first)
    scores = LassoPath(path.penalties, path.weights @ columns.T)
    least = _aucs(scores.at(np.array([first])), targets > 0)[0] - tolerance
    total, count = np.zeros(columns.shape[1]), 0
    while True:
        penalties = first + step * np.arange(count, count + _BATCH)
        good = (_aucs(scores.at(penalties), targets > 0) >= least) & (penalties < path.penalties[-1])
        kept = _BATCH if good.all() else int(good.argmin())
        total, count = total + path.at(penalties[:kept]).sum(axis=0), count + kept
        if kept < _BATCH:
            return total, count


def _aucs(scores: np.ndarray, is_target: np.ndarray) -> np.ndarray:
    """Return the AUC of each row, from ranks (equation 12)."""
    n1, n0 = is_target.sum(), (~is_target).sum()
    return (rankdata(scores, axis=1)[:, is_target].sum(axis=1) - n1 * (n1 + 1) / 2) / (n1 * n0)
