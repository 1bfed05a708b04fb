"""A detector's quality on epochs that it has not seen, and whether more trials would raise it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calibration.errors import CalibrationError
from calibration.evaluation.auc_interval import auc_interval, serial_variance
from calibration.evaluation.metrics import auc, auc_influence
from calibration.evaluation.platt import fit_sigmoid
from calibration.evaluation.rescaling import background_level, on_final_scale
from calibration.evaluation.splits import Fold, time_blocks
from calibration.limits import MIN_TRIALS

N_FOLDS = 5

_WORTHWHILE_GAIN = 0.01  # Of AUC, for twice the trials.


class Scorer(Protocol):
    """A fitted detector."""

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Return a score for each epoch."""


Fitter = Callable[[np.ndarray], Scorer]  # From the indices of the training epochs.


@dataclass(frozen=True, eq=False)
class Assessment:
    """What cross-validation found.

    Attributes
    ----------
    scores
        Each epoch's score from a detector that saw none of its samples.
    auc, interval
        The AUC of those scores, and its 95% interval.
    slope, intercept
        The probability of a target is ``expit(slope * score + intercept)``. The slope is above 0.
    folds
        The training and test indices that were used.
    levels
        How each fold's detector scores the background, if it had one.
    """

    scores: np.ndarray
    auc: float
    interval: tuple[float, float]
    slope: float
    intercept: float
    folds: list[Fold]
    levels: list[tuple[float, float] | None]

    def scores_for(self, final: Scorer, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the scores on the scale of `final`, the detector that was fitted on all of these epochs."""
        return on_final_scale(final.decision_function, X, y, self.scores, self.folds, self.levels)

    @property
    def above_chance(self) -> bool:
        """Whether the whole interval lies above 0.5."""
        return self.interval[0] > 0.5


@dataclass(frozen=True)
class Trend:
    """Whether more trials still help: None where the data cannot say yet.

    `auc_at_half` comes from half as many training epochs, `gain` is what the other half added to
    it, and `gain_error` is the standard error of that.
    """

    still_improving: bool | None
    auc_at_half: float
    gain: float
    gain_error: float


def assess(
    fit: Fitter,
    X: np.ndarray,
    y: np.ndarray,
    onsets: np.ndarray,
    duration: float,
    groups: np.ndarray | None = None,
) -> Assessment:
    """Cross-validate over blocks of time, or over whole recordings where there are several.

    Parameters
    ----------
    fit
        Takes the indices of training epochs, and returns a fitted detector.
    X, y
        Epochs, (n_epochs, n_channels, n_times), and their labels, 1 for a target and 0 for the rest.
    onsets, duration, groups
        As for `time_blocks`.
    """
    check_counts(y)
    folds = time_blocks(onsets, duration, N_FOLDS, groups, y=y)
    levels: dict[int, tuple[float, float]] = {}

    def note(fold: int, detector: Scorer) -> None:
        levels[fold] = background_level(detector.decision_function, X, y, folds[fold][0])

    scores = _out_of_fold(fit, X, y, folds, note)
    interval = auc_interval(y, scores, onsets, duration, groups)
    by_fold = [levels.get(fold) for fold in range(len(folds))]
    return Assessment(scores, auc(y, scores), interval, *fit_sigmoid(scores, y), folds, by_fold)


def trend(
    fit: Fitter, X: np.ndarray, y: np.ndarray, onsets: np.ndarray, duration: float, assessment: Assessment
) -> Trend:
    """Repeat an assessment's folds with half the training epochs, and compare on the same test epochs."""
    halved = [(_half(train, y, k % 2), test) for k, (train, test) in enumerate(assessment.folds)]
    scores = _out_of_fold(fit, X, y, halved)
    before = auc(y, scores)
    change = auc_influence(y, assessment.scores) - auc_influence(y, scores)
    gain, error = assessment.auc - before, serial_variance(change, onsets, duration) ** 0.5
    return Trend(_verdict(gain, error) if assessment.above_chance else None, before, gain, error)


def check_counts(y: np.ndarray) -> None:
    """Refuse labels with too few of either class to cross-validate."""
    nontargets, targets = np.bincount(np.asarray(y, dtype=int), minlength=2)
    if min(targets, nontargets) >= MIN_TRIALS:
        return
    remedy = "Record more trials" if min(targets, nontargets) else "Check that both kinds of marker arrive"
    raise CalibrationError(
        f"Too few trials: {targets} targets and {nontargets} non-targets, where a fit needs at least "
        f"{MIN_TRIALS} of each. {remedy}."
    )


def _out_of_fold(
    fit: Fitter,
    X: np.ndarray,
    y: np.ndarray,
    folds: list[Fold],
    note: Callable[[int, Scorer], None] | None = None,
) -> np.ndarray:
    """Score each block. One whose purge leaves too little to train on gets a score that says nothing."""
    scores, scored = np.zeros(len(y)), np.zeros(len(y), bool)
    for fold, (train, test) in enumerate(folds):
        if np.bincount(y[train], minlength=2).min() >= 2:
            detector = fit(train)
            scores[test], scored[test] = detector.decision_function(X[test]), True
            if note:
                note(fold, detector)
    if not np.isfinite(scores).all():
        raise CalibrationError("The detector gave scores that are not finite. Choose another detector.")
    return np.where(scored, scores, np.median(scores[scored])) if scored.any() else scores


def _half(train: np.ndarray, y: np.ndarray, which: int) -> np.ndarray:
    """Return the earlier or later half of each class. Every other epoch would keep most of the samples."""
    halves = [np.array_split(train[y[train] == label], 2)[which] for label in (0, 1)]
    return np.sort(np.concatenate(halves))


def _verdict(gain: float, error: float) -> bool | None:
    if gain > _WORTHWHILE_GAIN:
        return True
    return False if gain + error < 2 * _WORTHWHILE_GAIN else None
