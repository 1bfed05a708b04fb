"""Works out when a recording's markers would have arrived among its samples."""

import numpy as np

from bci_online.core.limits import JUMP_SECONDS
from bci_online.core.recording import Recording


def steadied(stamps: np.ndarray) -> np.ndarray:
    """Return the median of each stamp and its neighbours, so that one wild stamp misleads nobody."""
    padded = np.pad(stamps, 1, "edge")
    low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    return np.clip(stamps, low, high)


def clock_jumps(recording: Recording) -> np.ndarray:
    """Return the samples at which the clock jumps back and stays back."""
    stamps, rate = recording.stamps, recording.layout.rate
    found = np.flatnonzero(np.diff(stamps) < -JUMP_SECONDS) + 1
    half = round(rate / 2)
    before, after = np.maximum(found - half, 0), np.minimum(found + half, len(stamps) - 1)
    return found[stamps[after] - stamps[before] - (after - before) / rate < -JUMP_SECONDS]


def arrivals(recording: Recording, jumps: np.ndarray) -> np.ndarray:
    """Return the sample before which each marker comes. Where the stamps jump back, so do the markers."""
    times = np.array([marker.time for marker in recording.markers], float)
    clocks = [np.fmax.accumulate(steadied(part)) for part in np.split(recording.stamps, jumps)]
    segments, segment = np.zeros(len(times), int), 0
    for index, time in enumerate(times if len(jumps) else ()):
        stepped_back = index > 0 and time < times[index - 1] - JUMP_SECONDS
        while segment < len(jumps) and (time > clocks[segment][-1] or stepped_back):
            segment, stepped_back = segment + 1, False
        segments[index] = segment
    rows = np.zeros(len(times), int)
    for segment, (start, clock) in enumerate(zip([0, *jumps.tolist()], clocks, strict=True)):
        chosen = segments == segment
        rows[chosen] = start + np.maximum(np.searchsorted(clock, times[chosen], "right") - 1, segment > 0)
    return rows
