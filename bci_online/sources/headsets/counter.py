"""Times a board's samples by its counter of packets, so that a lost sample is a gap and moves no other."""

import numpy as np

from bci_online.sources.arrival_clock import ArrivalClock, Chunk, unbroken

_LEARNING_SECONDS = 0.6
_WRAPS = (100, 200, 2**8, 2**16, 2**24, 2**32)
_SILENCE_SECONDS = 0.6  # Longer than any burst. In so long a dropout, a counter may go all the way round.


class CounterClock:
    """Gives each sample a time, from its counter and its arrival.

    Boards count differently: a Daisy in steps of 2, and a Muse once for 12 samples. So the step, the samples
    in a packet and the value at which the counter wraps are all learned from the counter itself.

    Attributes
    ----------
    lost
        How many samples the counter has shown to be missing.
    """

    def __init__(self, rate: float) -> None:
        self.lost = 0
        self._rate = rate
        self._clock = ArrivalClock(trust=_SILENCE_SECONDS / 2)
        self._first: list[tuple[np.ndarray, np.ndarray, np.ndarray]] | None = []
        self._step = self._packet = 1
        self._count = 0
        self._lowest = self._highest = self._counter = self._arrival = 0.0

    def add(self, samples: np.ndarray, counters: np.ndarray, arrivals: np.ndarray) -> list[Chunk]:
        """Take samples as they come, and return those whose times are known."""
        if self._first is not None:
            self._first.append((samples, counters, arrivals))
            if sum(len(part[0]) for part in self._first) < _LEARNING_SECONDS * self._rate:
                return []
            samples, counters, arrivals = map(np.concatenate, zip(*self._first, strict=True))
            self._learn(counters, arrivals)
        missing = self._missing(counters)
        counts = self._count + np.cumsum(1 + missing)
        breaks = (missing > 0) | (np.diff(arrivals, prepend=self._arrival) > _SILENCE_SECONDS)
        self._count, self._counter, self._arrival = counts[-1], counters[-1], arrivals[-1]
        ready = []
        for rows, broken in unbroken(breaks):
            ready += self._clock.add(samples[rows], counts[rows] / self._rate, arrivals[rows], broken)
        return ready

    def _learn(self, counters: np.ndarray, arrivals: np.ndarray) -> None:
        self._first = None
        self._lowest = self._highest = self._counter = counters[0]
        self._arrival = arrivals[0]
        steps = np.diff(counters)
        if len(changes := np.flatnonzero(steps > 0)) > 1:
            self._step = max(1, int(np.quantile(steps[changes], 0.25)))
            self._packet = int(np.median(np.diff(changes)))
        else:
            self._packet = 0  # The board does not count, so only arrivals can show a loss.

    def _missing(self, counters: np.ndarray) -> np.ndarray:
        """Return how many samples were lost just before each of these."""
        self._lowest, self._highest = min(self._lowest, counters.min()), max(self._highest, counters.max())
        wrap = next((size for size in _WRAPS if size > self._highest - self._lowest), np.inf)
        steps = np.diff(counters, prepend=self._counter)
        packets = np.where(steps < 0, steps + wrap, steps) // self._step
        missing = (np.clip(np.nan_to_num(packets, posinf=0) - 1, 0, None) * self._packet).astype(int)
        self.lost += int(missing.sum())
        return missing
