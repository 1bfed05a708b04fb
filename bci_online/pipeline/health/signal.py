"""Keeps the last minutes of a model's input at a low rate, for the health checks."""

from collections import deque

import numpy as np

from calibration.features.binning import bin_edges
from calibration.health.background import BIN_RATE, STRETCH_SECONDS

_KEPT_SECONDS = 180


class RecentSignal:
    """Band-passed samples at `rate` hertz, on a model's channels and at its scale."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self._pieces: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._count = 0
        self._since_stretch = 0

    def add(self, values: np.ndarray, times: np.ndarray) -> None:
        """Append samples, (n_samples, n_channels). If the clock has jumped back, the earlier ones go."""
        if not len(times):
            return
        if self._pieces and times[0] <= self._pieces[-1][1][-1]:
            self._pieces.clear()
            self._count = 0
        self._pieces.append((values, times))
        self._count += len(times)
        self._since_stretch += len(times)
        while self._count > _KEPT_SECONDS * self.rate:
            self._count -= len(self._pieces.popleft()[1])

    def next_stretch(self) -> np.ndarray | None:
        """Return the newest stretch, (n_bins, n_channels), if at least half of it is new."""
        length = round(STRETCH_SECONDS * self.rate)
        if self._count < length or self._since_stretch < length // 2:
            return None
        self._since_stretch = 0
        newest: list[np.ndarray] = []
        for values, _ in reversed(self._pieces):
            newest.insert(0, values)
            if sum(map(len, newest)) >= length:
                break
        edges = bin_edges(length, self.rate, 1 / BIN_RATE)
        values, sizes = np.concatenate(newest)[-length:], np.diff(edges)
        sums = values[edges[:-1]]
        for place in range(1, sizes.max()):  # Far quicker than reduceat, for bins of a few samples.
            longer = slice(None) if sizes.min() > place else sizes > place
            sums[longer] += values[edges[:-1][longer] + place]
        return sums / sizes[:, None]

    def segments(self, starts: list[float], length: int, rate: float) -> list[np.ndarray | None]:
        """Return `length` samples at `rate` from each start time on, or None where some are not kept."""
        if not self._pieces:
            return [None] * len(starts)
        values, times = (np.concatenate(parts) for parts in zip(*self._pieces, strict=True))
        return [self._segment(values, times, start + np.arange(length) / rate) for start in starts]

    def _segment(self, values: np.ndarray, times: np.ndarray, wanted: np.ndarray) -> np.ndarray | None:
        if wanted[0] < times[0] or wanted[-1] >= times[-1]:
            return None
        places = np.interp(wanted, times, np.arange(len(times)))
        below = np.minimum(places.astype(int), len(times) - 2)
        if np.max(times[below + 1] - times[below]) > 3 / self.rate:
            return None
        shares = (places - below).astype(np.float32)[:, None]
        segment = np.ascontiguousarray(values[below] * (1 - shares) + values[below + 1] * shares, np.float32)
        return segment if np.isfinite(segment).all() else None
