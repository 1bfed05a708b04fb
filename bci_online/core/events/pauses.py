"""Finds the pauses that part one selection from the next, for senders that do not mark them."""

import math

from bci_online.core.markers import Stimulus

_SHORTEST_SECONDS = 1.0
_TIMES_LONGER = 2.2  # Than any interval since the last such pause, so that one between rounds is none.
_TIMES_THE_PACE = 3.5  # So that a lost marker or two is none.
_FEWEST_FLASHES = 8
_REMEMBERED = 1000


class Pauses:
    """Give it each flash in turn. A pause counts only once the flashes before it have gone round twice."""

    def __init__(self) -> None:
        self._last = -math.inf
        self.restart()

    def restart(self) -> None:
        """Begin a new selection."""
        self._count, self._longest, self._total = 0, 0.0, 0.0
        self._showings = 0
        self._shown: set[int] = set()

    def comes_after_pause(self, time: float, stimulus: Stimulus) -> bool:
        """Tell whether a pause has ended a selection just before this flash."""
        step, self._last = abs(time - self._last), time
        went_round = self._count >= _FEWEST_FLASHES and 0 < 2 * len(self._shown) <= self._showings
        parts = went_round and step >= max(
            _SHORTEST_SECONDS, _TIMES_LONGER * self._longest, _TIMES_THE_PACE * self._total / self._count
        )
        if parts:
            self.restart()
        elif self._count:
            self._longest, self._total = max(self._longest, step), self._total + step
        shown = stimulus.items if stimulus.code is None else (stimulus.code,)
        self._count += 1
        self._showings += len(shown)
        self._shown.update(shown if len(self._shown) < _REMEMBERED else ())
        return parts
