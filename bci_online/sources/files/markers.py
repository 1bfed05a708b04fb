"""Joins a file's own markers with those of its trigger channel."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from heapq import merge

import numpy as np

from bci_online.core.layout import Layout
from bci_online.core.markers import Marker, marker_key, parse_marker
from bci_online.core.settings import EegSettings
from bci_online.engine.timebase import sample_times
from bci_online.sources.channels import is_trigger_name
from bci_online.sources.triggers import SAME_EVENT_SECONDS, TriggerDecoder


def active_trigger(layout: Layout, samples: np.ndarray, settings: EegSettings) -> Layout:
    """Of several columns that are named like a trigger, take the first that holds any codes."""
    if settings.trigger or layout.trigger is None:
        return layout
    named = [c for c, label in enumerate(layout.labels) if c not in layout.eeg and is_trigger_name(label)]
    active = (column for column in (layout.trigger, *named) if _holds_codes(samples[:, column]))
    return replace(layout, trigger=next(active, layout.trigger))


def _holds_codes(values: np.ndarray) -> bool:
    """Tell whether a column ever changes, and holds something other than Unix times."""
    known = values[np.isfinite(values)]
    return len(known) > 0 and known.min() < known.max() < 1e9


def trigger_markers(layout: Layout, samples: np.ndarray, stamps: np.ndarray) -> list[Marker]:
    """Return the markers in the trigger channel, if there is one."""
    if layout.trigger is None:
        return []
    return column_markers(samples[:, layout.trigger], sample_times(stamps, layout.rate), layout.rate)


def column_markers(
    values: np.ndarray, times: np.ndarray, rate: float, starts_idle: bool = False
) -> list[Marker]:
    """Return the markers in a whole column of codes. `times` are those of `sample_times`."""
    decoder = TriggerDecoder(starts_idle, rate)
    return decoder.feed(values, times) + decoder.finish()


def with_further_columns(
    markers: list[Marker], layout: Layout, samples: np.ndarray, times: np.ndarray
) -> list[Marker]:
    """Add the events of a table's other marker columns. Those that come with a marker only describe it.

    An event is called by its column's name if its code is already in use. In a table with no other markers,
    columns called ``target`` and the like give their names. Beside others, they may say what was cued.
    """
    has_markers = bool(markers)
    for column, label in enumerate(layout.labels):
        is_named = not has_markers and parse_marker(label) is not None
        is_further = column != layout.trigger and column not in layout.eeg and is_trigger_name(label)
        if not (is_named or is_further) or not _holds_codes(samples[:, column]):
            continue
        events = column_markers(samples[:, column], times, layout.rate, starts_idle=True)
        if len(events) >= len(samples) / 4:  # It holds a signal.
            continue
        known = np.sort([marker.time for marker in markers])
        taken = {marker_key(marker.text) for marker in markers}
        own = [event for event in events if not _is_near(known, event.time)]
        if is_named or taken.intersection(marker_key(event.text) for event in own):
            own = [event._replace(text=label) for event in own]
        markers = joined(markers, own)
    return markers


def _is_near(times: np.ndarray, time: float) -> bool:
    first, end = np.searchsorted(times, [time - SAME_EVENT_SECONDS, time + SAME_EVENT_SECONDS])
    return bool(end > first)


def joined(markers: Sequence[Marker], triggers: Sequence[Marker]) -> list[Marker]:
    """Interleave two lists by time, each keeping its order. An event that both hold counts once."""
    return list(merge(markers, without(triggers, markers), key=lambda marker: marker.time))


def without(markers: Sequence[Marker], others: Sequence[Marker]) -> list[Marker]:
    """Return `markers` less one for each of `others` that has its text and nearly its time."""
    times = defaultdict(list)
    for other in sorted(others, key=lambda marker: marker.time):
        times[marker_key(other.text)].append(other.time)
    kept = []
    for marker in markers:
        alike = times[marker_key(marker.text)]
        index = bisect_left(alike, marker.time - SAME_EVENT_SECONDS)
        if index < len(alike) and alike[index] <= marker.time + SAME_EVENT_SECONDS:
            del alike[index]
        else:
            kept.append(marker)
    return kept
