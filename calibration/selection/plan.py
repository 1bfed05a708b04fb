"""What to show next: groups of items that tell the likely ones apart soonest."""

from collections import deque
from math import ceil, isqrt
from typing import NamedTuple, Protocol

import numpy as np

from calibration.errors import CalibrationError
from calibration.selection.evidence import Evidence

LEAST_REST = 0.3  # Seconds between two flashes of an item. By then the response is back to over 90%.

_PATIENCE_ROUNDS = 3  # An item that has waited so many times longer than its even share goes first.
_WAITING_WORTH = 1e-3  # What showing such an item is worth just before that, as a share of the confusion.
_MOST_UNSCORED = 24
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
    """Builds each flash greedily, to lower the Bhattacharyya bound on choosing wrongly.

    That bound is the sum over pairs of hypotheses of ``sqrt(p_i p_j) exp(-effect^2 D_ij / 8)``. Attending to
    nothing is one of them. `D` is the squared distance, under the scores' correlation, between the two
    hypotheses' responses to this flash and to those that have no score yet.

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
        self._unscored: deque[tuple[float, np.ndarray]] = deque(maxlen=_MOST_UNSCORED)

    def scored(self, shown: np.ndarray) -> None:
        """Note that the belief now rests on this flash, and on those before it."""
        place = next((k for k, (_, own) in enumerate(self._unscored) if np.array_equal(own, shown)), -1)
        for _ in range(place + 1):
            self._unscored.popleft()

    def next(self, pace: float, belief: Belief) -> np.ndarray:
        """Return a boolean for each item, for a flash that comes `pace` seconds after the last."""
        n_items, time = len(self._last), self._time + pace
        rested = (time - self._last >= LEAST_REST - 1e-9) & (self._last < self._time)
        if pace * n_items < LEAST_REST - 1e-9 or not rested.any():
            raise CalibrationError(
                f"At this pace, {n_items} items cannot each rest for {LEAST_REST:g} s between their flashes. "
                f"Give a pace of at least {ceil(1000 * LEAST_REST / n_items) / 1000:g} s."
            )
        size = max(1, min(isqrt(n_items) + 1, n_items // (max(2, ceil(LEAST_REST / pace)) + 1)))
        urgency = (self._waited + self._rng.random(n_items)) / (_PATIENCE_ROUNDS * ceil(n_items / size))
        rivals = np.union1d(
            np.argsort(-belief.probabilities)[:_MOST_RIVALS], np.argsort(-urgency * rested)[: 2 * size]
        )
        parting, confusion = self._worth_of_parting(time, belief, rivals)
        urgent = urgency[rivals]
        worth = parting[:-1].sum(axis=1) + confusion * np.where(
            urgent < 1, _WAITING_WORTH * urgent**2, 1e3 * urgent
        )
        worth[~rested[rivals]] = -np.inf
        shown = np.zeros(n_items, bool)
        for _ in range(size):
            if worth[best := int(worth.argmax())] == -np.inf:
                break
            shown[rivals[best]] = True
            worth -= parting[best, :-1] + parting[:-1, best]
            worth[self._touching(rivals[best], rivals)] = -np.inf
        self._time = self._last[shown] = time
        self._waited = np.where(shown, 0, self._waited + 1)
        self._unscored.append((time, shown))
        return shown

    def _worth_of_parting(self, time: float, belief: Belief, rivals: np.ndarray) -> tuple[np.ndarray, float]:
        """Return by how much the bound falls for each pair if only the first is shown, and the bound.

        The last row and column stand for all that is not shown: nobody attends, or none of the rivals.
        """
        evidence, roots = belief.evidence or _UNKNOWN_PERSON, np.sqrt(belief.probabilities)
        nothing = max(0.0, 1 - belief.probabilities.sum()) ** 0.5
        weights = np.append(roots[rivals], nothing + max(0.0, roots.sum() - roots[rivals].sum()))
        times = np.array([*(onset for onset, _ in self._unscored), time])
        responses = np.zeros((len(times), len(weights)))
        for row, (_, shown) in zip(responses, self._unscored, strict=False):
            row[:-1] = shown[rivals]
        lags = np.abs(times[:, None] - times)
        correlations = np.interp(lags, evidence.lags, evidence.correlations, right=0.0).clip(0)
        np.fill_diagonal(correlations, 1.0)
        spilled = correlations @ responses
        products = responses.T @ spilled
        distances = np.maximum(0, products.diagonal()[:, None] + products.diagonal() - 2 * products)
        rate = min(evidence.effect, 4.0) ** 2 / 8 + 1e-3
        bound = np.outer(weights, weights) * np.exp(-rate * distances)
        np.fill_diagonal(bound, 0.0)
        added = np.maximum(0, 1 + 2 * (spilled[-1][:, None] - spilled[-1]))
        return bound * -np.expm1(-rate * added), float(bound.sum()) + 1e-300

    def _touching(self, item: int, others: np.ndarray) -> np.ndarray:
        """Tell which of `others` are the item itself, or next to it by a side or a corner."""
        if self._columns is None:
            return others == item
        (row, column), (rows, columns) = divmod(item, self._columns), np.divmod(others, self._columns)
        return (np.abs(rows - row) <= 1) & (np.abs(columns - column) <= 1)
