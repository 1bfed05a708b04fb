"""Cross-validation folds for epochs that overlap in time.

Shuffled folds put the same samples on both sides and overstate accuracy. These test on contiguous
blocks, and purge from the training set every epoch that overlaps a test epoch.
"""

import numpy as np
from numpy.typing import ArrayLike

Fold = tuple[np.ndarray, np.ndarray]  # Training and test indices, both increasing.

_LEAST_TRAINING_SHARE = 0.25


def time_blocks(
    onsets: ArrayLike,
    duration: float,
    n_folds: int,
    groups: ArrayLike | None = None,
    *,
    y: ArrayLike | None = None,
) -> list[Fold]:
    """Return up to `n_folds` pairs of training and test indices. Each epoch is tested once.

    Parameters
    ----------
    onsets
        Each epoch's time in seconds, increasing, with recordings far apart.
    duration
        An epoch's length in seconds. No training epoch starts less than this from a test epoch.
    n_folds
        How many blocks to test on.
    groups
        Each epoch's recording. With several, whole recordings are held out, unless that would
        leave a fold with under a quarter of the epochs, or of a class, to train on.
    y
        Labels. With them the blocks share the rarer class equally, however it is bunched.
    """
    times = np.asarray(onsets, dtype=float)
    labels = np.zeros(len(times), int) if y is None else np.asarray(y, dtype=int)
    if groups is not None:
        folds = _purged(_whole_groups(np.asarray(groups), n_folds), times, duration)
        enough = _LEAST_TRAINING_SHARE * np.bincount(labels, minlength=2)
        if all((np.bincount(labels[train], minlength=2) >= enough).all() for train, _ in folds):
            return folds
    return _purged(_equal_blocks(labels, n_folds), times, duration)


def ordered_blocks(n_epochs: int, n_folds: int, gap: int = 10, *, y: ArrayLike | None = None) -> list[Fold]:
    """Return `time_blocks` where only the epochs' order is known, purging `gap` on each side of a block."""
    return time_blocks(np.arange(n_epochs), gap + 1, n_folds, y=y)


def _whole_groups(groups: np.ndarray, n_folds: int) -> np.ndarray:
    """Return each epoch's fold, with neighbouring recordings together."""
    names, index = np.unique(groups, return_inverse=True)
    return index * min(n_folds, len(names)) // len(names)


def _equal_blocks(labels: np.ndarray, n_folds: int) -> np.ndarray:
    """Return each epoch's fold, cutting midway between epochs of the rarer class."""
    classes, counts = np.unique(labels, return_counts=True)
    rare = np.flatnonzero(labels == classes[counts.argmin()])
    firsts = np.cumsum([len(part) for part in np.array_split(rare, min(n_folds, len(rare)))])[:-1]
    edges = (rare[firsts - 1] + rare[firsts] + 1) // 2
    return np.searchsorted(edges, np.arange(len(labels)), side="right")


def _purged(fold_of: np.ndarray, times: np.ndarray, duration: float) -> list[Fold]:
    folds = []
    for fold in np.unique(fold_of):
        tested = fold_of == fold
        held = np.r_[-np.inf, np.sort(times[tested]), np.inf]
        after = np.searchsorted(held, times)
        distance = np.minimum(times - held[after - 1], held[after] - times)
        folds.append((np.flatnonzero(~tested & (distance >= duration)), np.flatnonzero(tested)))
    return folds
