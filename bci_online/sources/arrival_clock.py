"""Times samples by their arrival. One can come late but never early, so the earliest arrivals count."""

import math
from collections import deque
from statistics import median

import numpy as np

Chunk = tuple[np.ndarray, np.ndarray]

STEP_SECONDS = 0.025  # The earliest arrivals move by less than this unless something has happened.
_HOLD_SECONDS = 0.4  # Shorter than the time base's own wait after a gap, so no result comes later for it.
_BLOCK_SECONDS = 1.0
_LEVEL_BLOCKS = 4
_DRIFT_BLOCKS = 60
_SLEW = 0.002  # Seconds a second, which the time base takes for drift.


class ArrivalClock:
    """Turns the places of samples in a stream into smooth times, on the clock of their arrivals.

    A place is in seconds at the declared rate, and leaves room for the samples that are said to be lost.

    Parameters
    ----------
    trust
        Samples that come less than this much later than a loss explains are late, and no more were lost.
    delay
        How long the quickest sample takes to arrive.
    """

    def __init__(self, trust: float = STEP_SECONDS, delay: float = 0.0) -> None:
        self._trust, self._delay = trust, delay
        self._place = self._offset = math.nan  # The last sample's place, and its time less that.
        self._drift = 0.0
        self._drifts: deque[float] = deque(maxlen=_DRIFT_BLOCKS)
        self._earliest: deque[tuple[float, float]] = deque(maxlen=_LEVEL_BLOCKS + 1)  # Places and offsets.
        self._block_end = -math.inf
        self._held: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, samples: np.ndarray, places: np.ndarray, arrivals: np.ndarray, broken: bool) -> list[Chunk]:
        """Take samples with no loss between them, and return those whose times are known.

        `broken` says that samples may have been lost before these. They then wait for a few more arrivals.
        """
        offsets = arrivals - self._delay - places
        ready = self._release() if broken else []
        if broken or self._held or math.isnan(self._offset):
            self._held.append((samples.copy(), places, offsets))
            _, first_places, first_offsets = self._held[0]
            waited = places[-1] + offsets[-1] - first_places[0] - first_offsets[0]
            return ready + self._release() if waited >= _HOLD_SECONDS else ready
        self._note(places, offsets)
        return [(samples, self._times(places))]

    def _release(self) -> list[Chunk]:
        """Settle where the held samples lie: where their places say, unless their arrivals rule that out."""
        held, self._held = self._held, []
        if not held:
            return []
        places, offsets = (np.concatenate([chunk[part] for chunk in held]) for part in (1, 2))
        found = float((offsets - self._drift * (places - places[0])).min())
        expected = self._offset + self._drift * (places[0] - self._place)
        if -STEP_SECONDS < found - expected < self._trust:
            found = expected
        else:
            self._earliest.clear()
        self._place, self._offset = float(places[0]), found
        self._note(places, offsets)
        return [(samples, self._times(theirs)) for samples, theirs, _ in held]

    def _note(self, places: np.ndarray, offsets: np.ndarray) -> None:
        """Keep the earliest arrival of each block, and learn from those how far the true rate is off."""
        best, earliest = int(offsets.argmin()), self._earliest
        found = float(places[best]), float(offsets[best])
        if earliest and places[0] < self._block_end:
            earliest[-1] = min(earliest[-1], found, key=lambda point: point[1])
            return
        if len(earliest) > 2 and (span := earliest[-1][0] - earliest[-3][0]) > 0:
            self._drifts.append((earliest[-1][1] - earliest[-3][1]) / span)
            self._drift = median(
                [*self._drifts, 0.0, 0.0, 0.0]
            )  # The declared rate holds until it is outvoted.
        earliest.append(found)
        self._block_end = places[0] + _BLOCK_SECONDS

    def _times(self, places: np.ndarray) -> np.ndarray:
        level = min(offset + self._drift * (self._place - place) for place, offset in self._earliest)
        error, elapsed = level - self._offset, places - self._place
        if error < -STEP_SECONDS or (error > STEP_SECONDS and len(self._earliest) > _LEVEL_BLOCKS):
            self._offset, error = level, 0.0
        offsets = self._offset + self._drift * elapsed + np.clip(error, -_SLEW * elapsed, _SLEW * elapsed)
        self._place, self._offset = float(places[-1]), float(offsets[-1])
        return places + offsets


def unbroken(breaks: np.ndarray) -> list[tuple[slice, bool]]:
    """Cut a chunk before each sample that `breaks` marks. Return the pieces, and whether each follows one."""
    starts = [0, *(np.flatnonzero(breaks[1:]) + 1).tolist()]
    return [(slice(a, b), bool(breaks[a])) for a, b in zip(starts, [*starts[1:], len(breaks)], strict=True)]
