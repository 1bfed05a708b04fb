"""How a person at rest wakes the keyboard: by attending to one corner, and then to the other."""

from math import inf

import numpy as np

from calibration.errors import CalibrationError
from calibration.selection.evidence import N_EFFECTS, Evidence
from calibration.selection.plan import Belief

LEAST_PACE = 1 / 3

# Chance passes the first step at most once in so many seconds, and the second at most once in so many tries.
_FIRST_STEP = 360.0
_SECOND_STEP = 40.0

_GIVE_UP = 0.05  # The second step fails when it has lost this much,
_MOST_ROUNDS = 120  # or after so many rounds.
_ROUNDS_TO_MOVE = 2  # The eyes are on their way.
_LONGEST_ROUND = 3.0  # Seconds. A longer one had a pause in it, which is no time at risk.
_STAKE = 0.9  # The rest is held back, so that one blink costs little.


def resting_items(n_items: int) -> list[int]:
    """Return the items that flash at rest, from 0: the first, one in the middle, and the last."""
    return sorted({0, n_items // 2, n_items - 1})


class RestPlan:
    """Shows the resting items one at a time, in rounds that are each shuffled afresh."""

    def __init__(self, n_items: int, rng: np.random.Generator) -> None:
        self._n_items = n_items
        self._rng = rng
        self._round: list[int] = []

    def next(self, pace: float, belief: Belief) -> np.ndarray:
        """Return a boolean for each item. The belief plays no part, since `Waking` relies on chance alone."""
        if pace < LEAST_PACE - 1e-3:
            raise CalibrationError(
                "At rest, show at most three flashes a second. Give a pace of 0.34 or more."
            )
        self._round = self._round or self._rng.permutation(resting_items(self._n_items)).tolist()
        return np.arange(self._n_items) == self._round.pop()

    def scored(self, shown: np.ndarray) -> None:
        """Do nothing."""


class Waking:
    """Bets, round by round, that the best score is that of the item to look at.

    A round multiplies the capital by that item's likelihood ratio, divided by the mean of the round's ratios.
    The order in a round is random, so this bet is fair for any EEG that does not depend on the order: noisy,
    drifting or asleep. The first step adds each round's seconds to the capital (Shiryaev and Roberts), so the
    mean time for chance to reach a sum is at least that sum. In the second, Ville's inequality holds. There
    is a capital for each effect size, and their mean counts.
    """

    def __init__(self, n_items: int) -> None:
        self._items = resting_items(n_items)
        self._round: dict[int, float] = {}
        self._time = inf
        self._capital: np.ndarray
        self._begin(second=False)

    @property
    def item(self) -> int:
        """The item to look at, from 0."""
        return self._items[-1 if self._is_second else 0]

    def takes(self, shown: np.ndarray) -> bool:
        """Tell whether a flash is one of those at rest."""
        return bool(shown.sum() == 1 and shown[self._items].any())

    def begin_round(self) -> None:
        """Note that the next flash is the first of a round."""
        self._round = {}

    def add(self, time: float, score: float | None, shown: np.ndarray, evidence: Evidence | None) -> bool:
        """Take in a flash at rest, and tell whether the person has woken the keyboard."""
        if (item := int(shown.argmax())) in self._round:  # A flash was lost.
            self.begin_round()
        self._round[item] = np.nan if score is None or evidence is None else evidence.standardize(score)
        if len(self._round) < len(self._items):
            return False
        scores, own = np.array([*self._round.values()]), self._round[self.item]
        seconds, self._time, self._round = min(max(0.0, time - self._time), _LONGEST_ROUND), time, {}
        self._rounds += 1
        if evidence is None or np.isnan(scores).any():
            return False
        with np.errstate(over="ignore"):
            ratios = 1 / np.exp(np.outer(evidence.effects, scores - own)).mean(axis=1)
        return self._bet(1 - _STAKE + _STAKE * ratios, seconds)

    def _bet(self, factors: np.ndarray, seconds: float) -> bool:
        if not self._is_second:
            self._capital = (self._capital + seconds) * factors
            if self._capital.mean() >= _FIRST_STEP:
                self._begin(second=True)
        elif self._rounds > _ROUNDS_TO_MOVE:
            self._capital *= factors
            if self._capital.mean() >= _SECOND_STEP:
                return True
            if self._capital.mean() < _GIVE_UP or self._rounds > _MOST_ROUNDS:
                self._begin(second=False)
        return False

    def _begin(self, second: bool) -> None:
        self._is_second, self._rounds = second, 0
        self._capital = np.full(N_EFFECTS, float(second))
