"""The choice of a detector's own settings, inside its training data."""

from collections.abc import Callable, Iterable

import numpy as np

from calibration.evaluation.metrics import auc
from calibration.evaluation.splits import ordered_blocks


def best_candidate(
    y: np.ndarray, n_folds: int, scores: Callable[[np.ndarray, np.ndarray], Iterable[np.ndarray]]
) -> int | None:
    """Return the index of the candidate with the best mean AUC over blocks of time; the first, in a tie.

    ``scores(train, test)`` gives each candidate's scores for the test epochs. A block is left out if a
    class is missing from it or all but missing from the rest. With no block left, the answer is None.
    """
    areas = [
        [auc(y[test], candidate) for candidate in scores(train, test)]
        for train, test in ordered_blocks(len(y), n_folds, y=y)
        if np.bincount(y[train], minlength=2).min() >= 2 and np.ptp(y[test])
    ]
    return int(np.mean(areas, axis=0).round(9).argmax()) if areas else None
