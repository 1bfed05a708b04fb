"""A detector's choice of channels and counts inside its training data, on contiguous blocks."""

from collections.abc import Callable, Sequence

import numpy as np

from calibration.evaluation.metrics import auc
from calibration.evaluation.tuning import best_candidate

# From the indices of training and test epochs to each candidate's scores, (n_test, n_candidates).
Trial = Callable[[np.ndarray, np.ndarray], np.ndarray]

_N_FOLDS = 3


def choose(candidates: Sequence, y: np.ndarray, trial: Trial) -> int:
    """Return the index of the candidate with the best held-out AUC: the first, among equals.

    Where the epochs are too few to hold any out, the candidates are judged on those they were fitted to.
    """
    if len(candidates) == 1:
        return 0
    best = best_candidate(y, _N_FOLDS, lambda train, test: trial(train, test).T)
    if best is not None:
        return best
    epochs = np.arange(len(y))
    return int(np.round([auc(y, scores) for scores in trial(epochs, epochs).T], 9).argmax())


def counts_to_try(given: int | None, most: int, least: int = 1) -> np.ndarray:
    """Return the count that was `given`, up to `most`, or else 1, 2, 3, 4, 6, 8, 11, 16... and `most`."""
    if given is not None:
        return np.array([min(given, most)])
    ladder = np.rint(2 ** np.arange(0, np.log2(most) + 0.5, 0.5)).astype(int)
    return np.unique(np.clip(np.append(ladder, most), min(least, most), most))


def running_sums(terms: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the sums of the first `counts` columns, (n_rows, n_counts), or of as many as there are."""
    return np.cumsum(terms, axis=1)[:, np.minimum(counts, terms.shape[1]) - 1]


def thinned(y: np.ndarray, most: int) -> np.ndarray:
    """Return the indices of at most `most` evenly spread epochs, sparing the rarer class."""
    rare, common = sorted((np.flatnonzero(y == label) for label in (0, 1)), key=len)
    n_rare = min(len(rare), most // 2)
    shares = ((rare, n_rare), (common, min(len(common), most - n_rare)))
    return np.sort(np.concatenate([members[np.arange(n) * len(members) // n] for members, n in shares]))
