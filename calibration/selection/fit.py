"""Learns `Evidence` from out-of-fold scores."""

from typing import NamedTuple

import numpy as np

from calibration.selection.evidence import CLIP, RECOVERY, Evidence

_HORIZON = 1.0  # Seconds beyond which scores are taken as uncorrelated.
_LAG_STEP = 0.025
_LEAST_PAIRS = 10
_SHRINKAGE_PAIRS = 50  # A correlation seen in this many pairs is halved.
_UNSEEN_WIDTH = 0.1  # Where calibration had no flashes this close, the correlation falls to 0 over it.
_MOST_NEIGHBOURS = 100
_ROUNDS = 4
_LARGEST_EFFECT = 20.0

# How far the effect in later use strays from that in calibration: a share of it, and a least amount.
_RELATIVE_DRIFT = 0.25
_LEAST_DRIFT = 0.1

# What is assumed of the fatigue until close targets show it: a mean and a deviation.
_USUAL_FATIGUE = 0.6
_FATIGUE_SPREAD = 0.3


class _Pairs(NamedTuple):
    """Epochs within the horizon of each other."""

    first: np.ndarray
    second: np.ndarray
    lag: np.ndarray


class _Trials(NamedTuple):
    scores: np.ndarray
    y: np.ndarray
    group: np.ndarray
    tired: np.ndarray
    pairs: _Pairs


def fit_evidence(
    scores: np.ndarray, y: np.ndarray, onsets: np.ndarray, groups: np.ndarray | None = None
) -> Evidence:
    """Return the distribution of scores, by moments: effect, scale, correlations and fatigue in turn.

    Parameters
    ----------
    scores, y
        Out-of-fold scores, and labels of both classes, each (n_epochs,).
    onsets
        In seconds, increasing, with recordings far apart.
    groups
        Each epoch's recording. Differences between their effects widen `spread`.
    """
    y, times = np.asarray(y, dtype=float), np.asarray(onsets, dtype=float)
    group = np.zeros(len(y), int) if groups is None else np.unique(groups, return_inverse=True)[1]
    if not _centred(y, group).any():  # Each recording holds one class.
        group[:] = 0
    trials = _Trials(scores, y, group, _tiredness(y, times), _close_pairs(times))
    evidence = _rough(scores, y)
    for _ in range(_ROUNDS):
        evidence = _refined(evidence, trials)
    return evidence


def drift(effect: float) -> float:
    """Return the variance with which the effect in later use strays from a measured one."""
    return (_RELATIVE_DRIFT * effect) ** 2 + _LEAST_DRIFT**2


def _refined(old: Evidence, trials: _Trials) -> Evidence:
    """Return the moment estimates, with the scores standardized and their spill predicted by `old`."""
    z = np.clip((trials.scores - old.mean) / old.scale, -CLIP, old.effect + CLIP)
    sizes, group = trials.y * (1 - old.fatigue * trials.tired), trials.group
    contrast, response = _centred(sizes, group), _spilled(sizes, trials.pairs, old)
    sums = np.bincount(group, contrast * z)
    information = np.maximum(np.bincount(group, contrast * response), np.bincount(group, contrast**2) / 2)
    effect = max(0.0, sums.sum() / information.sum())
    background = z - effect * response
    residuals = _centred(background, group)
    deviation = max(residuals.std(), effect / _LARGEST_EFFECT) or 1.0
    effect, residuals = float(effect / deviation), residuals / deviation
    return Evidence(
        float(old.mean + old.scale * background.mean()),
        float(old.scale * deviation),
        effect,
        _spread(effect, sums / deviation, information),
        *_correlogram(residuals, trials.pairs),
        _fatigue(old.fatigue, effect * trials.tired[trials.y == 1], residuals[trials.y == 1]),
    )


def _rough(scores: np.ndarray, y: np.ndarray) -> Evidence:
    """Return a start that outliers do not move."""
    low, high = np.median(scores[y == 0]), np.median(scores[y == 1])
    scale = 1.4826 * np.median(np.abs(scores - np.where(y == 1, high, low)))
    scale = max(scale, (high - low) / _LARGEST_EFFECT) or scores.std() or 1.0
    return Evidence(float(low), float(scale), float(max(0.0, high - low) / scale), spread=1.0)


def _close_pairs(onsets: np.ndarray) -> _Pairs:
    steps = range(1, min(len(onsets), _MOST_NEIGHBOURS + 1))
    firsts = [np.flatnonzero(np.abs(onsets[step:] - onsets[:-step]) < _HORIZON) for step in steps]
    first = np.concatenate(firsts)
    second = first + np.repeat(steps, [len(found) for found in firsts])
    return _Pairs(first, second, np.abs(onsets[second] - onsets[first]))


def _tiredness(y: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """Return ``exp(-t / RECOVERY)`` for each target, `t` being the time since the last, and else 0."""
    tired = np.zeros(len(y))
    tired[y == 1] = np.exp(-np.abs(np.diff(onsets[y == 1], prepend=-np.inf)) / RECOVERY)
    return tired


def _centred(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    return values - (np.bincount(group, values) / np.bincount(group))[group]


def _spilled(y: np.ndarray, pairs: _Pairs, evidence: Evidence) -> np.ndarray:
    """Return ``R y``."""
    r = np.interp(pairs.lag, evidence.lags, evidence.correlations, right=0.0)
    from_later = np.bincount(pairs.first, r * y[pairs.second], len(y))
    return y + from_later + np.bincount(pairs.second, r * y[pairs.first], len(y))


def _correlogram(residuals: np.ndarray, pairs: _Pairs) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return lags, and the shrunken mean product of the standardized residuals near each."""
    bins = np.round(pairs.lag / _LAG_STEP).astype(int)
    counts = np.bincount(bins)
    seen = np.flatnonzero(counts[1:] >= _LEAST_PAIRS) + 1
    lags = np.bincount(bins, pairs.lag)[seen] / counts[seen]
    products = np.bincount(bins, residuals[pairs.first] * residuals[pairs.second])[seen]
    values = np.clip(products / (counts[seen] + _SHRINKAGE_PAIRS), -1, 1)
    knots = {0.0: 1.0} | dict(zip(lags.round(4).tolist(), values.round(4).tolist(), strict=True))
    if not len(lags) or lags[0] > 2 * _UNSEEN_WIDTH:
        knots[_UNSEEN_WIDTH] = 0.0
    knots[round(max(knots) + _LAG_STEP, 4)] = 0.0
    return tuple(sorted(knots)), tuple(knots[lag] for lag in sorted(knots))


def _fatigue(old: float, losses: np.ndarray, residuals: np.ndarray) -> float:
    """Return the posterior mean, from what a fatigue of 1 costs each target, and its residual at `old`."""
    losses, precision = losses - losses.mean(), _FATIGUE_SPREAD**-2
    seen = old * losses @ losses - losses @ residuals
    return float(np.clip((seen + precision * _USUAL_FATIGUE) / (losses @ losses + precision), 0, 0.9))


def _spread(effect: float, sums: np.ndarray, information: np.ndarray) -> float:
    """Return the effect's deviation in a new selection: the estimate's error, and drift or variety.

    The variety between recordings is the moment estimate of DerSimonian and Laird (1986).
    """
    sums, information = sums[information > 0], information[information > 0]
    total, variety = information.sum(), 0.0
    if len(information) > 1:
        excess = np.sum(sums**2 / information) - sums.sum() ** 2 / total - (len(information) - 1)
        variety = excess / (total - np.sum(information**2) / total)
    error = 2 / total  # Doubled, since the folds' detectors share their training epochs.
    return float(np.sqrt(error + max(variety, drift(effect))))
