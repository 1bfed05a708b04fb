"""Tells a stimulus program what to flash next."""

from typing import NamedTuple

import numpy as np

from bci_online.core.errors import ConflictError
from bci_online.core.markers import items_text
from bci_online.engine.presence import State
from bci_online.engine.selector import Selector
from calibration.selection import Evidence
from calibration.selection.plan import Belief, GroupPlan, Plan
from calibration.selection.waking import RestPlan


class Flash(NamedTuple):
    """Items to show together, from 1, and the marker that says so."""

    items: tuple[int, ...]
    marker: str

    @classmethod
    def of(cls, shown: np.ndarray) -> "Flash":
        """Name the items that are true."""
        items = tuple((np.flatnonzero(shown) + 1).tolist())
        return cls(items, f"flash/{items_text(items)}")


class Planner:
    """Hands out the flashes of one selection. The selector weighs them like any others.

    Parameters
    ----------
    new
        Whether flashes that the selector has had so far belong to an earlier selection. The ``select`` marker
        may reach it before this or after.
    """

    def __init__(self, selector: Selector, state: State, new: bool, rng: np.random.Generator) -> None:
        if state == "stopped":
            raise ConflictError(
                "The person has stopped the flashes. When they want to go on, set the presence to typing."
            )
        n_items, shape = selector.settings.n_items, selector.settings.shape
        self._plan: Plan = (
            RestPlan(n_items, rng) if state == "resting" else GroupPlan(n_items, shape and shape[1], rng)
        )
        self._selector = selector
        self._earlier = selector.begun if new else None

    def next(self, count: int, pace: float, evidence: Evidence | None) -> list[Flash]:
        """Return the next flashes, which will be shown `pace` seconds apart."""
        selector = self._selector
        is_earlier = self._earlier is not None and self._earlier == selector.begun
        belief = Belief(selector.next_posterior() if is_earlier else selector.posterior(), evidence)
        return [Flash.of(self._plan.next(pace, belief)) for _ in range(count)]

    def scored(self, shown: np.ndarray) -> None:
        """Note that the selector has taken in a flash."""
        self._plan.scored(shown)
