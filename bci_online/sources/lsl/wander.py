"""Notices a sender whose stamps wander from the true time, and then times its samples by their arrival.

There are three witnesses of a sample's time: its stamp, its arrival, and the count of samples before it.
docs/engine.md explains which of them is believed when they part.
"""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bci_online.sources.arrival_clock import STEP_SECONDS, ArrivalClock, Chunk, unbroken

_BLOCK_SECONDS = 1.0
_BLOCKS = 4
_WANDER_SECONDS = 0.035
_RESET_SECONDS = 0.5  # A step of the lag beyond this is a clock that was set, or a sender that paused.
_SLOWEST, _FASTEST = 0.7, 1.1  # Of the declared rate, for a sender that keeps real time and may lose samples.
_GRADUAL_SECONDS = 0.012  # A lag that grows by less from block to block is drift, and no backlog.
# A lag that stays this near to its first value, for so many blocks, is the sender's true delay.
_STEADY_SECONDS, _STEADY_BLOCKS = 0.008, 20
_MARKERS = 8
_PAUSE_SECONDS = 1.05  # Between the old stamps and the new, so that the time base forgets the old.

_CORRECTED = (
    "The stamps of the EEG have wandered by up to {:.0f} ms, so its samples are now timed by their arrival. "
    "muse-lsl does this after a lost packet: move the headset nearer to its receiver."
)
_IN_DOUBT = (
    "The EEG now arrives {:.0f} ms longer after its stamps than at first, and the markers do not. If its "
    "program makes up stamps by counting samples, some were lost and every epoch is off by that much: "
    "restart that program."
)


class _Point(NamedTuple):
    """A chunk's last sample: its arrival less its stamp, its stamp less its count, and its arrival."""

    lag: float
    surplus: float
    arrival: float


class Wander:
    """Passes on one live stream's chunks, with new stamps once the sender's are known to wander.

    About a second of samples is left out at that moment, since times must not run backwards.
    """

    def __init__(self, rate: float) -> None:
        self.warning: str | None = None
        self._period = 1 / rate
        self._count, self._newest = 0, math.nan
        self._blocks: deque[_Point] = deque(maxlen=_BLOCKS)  # The quickest chunk of each.
        self._quickest: _Point | None = None
        self._block_end = -math.inf
        self._usual: _Point | None = None  # What the lag is compared with.
        self._n_steady, self._rose_at_once = 0, False
        self._marker_lags: deque[float] = deque(maxlen=_MARKERS)
        self._clock: ArrivalClock | None = None
        self._place = self._furthest = self._resume = 0.0

    def note_marker(self, lag: float) -> None:
        """Note how long after its stamp a marker came."""
        self._marker_lags.append(lag)

    def chunks(self, samples: np.ndarray, stamps: np.ndarray, now: float) -> list[Chunk]:
        """Take a chunk that came at `now`, and return those that are ready."""
        before, self._newest = self._newest, stamps.item(-1)
        self._count += len(stamps)
        if self._clock is None:
            self._watch(_Point(now - self._newest, self._newest - self._count * self._period, now))
        if self._clock is None:
            self._resume = self._newest + _PAUSE_SECONDS
            return [(samples, stamps)]
        steps = np.nan_to_num(np.diff(stamps, prepend=before)) - self._period
        breaks = steps > max(0.6 * self._period, 0.002)
        places = self._place + np.cumsum(self._period + np.where(breaks, steps, 0.0))
        self._place, arrivals = places[-1], np.full(len(stamps), now)
        ready = []
        for rows, broken in unbroken(breaks):
            ready += self._clock.add(samples[rows], places[rows], arrivals[rows], broken)
        if ready := [chunk for chunk in ready if chunk[1][0] > self._resume]:
            self._furthest = max(self._furthest, abs(self._newest - ready[-1][1][-1]))
        self.warning = _CORRECTED.format(1000 * self._furthest)
        return ready

    def _watch(self, point: _Point) -> None:
        if point.arrival >= self._block_end:
            if self._quickest:
                self._end_block(self._quickest)
            self._quickest, self._block_end = point, point.arrival + _BLOCK_SECONDS
        elif self._quickest and point.lag < self._quickest.lag:
            self._quickest = point
        # No sample comes before it was taken, so one chunk is proof enough of stamps that run ahead.
        ahead = min(self._usual.lag, 0.0) - point.lag if self._usual else 0.0
        if _WANDER_SECONDS < ahead < _RESET_SECONDS and self._paced(self._blocks[-1], point):
            self._judge(point)

    def _end_block(self, point: _Point) -> None:
        blocks = self._blocks
        if blocks and not (
            abs(point.lag - blocks[-1].lag) < _RESET_SECONDS and self._paced(blocks[-1], point)
        ):
            blocks.clear()
            self._usual, self._n_steady, self._rose_at_once, self.warning = None, 0, False, None
        blocks.append(point)
        if self._usual is None:
            if len(blocks) == _BLOCKS - 1:  # Not the first block, which may be a backlog.
                self._usual = min(blocks[1], blocks[2])
            return
        moves = [block.lag - self._usual.lag for block in blocks]
        self._n_steady += abs(moves[-1]) < _STEADY_SECONDS
        if abs(moves[-1]) < STEP_SECONDS:
            self._rose_at_once, self.warning = False, None
        else:
            self._rose_at_once |= max(b - a for a, b in pairwise(moves)) > _GRADUAL_SECONDS
        if min(moves[-2:]) > _WANDER_SECONDS or moves[-1] < -_WANDER_SECONDS:
            self._judge(min(point, blocks[-2]))

    def _paced(self, first: _Point, last: _Point) -> bool:
        """Tell whether samples came at about the declared rate between two chunks, as from a live headset."""
        seconds = last.arrival - first.arrival
        counted = seconds - (last.lag + last.surplus - first.lag - first.surplus)
        return _SLOWEST * seconds - 0.15 <= counted <= _FASTEST * seconds + _WANDER_SECONDS

    def _judge(self, point: _Point) -> None:
        """Decide whose fault it is that the lag has moved to that of `point`."""
        if (usual := self._usual) is None:
            return
        moved, markers = point.lag - usual.lag, min(self._marker_lags, default=0.0)
        if (
            markers < -_WANDER_SECONDS
        ):  # Markers from the future are on the sender's clock, whatever that does.
            return
        stamps_moved = point.surplus - usual.surplus
        outvoted = stamps_moved * moved < 0 and abs(stamps_moved) > abs(moved + stamps_moved)
        punctual = len(self._marker_lags) == _MARKERS and abs(markers) < abs(moved) / 2
        drifted = point.lag < -_WANDER_SECONDS if moved < 0 else not self._rose_at_once
        if outvoted or (punctual and drifted):
            delay = usual.lag if self._n_steady >= _STEADY_BLOCKS and usual.lag > -STEP_SECONDS else 0.0
            self._clock, self._furthest = ArrivalClock(delay=delay), abs(moved)
        elif punctual and min(block.lag for block in self._blocks) - usual.lag > _WANDER_SECONDS:
            self.warning = _IN_DOUBT.format(round(1000 * moved, -1))
