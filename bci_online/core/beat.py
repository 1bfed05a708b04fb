"""Times a thread's regular work, so that the threads of many sessions do not all wake together."""

import time
from itertools import count

_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly, however many there come to be.
_BEATS = count()


class Beat:
    """Moments `seconds` apart, between those of other beats. Together they would hold up the scoring."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._phase = next(_BEATS) * _GOLDEN * seconds

    def seconds_left(self) -> float:
        """Return the time until the next moment."""
        return self._seconds - (time.monotonic() - self._phase) % self._seconds
