"""Joins a file's own markers with those of its trigger channel."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from heapq import merge

import numpy as np

from bci_online.core.layout import Layout
from bci_online.core.markers import Marker, marker_key
from bci_online.sources.triggers import TriggerDecoder


def trigger_markers(
    layout: Layout, samples: np.ndarray, stamps: np.ndarray, starts_idle: bool = False
) -> list[Marker]:
    """Return the markers in the trigger channel, if there is one."""
    if layout.trigger is None:
        return []
    return TriggerDecoder(starts_idle).feed(samples[:, layout.trigger], stamps)


def joined(markers: Sequence[Marker], triggers: Sequence[Marker], rate: float) -> list[Marker]:
    """Interleave two lists by time, each keeping its order. An event that both hold counts once."""
    return list(merge(markers, without(triggers, markers, rate), key=lambda marker: marker.time))


def without(markers: Sequence[Marker], others: Sequence[Marker], rate: float) -> list[Marker]:
    """Return `markers` less one for each of `others` that has its text and lies within a sample of it."""
    times = defaultdict(list)
    for other in sorted(others, key=lambda marker: marker.time):
        times[marker_key(other.text)].append(other.time)
    tolerance, kept = 1.01 / rate if rate > 0 else 0.0, []
    for marker in markers:
        alike = times[marker_key(marker.text)]
        index = bisect_left(alike, marker.time - tolerance)
        if index < len(alike) and alike[index] <= marker.time + tolerance:
            del alike[index]
        else:
            kept.append(marker)
    return kept
