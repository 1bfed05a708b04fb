"""Finds, among a file's annotations, where time is not continuous and what the user marked as bad."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bci_online.core.markers import marker_key
from bci_online.core.recording import Recording, Span

# MNE's joins, EEGLAB's (which ERPLAB numbers -99), BrainVision's, and GDF's code for a new segment.
_JOIN = re.compile(r"((bad|edge)_?)?boundary|edge|-99|newsegment(/.*)?|32766")
SKIP = "BAD_ACQ_SKIP"  # MNE's name for samples that were never recorded, and that it fills in.
DROPOUT = "BAD_dropout"  # Ours for lost samples that `read` and `export` fill in.


class Annotation(NamedTuple):
    """An event with a length, in seconds on the clock of the stamps."""

    onset: float
    duration: float
    text: str
    fields: Mapping[str, str] = {}


def annotated_spans(annotations: Sequence[Annotation], stamps: np.ndarray) -> tuple[Span, ...]:
    """Return the joins and skips as gaps, and any other annotation that starts with ``BAD`` as excluded."""
    keys = {text: marker_key(text) for text in {annotation.text for annotation in annotations}}
    keys = {text: key for text, key in keys.items() if key.startswith("bad") or _JOIN.fullmatch(key)}
    keyed = [(annotation, keys[annotation.text]) for annotation in annotations if annotation.text in keys]
    if not keyed or len(stamps) < 2:
        return ()
    # One more sample at each end lets a span lie outside the recording.
    times = np.r_[2 * stamps[0] - stamps[1], np.maximum.accumulate(stamps), 2 * stamps[-1] - stamps[-2]]
    rows, spans = np.arange(-1.0, len(stamps) + 1), []
    for (onset, duration, text, _), key in keyed:
        start, stop = np.interp([onset, onset + (duration if duration > 0 else 0)], times, rows).tolist()
        if key == SKIP.casefold() or text == DROPOUT:
            spans.append(Span(_row(start), _row(stop), "gap", text))
        elif _JOIN.fullmatch(key):  # EEGLAB's duration is that of the samples that were cut out.
            spans.append(Span(_row(start), _row(start), "gap", text))
        else:
            spans.append(Span(round(start, 2), round(stop, 2), "excluded", text))
    return tuple(span for span in dict.fromkeys(spans) if span.stop > 0 and span.start < len(stamps))


def without_dropouts(recording: Recording) -> Recording:
    """Take out the samples that we once filled in, so that the engine meets each gap as it first did."""
    dropouts = [span for span in recording.spans if span.reason == DROPOUT and span.stop > span.start]
    kept = np.ones(len(recording.stamps), bool)
    for span in dropouts:
        kept[max(0, int(span.start)) : int(span.stop)] = False
    if not dropouts or not kept.any():
        return recording
    rows, spans = np.r_[0, np.cumsum(kept)], []
    for span in (span for span in recording.spans if span.reason != DROPOUT):
        start, stop = np.interp([span.start, span.stop], np.arange(len(rows)), rows).tolist()
        spans.append(span._replace(start=start, stop=stop))
    return replace(
        recording, samples=recording.samples[kept], stamps=recording.stamps[kept], spans=tuple(spans)
    )


def joins(rows: Iterable[int], reason: str) -> tuple[Span, ...]:
    """Return a gap before each of these samples."""
    return tuple(Span(int(row), int(row), "gap", reason) for row in rows)


def _row(place: float) -> int:
    """Return the first sample at or after `place`. EEGLAB puts a boundary midway, and FIF rounds times."""
    return math.ceil(place - 0.4)
