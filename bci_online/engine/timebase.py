"""Gives each sample one corrected time, and finds the sample of an onset."""

import math

import numpy as np

from bci_online.core import limits
from bci_online.engine import dejitter
from bci_online.engine.dejitter import GAP, JUMP
from bci_online.engine.jit import exact

RATE_TOLERANCE = 0.05
_RATE_SECONDS = 4.0  # The rate is measured over this long, at most.
_TIE_SECONDS = 1e-5  # An onset midway goes to the later sample, whatever rounding did to the times.
_RATE_SLACK_SECONDS = 0.06  # What jitter may add to that measurement.
_TRUE_STAMP_SAMPLES = 0.25  # A stamp so near to its sample's corrected time leads back to that sample.


class TimeBase:
    """The times of the last `capacity` samples, which are numbered from 0.

    Attributes
    ----------
    head
        How many samples have come.
    settled
        How many of them have their final time and flags.
    latest
        The time of the last settled sample.
    segments
        The first sample of each stretch of the clock. A jump back starts a new one.
    jumping
        Whether the newest stamps look like a jump back that is not yet certain.
    """

    def __init__(self, rate: float, capacity: int) -> None:
        self.rate, self.capacity = rate, capacity
        self.head, self.settled, self.latest, self.jumping = 0, 0, -math.inf, False
        self.segments = [0]
        self.stamps, self.times = np.zeros(capacity), np.zeros(capacity)
        self.flags = np.zeros(capacity, np.uint8)
        self._knots = np.zeros((2, dejitter.KNOTS))
        self._state = np.zeros(1, dejitter.STATE)
        self._state["period"], self._state["latest"] = 1 / rate, -math.inf

    @property
    def oldest(self) -> int:
        """The first sample still kept."""
        return max(0, self.head - self.capacity)

    @property
    def gaps(self) -> tuple[int, float]:
        """How many gaps there have been, and the seconds lost in them."""
        return int(self._state["gaps"][0]), float(self._state["lost"][0])

    @property
    def last_stamp(self) -> float:
        """The newest stamp, as it came."""
        return float(self.stamps[(self.head - 1) % self.capacity])

    def extend(self, stamps: np.ndarray) -> None:
        """Take in the stamps of new samples."""
        before = self.settled
        self.head += len(stamps)
        self.settled, self.latest, jumps, self.jumping = dejitter.advance(
            self._state, stamps, self.stamps, self.times, self.flags, self._knots
        )
        if jumps >= len(self.segments):
            new = np.arange(before, self.settled)
            self.segments += new[self.flags[new % self.capacity] & JUMP > 0].tolist()

    def settle(self) -> None:
        """Decide now about the samples in doubt, since no more are coming."""
        while self.settled < self.head:
            dejitter.accept_step(self._state, self.stamps, self.times, self.flags, self._knots)
            self.extend(np.empty(0))

    def locate(self, time: float, segment: int) -> int | str | None:
        """Return the sample nearest to `time`, or the status that says why not, or None if it is to come."""
        current = segment == len(self.segments) - 1
        if current and time > self.latest:
            return None
        first = max(self.oldest, self.segments[segment])
        end = self.settled if current else self.segments[segment + 1]
        if first >= end or time < self.times[first % self.capacity] - 0.5 / self.rate:
            return "too_late" if first else "no_data"
        nearest = _nearest(self.times, self.flags, first, end, time, 1 / self.rate)
        return "gap" if nearest < 0 else nearest

    def time_of(self, samples: np.ndarray) -> np.ndarray:
        """Return the times that `locate` turns into these settled samples: their stamps, if those will do."""
        stamps, times = self.stamps[samples % self.capacity], self.times[samples % self.capacity]
        return np.where(np.abs(stamps - times) * self.rate < _TRUE_STAMP_SAMPLES, stamps, times)

    def fault(self, start: int, end: int) -> str | None:
        """Return the status of settled samples `start` to `end`, if they are not an even run."""
        count, seconds = _run(self.times, self.flags, min(start, self._lookback(end)), end)
        if count < end - 1 - start:
            return "gap"
        nominal = count / self.rate
        return (
            "rate_mismatch"
            if abs(seconds - nominal) > RATE_TOLERANCE * nominal + _RATE_SLACK_SECONDS
            else None
        )

    def measured_rate(self, end: int) -> float | None:
        """Return the rate over the few seconds before the settled sample `end`, if that can be told."""
        first = self._lookback(end)
        if end - first < 2:
            return None
        count, seconds = _run(self.times, self.flags, first, end)
        if seconds < 0.4:  # Gap follows gap, so count what gets through.
            count = end - 1 - first
            seconds = self.times[(end - 1) % self.capacity] - self.times[first % self.capacity]
        return float(count / seconds) if seconds >= 0.4 else None

    def _lookback(self, end: int) -> int:
        return max(self.oldest, end - int(_RATE_SECONDS * self.rate))


def sample_times(stamps: np.ndarray, rate: float) -> np.ndarray:
    """Return, for each sample of a recording, the time of an event that was written into it.

    Its stamp may not do, since a whole burst or a whole second of samples can share one.
    """
    clock = settled_clock(stamps, rate)
    return stamps if clock is None else clock.time_of(np.arange(len(stamps)))


def settled_clock(stamps: np.ndarray, rate: float) -> TimeBase | None:
    """Return the time base of a whole recording, or None if its stamps are to be taken as they are."""
    if not limits.MIN_RATE <= rate <= limits.MAX_SOURCE_RATE or np.allclose(np.diff(stamps) * rate, 1):
        return None
    clock = TimeBase(rate, len(stamps) + 1)
    clock.extend(np.array(stamps, float))
    clock.settle()
    return clock


@exact
def _nearest(times: np.ndarray, flags: np.ndarray, first: int, end: int, time: float, period: float) -> int:
    """Search by halves. Return -1 for a time that falls in a gap."""
    size, low, high = len(times), first, end
    while low < high:
        middle = (low + high) // 2
        if times[middle % size] < time:
            low = middle + 1
        else:
            high = middle
    if low == end:
        return -1
    late = times[low % size] - time
    early = time - times[(low - 1) % size] if low > first else np.inf
    if flags[low % size] & GAP and min(late, early) > period:
        return -1
    return low - 1 if early < late - _TIE_SECONDS else low


@exact
def _run(times: np.ndarray, flags: np.ndarray, first: int, end: int) -> tuple[int, float]:
    """Return the steps and the seconds from the last gap, or from `first`, to sample ``end - 1``."""
    last = at = (end - 1) % len(times)
    count = 0
    while count < end - 1 - first and not flags[at] & GAP:
        at = at - 1 if at else len(times) - 1
        count += 1
    return count, times[last] - times[at]
