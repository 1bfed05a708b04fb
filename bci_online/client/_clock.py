"""Maps the caller's clock to the service's, by offset exchange (Cristian, 1989)."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable

from ._connection import Connection

_DRIFT = 1e-4  # How fast two quartz clocks are taken to part, at most, in seconds a second.
_NOTABLE_SECONDS = 0.05

log = logging.getLogger(__package__)


class Offset:
    """The service's clock less the caller's.

    The service reads its clock somewhere within a round trip, so a trip gives the offset to within half
    its length. That doubt then grows with drift. The trip with the least doubt is the one in use.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.value = 0.0
        self.doubt = math.inf
        self.measured = time.monotonic()

    def measure(self, connection: Connection, trips: int) -> None:
        """Make some round trips."""
        for _ in range(trips):
            sent, answer, received = self.clock(), connection.call("GET", "/v1/time"), self.clock()
            self.add(sent, answer["time"], received, time.monotonic())

    def add(self, sent: float, theirs: float, received: float, now: float) -> None:
        """Take one round trip. `now` is on a clock that cannot be reset."""
        self.doubt += _DRIFT * (now - self.measured)
        self.measured = now
        value, doubt = theirs - (sent + received) / 2, (received - sent) / 2
        if doubt < 0:
            return
        jump = abs(value - self.value) - doubt - self.doubt  # Above 0, both cannot be true.
        if jump > _NOTABLE_SECONDS:
            log.warning("A clock jumped by %.2f s. Give one that counts seconds and is never reset.", jump)
        if jump > 0 or doubt < self.doubt:
            self.value = value
            self.doubt = doubt
