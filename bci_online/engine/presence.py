"""Whether a person who cannot use their hands is typing, resting or has stopped, and whether they call."""

from typing import Literal

import numpy as np

from bci_online.core.results import Result
from bci_online.core.settings import SelectionSettings
from bci_online.engine.selector import Selection
from calibration.selection import Evidence
from calibration.selection.waking import Waking

State = Literal["typing", "resting", "stopped"]

_KEYS = {"resting": "rest", "stopped": "stop"}
_UNATTENDED = (
    3  # After so many such selections in a row, a keyboard that has a key to rest does so by itself.
)


class Presence:
    """Does what the keys that act stand for. Speaking is left to the stimulus program.

    Attributes
    ----------
    calling
        Whether the person has called for help, and nobody has answered.
    """

    def __init__(self, state: State = "typing", calling: bool = False) -> None:
        self.calling = calling
        self._selecting, self._n_items = False, 0
        self._actions: dict[int, str] = {}
        self.become(state)

    @property
    def state(self) -> State:
        """What the person last asked for. It does not bind selections that have no key for it."""
        holds = not self._selecting or _KEYS.get(self._state) in self._actions.values()
        return self._state if holds else "typing"

    @property
    def kept_state(self) -> State:
        """The state to store, which is for whatever keyboard comes next."""
        return self._state

    @property
    def wake_item(self) -> int | None:
        """At rest, the item to look at in order to wake, from 1."""
        return self._waking.item + 1 if self._selecting and self.state == "resting" else None

    def use(self, settings: SelectionSettings | None) -> None:
        """Follow new settings."""
        self._selecting = settings is not None
        first = len(settings.keys or "") + 1 if settings else 1
        self._actions = dict(enumerate(settings.actions, first)) if settings else {}
        if settings and settings.n_items != self._n_items:
            self._n_items = settings.n_items
            self.become(self._state)

    def become(self, state: State) -> None:
        """Begin a state afresh."""
        self._state, self._unattended, self._waking = state, 0, Waking(self._n_items)

    def note_boundary(self) -> None:
        """Note a ``select`` marker."""
        self._waking.begin_round()

    def takes(self, result: Result, shown: np.ndarray, evidence: Evidence | None) -> bool:
        """Weigh a flash at rest, and return true. Any other flash shows that the program types again.

        So a recording tells by its flashes alone when a helper ended a rest or a stop.
        """
        if self.state == "resting" and self._waking.takes(shown):
            if self._waking.add(result.time, result.score, shown, evidence):
                self.become("typing")
            return True
        if self._actions and self._state != "typing":
            self.become("typing")
        return False

    def follow(self, selection: Selection, attended: float) -> None:
        """Act on a selection, given the probability that the person attended to it."""
        action = self._actions.get(selection.item) if selection.decided else None
        self._unattended = self._unattended + 1 if attended < 0.5 else 0
        self.calling |= action == "help"
        if action == "stop":
            self.become("stopped")
        elif action == "rest" or (self._unattended >= _UNATTENDED and "rest" in self._actions.values()):
            self.become("resting")
