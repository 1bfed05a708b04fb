"""What to show next: groups of items that tell the likely ones apart soonest."""

from collections import deque
from math import ceil, isqrt
from typing import NamedTuple, Protocol

import numpy as np

from calibration.errors import CalibrationError
from calibration.selection.evidence import Evidence

LEAST_REST = 0.3  # Seconds between two flashes of an item. By then the response is back to over 90%.
MOST_AHEAD = 1000

_PATIENCE = 3  # An item goes first when it has waited for so many times the flashes of a square grid's rows.
_WAITING_WORTH = 1e-3  # What showing such an item is worth just before that, as a share of the confusion.
_WEIGHED_FLASHES = 24  # Of those without a score, the latest so many.
_EFFECTS = 0.3, 2.5  # A plan for an effect beyond these would hardly differ.
_MOST_RIVALS = 100  # Of more items than this, the unlikely ones are not told apart from each other.
_UNKNOWN_PERSON = Evidence(mean=0.0, scale=1.0, effect=1.0, spread=0.3)


class Belief(NamedTuple):
    """Each item's probability, with the rest for attending to none, and what a score is worth."""

    probabilities: np.ndarray
    evidence: Evidence | None = None


class Plan(Protocol):
    """The flashes of one selection. Those that it has handed out count as shown, in that order."""

    def next(self, pace: float, belief: Belief) -> np.ndarray:
        """Return a boolean for each item, for a flash that comes `pace` seconds after the last."""

    def scored(self, shown: np.ndarray) -> None:
        """Note that the belief now rests on this flash, and on those before it."""


class GroupPlan:
    """Builds each flash greedily, so that the attended item's rivals lose as much weight as they can.

    If `i` is attended, flashes are expected to cost `j` the divergence ``effect^2 D_ij / 2``. `D` is the
    squared distance, under the scores' correlation, between their responses to this flash and to those that
    have no score yet. So the confusion that is left is the sum over pairs of ``p_i p_j exp(-divergence)``,
    with attending to nothing as one more item, which no flash shows.

    Groups are kept equally large, so that the size of a flash does not sway its score. No item is in two
    flashes running or within `LEAST_REST`, and no group holds two items that touch on the grid.

    Parameters
    ----------
    columns
        Of the grid, if the items lie on one, row by row.
    """

    def __init__(self, n_items: int, columns: int | None, rng: np.random.Generator) -> None:
        self._rng = rng
        self._columns = columns
        self._time = 0.0
        self._last = np.full(n_items, -np.inf)
        self._waited = np.zeros(n_items, int)
        self._unscored: deque[tuple[float, np.ndarray]] = deque(maxlen=MOST_AHEAD)

    def scored(self, shown: np.ndarray) -> None:
        """Note that the belief now rests on this flash, and on those before it."""
        place = next((k for k, (_, own) in enumerate(self._unscored) if np.array_equal(own, shown)), -1)
        for _ in range(place + 1):
            self._unscored.popleft()

    def next(self, pace: float, belief: Belief) -> np.ndarray:
        """Return a boolean for each item, for a flash that comes `pace` seconds after the last."""
        n_items, time = len(self._last), self._time + pace
        turns = max(2, ceil(LEAST_REST / pace - 1e-9))  # Flashes from an item's showing to its next.
        rested = (time - self._last >= LEAST_REST - 1e-9) & (self._last < self._time)
        if turns > n_items or not rested.any():
            raise CalibrationError(
                f"At this pace, {n_items} items cannot each rest for {LEAST_REST:g} s between their flashes. "
                f"Begin anew, with a pace of at least {ceil(1e3 * LEAST_REST / n_items) / 1e3:g} s."
            )
        size = max(1, min(isqrt(n_items - 1) + 1, n_items // (turns + 1)))
        urgency = (self._waited + self._rng.random(n_items)) / (
            _PATIENCE * max(n_items / size / 2, n_items**0.5)
        )
        rivals = np.union1d(
            np.argsort(-belief.probabilities)[:_MOST_RIVALS], np.argsort(-urgency * rested)[: 3 * size]
        )
        parting, confusion = self._worth_of_parting(time, belief, rivals)
        waiting = np.where(urgency < 1, _WAITING_WORTH * urgency**2, 1e3 * urgency)
        worth = np.where(rested[rivals], parting[:-1].sum(axis=1) + confusion * waiting[rivals], -np.inf)
        touching, shown = self._touching(rivals), np.zeros(n_items, bool)
        for _ in range(size):
            if worth[best := worth.argmax()] == -np.inf:
                break
            shown[rivals[best]] = True
            worth -= parting[best, :-1] + parting[:-1, best]
            worth[touching[best]] = -np.inf
        self._time = self._last[shown] = time
        self._waited = np.where(shown, 0, self._waited + 1)
        self._unscored.append((time, shown))
        return shown

    def _worth_of_parting(self, time: float, belief: Belief, rivals: np.ndarray) -> tuple[np.ndarray, float]:
        """Return by how much the confusion falls for each pair if only the first is shown, and the confusion.

        The last row and column stand for what is not shown: nobody attends, or to none of the rivals.
        """
        evidence, weights = belief.evidence or _UNKNOWN_PERSON, belief.probabilities[rivals]
        weights = np.append(weights, max(0.0, 1 - weights.sum()))
        unscored = list(self._unscored)[-_WEIGHED_FLASHES:]
        times = np.array([*(onset for onset, _ in unscored), time])
        responses = np.zeros((len(times), len(weights)))
        for row, (_, shown) in zip(responses, unscored, strict=False):
            row[:-1] = shown[rivals]
        lags = np.abs(times[:, None] - times)
        correlations = np.interp(lags, evidence.lags, evidence.correlations, right=0.0).clip(0)
        np.fill_diagonal(correlations, 1.0)
        spilled = correlations @ responses
        products = responses.T @ spilled
        distances = np.maximum(0, products.diagonal()[:, None] + products.diagonal() - 2 * products)
        rate = np.clip(evidence.effect, *_EFFECTS) ** 2 / 2
        confusion = np.outer(weights, weights) * np.exp(-rate * distances)
        np.fill_diagonal(confusion, 0.0)
        added = np.maximum(0, 1 + 2 * (spilled[-1][:, None] - spilled[-1]))
        return confusion * -np.expm1(-rate * added), float(confusion.sum()) + 1e-200

    def _touching(self, items: np.ndarray) -> np.ndarray:
        """Tell for each pair whether they are one item, or meet at a side or a corner."""
        if self._columns is None:
            return np.eye(len(items), dtype=bool)
        rows, columns = np.divmod(items, self._columns)
        return (np.abs(rows[:, None] - rows) <= 1) & (np.abs(columns[:, None] - columns) <= 1)
