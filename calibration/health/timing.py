"""Finds out whether a response that has faded or gone missing has only moved in time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from calibration.evaluation.metrics import auc

REACH_SECONDS = 0.8

_STEP_SECONDS = 0.02
_FEWEST_OF_A_CLASS = 8
_STANDARD_ERRORS = 4.0  # Above chance, since the best of so many shifts is tried.
_GAINED_ERRORS = 3.0  # Above the AUC with no shift.
_REGAINED = 0.6  # The share of the calibration's lead over chance that a true shift brings back.


class Shift(NamedTuple):
    """How many seconds later the response now comes, and the AUC of epochs that are cut so much later."""

    seconds: float
    auc: float


def find_shift(
    segments: Sequence[np.ndarray],
    y: np.ndarray,
    score: Callable[[np.ndarray], float],
    sfreq: float,
    least_auc: float,
) -> Shift | None:
    """Score each trial at many shifts, and return the one that brings the AUC back, if one does.

    Parameters
    ----------
    segments
        Each trial's epoch, (n_times, n_channels), with `REACH_SECONDS` more at either end.
    y
        Their labels.
    score
        Scores one epoch.
    least_auc
        The lower end of the interval of the calibration's AUC.
    """
    nontargets, targets = np.bincount(y, minlength=2)
    if min(targets, nontargets) < _FEWEST_OF_A_CLASS:
        return None
    reach, step = round(REACH_SECONDS * sfreq), max(1, round(_STEP_SECONDS * sfreq))
    shifts = np.arange(-(reach // step), reach // step + 1) * step
    scores = np.array(
        [[score(each[reach + shift : len(each) - reach + shift]) for shift in shifts] for each in segments]
    )
    aucs = np.array([auc(y, column) for column in np.nan_to_num(scores).T])
    best = int(np.convolve(aucs - 0.5, [1, 2, 1], "same").argmax())
    by_chance = np.sqrt((len(y) + 1) / (12 * targets * nontargets))
    needed = max(_STANDARD_ERRORS * by_chance, _REGAINED * (least_auc - 0.5), 0.5 - aucs.min())
    if aucs[best] - 0.5 < needed or abs(shifts[best]) <= step:
        return None  # The last bound tells a shift from swapped labels, whose side lobes look like one.
    if aucs[best] - aucs[len(aucs) // 2] < _GAINED_ERRORS * by_chance:
        return None
    return Shift(float(shifts[best] / sfreq), float(aucs[best]))
