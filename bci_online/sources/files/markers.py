"""Joins a file's own markers with those of its trigger channels."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from heapq import merge

import numpy as np

from bci_online.core.layout import Layout
from bci_online.core.markers import Marker, marker_key
from bci_online.core.recording import Recording
from bci_online.core.settings import EegSettings, SessionSettings
from bci_online.engine.timebase import sample_times
from bci_online.sources.channels import is_trigger_name
from bci_online.sources.files.states import state_markers
from bci_online.sources.programs import BCI2000, recognise
from bci_online.sources.triggers import SAME_EVENT_SECONDS, Triggers

_ROWS_AT_ONCE = 2**14


def with_triggers(recording: Recording, settings: SessionSettings) -> Recording:
    """Add the events of the trigger channels, or of BCI2000's states if they are channels."""
    layout, samples = active_triggers(recording.layout, recording.samples, settings.eeg), recording.samples
    if layout.trigger is None:
        return recording
    times, notes = sample_times(recording.stamps, layout.rate), list(recording.warnings)
    if recognise(layout.labels) is BCI2000 and not settings.eeg.trigger:
        others = (column for column in range(len(layout.labels)) if column not in layout.eeg)
        states = {layout.labels[c]: np.rint(np.nan_to_num(samples[:, c])).astype(np.int32) for c in others}
        grid = settings.selection and settings.selection.shape  # Such a file does not say what it was.
        events = state_markers(states, times, [grid] if grid else [], notes)
    else:
        events = column_markers(layout, samples, times, notes)
    markers = joined(recording.markers, events)
    return replace(recording, layout=layout, markers=markers, warnings=tuple(notes))


def active_triggers(layout: Layout, samples: np.ndarray, settings: EegSettings) -> Layout:
    """Of the columns that are named like a trigger, keep those that hold any codes."""
    if settings.trigger or layout.trigger is None:
        return layout
    named = [c for c, label in enumerate(layout.labels) if c not in layout.eeg and is_trigger_name(label)]
    active = [c for c in dict.fromkeys((*layout.triggers, *named)) if holds_codes(samples[:, c])]
    return replace(layout, trigger=next(iter(active), layout.trigger), further=tuple(active[1:]))


def holds_codes(values: np.ndarray) -> bool:
    """Tell whether a column ever changes, and holds something other than Unix times."""
    known = values[np.isfinite(values)]
    return len(known) > 0 and known.min() < known.max() < 1e9


def trigger_markers(layout: Layout, samples: np.ndarray, stamps: np.ndarray) -> list[Marker]:
    """Return the markers that a live session would find in the trigger channels."""
    if layout.trigger is None:
        return []
    return column_markers(layout, samples, sample_times(stamps, layout.rate), [])


def column_markers(
    layout: Layout, samples: np.ndarray, times: np.ndarray, notes: list[str], starts_idle: bool = False
) -> list[Marker]:
    """Return the markers in whole columns of codes. `times` are those of `sample_times`."""
    triggers, events = Triggers(layout, starts_idle), []
    for start in range(0, len(samples), _ROWS_AT_ONCE):
        stop = start + _ROWS_AT_ONCE
        events += triggers.feed(samples[start:stop], last=stop >= len(samples))
    notes += triggers.warnings() if events else []
    events.sort(key=lambda event: event.time)
    return [event._replace(time=float(times[int(event.time)])) for event in events]


def joined(markers: Sequence[Marker], triggers: Sequence[Marker]) -> list[Marker]:
    """Interleave two lists by time, each keeping its order. An event in both has the fields of both."""
    twins = _twins(triggers, markers)
    added = {twin: triggers[index].fields for index, twin in twins.items()}
    own = (m._replace(fields={**added[n], **m.fields}) if n in added else m for n, m in enumerate(markers))
    rest = (marker for index, marker in enumerate(triggers) if index not in twins)
    return list(merge(own, rest, key=lambda marker: marker.time))


def without(markers: Sequence[Marker], others: Sequence[Marker]) -> list[Marker]:
    """Return `markers` less one for each of `others` that has its text and nearly its time."""
    twins = _twins(markers, others)
    return [marker for index, marker in enumerate(markers) if index not in twins]


def _twins(markers: Sequence[Marker], others: Sequence[Marker]) -> dict[int, int]:
    """Return, by index, the one of `others` that has each marker's text and nearly its time."""
    places, twins = defaultdict(list), {}
    for time, index in sorted((other.time, index) for index, other in enumerate(others if markers else ())):
        places[marker_key(others[index].text)].append((time, index))
    for index, marker in enumerate(markers if others else ()):
        alike = places[marker_key(marker.text)]
        place = bisect_left(alike, (marker.time - SAME_EVENT_SECONDS, 0))
        if place < len(alike) and alike[place][0] <= marker.time + SAME_EVENT_SECONDS:
            twins[index] = alike.pop(place)[1]
    return twins
