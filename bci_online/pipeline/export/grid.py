"""Lays a recording on one even grid of samples, as MNE and BIDS need, and keeps each event on its sample."""

import numpy as np

from bci_online.core.recording import Recording
from bci_online.engine.dejitter import GAP, JUMP, RESTART
from bci_online.engine.timebase import settled_clock
from bci_online.sources.arrivals import arrivals, clock_jumps
from bci_online.sources.files.spans import DROPOUT, SKIP, Annotation

_LONGEST_FILL_SECONDS = 60.0
_RESTART_SECONDS = 1.0  # A longer pause starts the filter afresh.


class Grid:
    """The place of each of a recording's samples, by the engine's time base, with room for those lost.

    Attributes
    ----------
    rows
        The row of each sample.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording, self._rate = recording, recording.layout.rate
        self._times, flags = _timed(recording.stamps, self._rate)
        self._jumps = np.flatnonzero(flags & JUMP)
        steps = np.diff(self._times, prepend=self._times[0])
        least = np.where(flags & RESTART, _RESTART_SECONDS + 2 / self._rate, 0)
        seconds = np.clip(steps, least, _LONGEST_FILL_SECONDS)
        strides = np.where(flags & (GAP | RESTART), np.rint(seconds * self._rate), 1).astype(int)
        strides = np.maximum(strides, np.where(flags & GAP, 2, 1))
        self.rows = np.cumsum(strides) - strides[0]

    def filled(self, values: np.ndarray) -> np.ndarray:
        """Return one column on the grid. A straight line across each dropout upsets a filter least."""
        if self.rows[-1] < len(values):
            return values
        filled = np.interp(np.arange(self.rows[-1] + 1), self.rows, np.nan_to_num(values))
        filled[self.rows] = values
        return filled

    def held(self, codes: np.ndarray, offset: float) -> np.ndarray:
        """Return a column of codes on the grid, `offset` later like their markers. Dropouts hold them."""
        places = np.arange(self.rows[-1] + 1) - round(offset * self._rate)
        return np.asarray(codes[np.maximum(np.searchsorted(self.rows, places, "right") - 1, 0)])

    def onsets(self, offset: float) -> np.ndarray:
        """Return each marker's seconds on the grid, `offset` later. It is NaN outside the recording."""
        recording, edges = self._recording, [0, *self._jumps.tolist(), len(self.rows)]
        times = np.array([marker.time + offset for marker in recording.markers], float)
        segments = np.searchsorted(self._jumps, arrivals(recording, clock_jumps(recording)), "right")
        places = np.full(len(times), np.nan)
        for segment in np.unique(segments):
            rows, chosen = slice(*edges[segment : segment + 2]), segments == segment
            own, half = np.maximum.accumulate(self._times[rows]), 0.5 / self._rate
            inside = (times[chosen] >= own[0] - half) & (times[chosen] <= own[-1] + half)
            places[chosen] = np.where(inside, np.interp(times[chosen], own, self.rows[rows]), np.nan)
        return places / self._rate

    def bad_spans(self) -> list[Annotation]:
        """Return the dropouts, the joins and what the user excluded, as MNE names them."""
        before = np.flatnonzero(np.diff(self.rows) > 1)
        found = [(self.rows[n] + 1.0, float(self.rows[n + 1]), DROPOUT) for n in before]
        rows = np.append(self.rows, self.rows[-1] + 1)
        for span in self._recording.spans:
            start, stop = np.interp([span.start, span.stop], np.arange(len(rows)), rows).tolist()
            if span.status == "excluded":
                found.append((start, stop, span.reason))
            else:
                names = [SKIP] if stop > start else ["BAD boundary", "EDGE boundary"]
                found += [(start, stop, name) for name in names]
        spans = dict.fromkeys(found)
        return [
            Annotation(start / self._rate, (stop - start) / self._rate, text) for start, stop, text in spans
        ]


def _timed(stamps: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's corrected time, and its flags."""
    if (clock := settled_clock(stamps, rate)) is None:
        return stamps, np.zeros(len(stamps), np.uint8)
    return clock.times[:-1], clock.flags[:-1]
