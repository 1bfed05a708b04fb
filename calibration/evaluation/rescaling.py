"""Puts each fold's held-out scores on the scale of the detector that was fitted on all the epochs.

A fit on fewer epochs shrinks or inflates its weights otherwise, so its scores have another level and spread.
Both detectors score the same background, on which neither was trained, and that shows the difference.
"""

from collections.abc import Callable, Sequence

import numpy as np

from calibration.evaluation.splits import Fold

Score = Callable[[np.ndarray], np.ndarray]

_MOST_EPOCHS = 100
_MOST_BYTES = 2**24


def background_level(score: Score, X: np.ndarray, y: np.ndarray, train: np.ndarray) -> tuple[float, float]:
    """Return the mean and deviation of the scores of made-up non-targets.

    They are the training non-targets' departures from a mean, reversed in time, with either sign. That
    keeps the background's spectrum, and is unlike any epoch that was trained on. The fold's own mean would
    set thresholds too high, since its detector has fitted that mean's noise. The mean of all the folds would
    leave no room for drift. This takes the middle.
    """
    chosen = train[y[train] == 0]
    weights = (y == 0) / np.sum(y == 0)
    weights[chosen] += 1 / len(chosen)
    mean = np.einsum("n,n...->...", (weights / 2).astype(X.dtype), X)
    count = min(len(chosen), _MOST_EPOCHS, max(_MOST_EPOCHS // 4, _MOST_BYTES // X[0].nbytes))
    noise = (X[chosen[np.linspace(0, len(chosen) - 1, count).astype(int)]] - mean)[..., ::-1]
    scores = np.concatenate([score(mean + noise), score(mean - noise)])
    scores = np.clip(scores, *np.quantile(scores, [0.02, 0.98]))
    return float(scores.mean()), float(scores.std())


def on_final_scale(
    final: Score,
    X: np.ndarray,
    y: np.ndarray,
    scores: np.ndarray,
    folds: Sequence[Fold],
    levels: Sequence[tuple[float, float] | None],
) -> np.ndarray:
    """Return held-out `scores` as `final` would give them. A fold's level is None if it had no detector."""
    moved = scores.copy()
    for (train, test), level in zip(folds, levels, strict=True):
        if level is not None:
            mean, deviation = background_level(final, X, y, train)
            moved[test] = mean + (scores[test] - level[0]) * (deviation / level[1] if level[1] else 1.0)
    return np.where(np.isfinite(moved), moved, scores)
