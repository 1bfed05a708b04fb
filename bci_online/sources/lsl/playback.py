"""Plays a recording into LSL."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pylsl

from bci_online.core.errors import RefusalError
from bci_online.core.limits import JUMP_SECONDS
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.sources.arrivals import arrivals, clock_jumps, steadied
from bci_online.sources.files.markers import trigger_markers, without
from bci_online.sources.lsl.outlets import Outlets

_CHUNK_SECONDS = 0.02
_LONGEST_PAUSE_SECONDS = 60.0
_SPAN_PAUSE_SECONDS = 1.1


class Step(NamedTuple):
    """Markers to send, and then rows of samples, when the recording has played for `due` seconds."""

    due: float
    markers: list[Marker]
    rows: slice


def for_sending(recording: Recording) -> Recording:
    """Return the recording such that a receiver, which decodes the trigger channel, sees each event once.

    The trigger channel's events leave the markers. If it has events that the markers lack, as when an
    events file replaced them, the markers stay and the channel is no longer declared a trigger.
    A stream cannot declare a span, so each becomes a gap in the stamps.
    """
    recording = _with_spans_as_gaps(recording)
    layout = recording.layout
    triggers = trigger_markers(layout, recording.samples, recording.stamps)
    rest = without(recording.markers, triggers)
    if len(rest) + len(triggers) == len(recording.markers):
        return replace(recording, markers=rest)
    return replace(recording, layout=replace(layout, trigger=None))


def _with_spans_as_gaps(recording: Recording) -> Recording:
    """Withhold the samples of each span, and lengthen it to a pause after which a filter starts afresh."""
    if not recording.spans:
        return recording
    kept, pauses = np.ones(len(recording.stamps), bool), np.zeros(len(recording.stamps) + 1)
    for span in recording.spans:
        start, stop = (min(max(math.ceil(edge), 0), len(kept)) for edge in (span.start, span.stop))
        kept[start:stop], pauses[stop] = False, _SPAN_PAUSE_SECONDS
    if not kept.any():
        raise RefusalError(f"All of {recording.name} is marked as bad. Remove some of its BAD annotations.")
    delays = np.cumsum(pauses)[:-1]
    times = [marker.time + 0.5 / recording.layout.rate for marker in recording.markers]
    rows = np.maximum(np.searchsorted(np.maximum.accumulate(recording.stamps), times) - 1, 0)
    markers = [
        m._replace(time=m.time + delay)
        for m, delay in zip(recording.markers, delays[rows].tolist(), strict=True)
    ]
    stamps = (recording.stamps + delays)[kept]
    return replace(recording, samples=recording.samples[kept], stamps=stamps, markers=markers, spans=())


def steps(recording: Recording, chunk_seconds: float) -> Iterator[Step]:
    """Cut a recording into chunks, each with the markers that fall in it, in their order."""
    n_samples, markers = len(recording.stamps), recording.markers
    size = max(1, round(min(chunk_seconds * recording.layout.rate, n_samples)))
    stamps = steadied(recording.stamps)
    intervals = np.diff(stamps, prepend=stamps[0])
    jumps = intervals < -JUMP_SECONDS
    due = np.cumsum(np.where(jumps, 0, np.minimum(intervals, _LONGEST_PAUSE_SECONDS)))
    rows = np.minimum(arrivals(recording, clock_jumps(recording)), n_samples - 1)
    rows = np.minimum.accumulate(rows[::-1])[::-1]  # Markers keep their order.
    n_sent = 0
    for start in range(0, n_samples, size):
        stop = min(start + size, n_samples)
        n_due = int(np.searchsorted(rows, stop))
        yield Step(float(due[stop - 1]), markers[n_sent:n_due], slice(start, stop))
        n_sent = n_due


def play(recording: Recording, outlets: Outlets, speed: float = 1.0) -> None:
    """Send a recording, stamped as if it began now. `speed` changes the pace and not the stamps."""
    start, first = pylsl.local_clock(), recording.stamps[0]
    for step in steps(recording, _CHUNK_SECONDS * min(max(speed, 1), 10)):
        time.sleep(max(0.0, start + step.due / speed - pylsl.local_clock()))
        for marker in step.markers:
            outlets.push_marker(marker.text, start + (marker.time - first), marker.fields)
        outlets.push_samples(recording.samples[step.rows], start + (recording.stamps[step.rows] - first))
