"""Paces the scoring threads by how many there are, since all of a process's threads share Python's lock.

One session is quickest if it wakes often and asks for the lock at once. Dozens that did so would spend the
processor on waking each other, and a short delay would grow into a long one.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

_FEW = 4


class Pace(NamedTuple):
    """How each scoring thread is to work.

    Attributes
    ----------
    batch_seconds
        How much signal to wait for while no epoch is about to end. An epoch's end is never waited past.
    rehearses
        Whether to warm the caches before an epoch ends. In a crowd they never go cold.
    switch_seconds
        How long a thread waits for Python's lock before it asks for it, and asks again.
    """

    batch_seconds: float
    rehearses: bool
    switch_seconds: float

    @classmethod
    def of(cls, threads: int, platform: str) -> "Pace":
        """Return the pace for so many threads."""
        crowding = max(1.0, threads / _FEW)
        least = 0.001 if platform == "win32" else 0.0  # Windows rounds less down to 0, and its threads spin.
        return cls(min(crowding / 64, 0.08), threads <= _FEW, max(least, min(0.0002 * crowding**2, 0.005)))


class _Crowd:
    def __init__(self) -> None:
        self.pace = Pace.of(0, sys.platform)
        self._threads = 0
        self._lock = threading.Lock()

    @contextmanager
    def joined(self) -> Iterator[None]:
        """Count the calling thread in."""
        self._count(+1)
        try:
            yield
        finally:
            self._count(-1)

    def _count(self, change: int) -> None:
        with self._lock:
            self._threads += change
            self.pace = Pace.of(self._threads, sys.platform)
            sys.setswitchinterval(self.pace.switch_seconds)


CROWD = _Crowd()
