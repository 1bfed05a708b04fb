"""Watches whether targets still outscore non-targets, and whether selections still decide."""

from bisect import bisect_left, bisect_right
from collections import deque
from math import sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

_NORMAL = NormalDist()
_EXPECTED_SHARE = 0.8  # Of the least separation that the calibration allows: later runs are often weaker.
_MOST_EXPECTED = 1.5  # In deviations. A better model than this is still of use when it falls to this.
_ALARM = 10.0  # Log likelihood ratios: an alarm starts at this one, and ends at `_ALL_CLEAR`.
_ALL_CLEAR = 3.0
_CEILING = 13.0
_NONTARGETS_KEPT = 100
_FEWEST_NONTARGETS = 15
_TRIALS_KEPT = 400
_RECENT_TRIALS = 200
_FEWEST_OF_A_CLASS = 5

_DECIDING_INFORMATION = 170.0  # Flashes times the squared effect, after which most selections have decided.
_UNDECIDED_SELECTIONS = 3.0


class Trial(NamedTuple):
    """A labelled stimulus with its score."""

    time: float
    label: int
    score: float


class ResponseWatch:
    """Page's cumulative sum test of "the model works" against "it is at chance", one target at a time.

    Each target's rank among the latest non-targets gives a normal deviate, whose mean is the separation of
    the classes. Ranks make the test the same for every detector, and blind to a drift of all scores.

    Parameters
    ----------
    least_auc
        The lower end of the interval of the calibration's AUC.
    """

    def __init__(self, least_auc: float) -> None:
        separation = sqrt(2) * _NORMAL.inv_cdf(min(max(least_auc, 0.5), 0.999))
        self._expected = min(_EXPECTED_SHARE * separation, _MOST_EXPECTED)
        self._nontargets: deque[float] = deque(maxlen=_NONTARGETS_KEPT)
        self._trials: deque[Trial] = deque(maxlen=_TRIALS_KEPT)
        self._suspects = 0  # How many of the latest trials came since the sum was last 0.
        self._sum = 0.0
        self._failing = False

    @property
    def failing(self) -> bool:
        """Whether the model has stopped telling the classes apart."""
        return self._failing

    def add(self, trial: Trial) -> float:
        """Take in a trial. Return the log likelihood ratio that it gives in favour of the model."""
        self._trials.append(trial)
        self._suspects += 1
        if not trial.label:
            self._nontargets.append(trial.score)
        if not trial.label or len(self._nontargets) < _FEWEST_NONTARGETS:
            return 0.0
        others = np.array(self._nontargets)
        rank = (np.count_nonzero(others < trial.score) + np.count_nonzero(others <= trial.score)) / 2
        deviate = _NORMAL.inv_cdf((rank + 0.5) / (len(self._nontargets) + 1))
        support = self._expected * (deviate - self._expected / 2)
        self._sum = min(max(self._sum - support, 0.0), _CEILING)
        self._failing = self._sum > (_ALL_CLEAR if self._failing else _ALARM)
        if not self._sum:
            self._suspects = 0
        return support

    def correct(self, trial: Trial) -> bool:
        """Put `trial` in the place of the one at its time, and go through all again. Tell if there is one."""
        if all(each.time != trial.time for each in self._trials):
            return False
        trials = [trial if each.time == trial.time else each for each in self._trials]
        self._trials.clear()
        self._nontargets.clear()
        self._suspects, self._sum, self._failing = 0, 0.0, False
        for each in trials:
            self.add(each)
        return True

    def suspects(self) -> list[Trial]:
        """Return the trials since the model last seemed to work or, if it still does, the last 200."""
        count = self._suspects if self._failing else _RECENT_TRIALS
        return list(self._trials)[max(0, len(self._trials) - count) :]

    def recent_auc(self) -> float | None:
        """Return the AUC of the last 200 trials or, during a failure, of those since its start."""
        trials = list(self._trials)[-_RECENT_TRIALS:]
        suspects = _auc_of(self.suspects()) if self._failing else None
        return _auc_of(trials) if suspects is None else suspects


class DecisionWatch:
    """Counts the selections running that stayed undecided though they had flashes enough to decide.

    Parameters
    ----------
    effect
        The separation of the classes that the model expects, in deviations.
    """

    def __init__(self, effect: float) -> None:
        self._information = effect**2 / _DECIDING_INFORMATION
        self._earlier = 0.0
        self._flashes: int | None = 0  # None from a selection's end to the next one's start.

    @property
    def failing(self) -> bool:
        """Whether selections have stopped deciding."""
        return self._earlier + self._weight() >= _UNDECIDED_SELECTIONS

    def start_selection(self) -> None:
        """Note that a new selection begins."""
        self.end_selection(decided=False)
        self._flashes = 0

    def add_flash(self) -> None:
        """Note a scored flash."""
        if self._flashes is not None:
            self._flashes += 1

    def end_selection(self, decided: bool) -> None:
        """Note how the selection under way ended."""
        if self._flashes == 0 and not decided:
            return  # It is the last one, which the start of this one has ended already.
        self._earlier = 0.0 if decided else self._earlier + self._weight()
        self._flashes = None

    def _weight(self) -> float:
        """Return what the selection under way counts for: little if it was short, and 1 if long enough."""
        share = (self._flashes or 0) * self._information
        return share**2 if share < 1 else 1 + (share - 1) / 8


def _auc_of(trials: list[Trial]) -> float | None:
    """Return the AUC in plain Python, which is several times as quick as NumPy on so few trials."""
    targets = [score for _, label, score in trials if label]
    others = sorted([score for _, label, score in trials if not label])
    if min(len(targets), len(others)) < _FEWEST_OF_A_CLASS:
        return None
    below = sum(bisect_left(others, score) + bisect_right(others, score) for score in targets)
    return below / (2 * len(targets) * len(others))
