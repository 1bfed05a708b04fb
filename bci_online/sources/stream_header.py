"""Reads an LSL stream's header and its markers, in the same way live and from an XDF file."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

from bci_online.core import limits
from bci_online.sources.programs import matches
from bci_online.sources.text import marker_text

_CONTROL = re.compile(r"&#0?[0-8];|&#(?:1[124-9]|2[0-9]|3[01]);|[\x00-\x08\x0b\x0c\x0e-\x1f]")
_MARKER_TYPES = ("event", "events", "trigger", "triggers", "stim", "stimulations")
# The names of the column that holds the marker, from the surest to the least sure.
_VALUE_NAMES = (r"(marker|event|trigger|stim(ulus)?)?(value(int)?|code)", r"markers?|events?|trig(gers?)?")
_TIME_NAMES = r".*(time|stamp|date|onset|latency|duration).*|.*(index|counter)|trial(number)?"
_HELD_SECONDS = 0.04  # Longer than the jitter between samples, and shorter than any pace of stimuli.


class ColumnTexts(NamedTuple):
    """What a header says of each column, as far as it goes."""

    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]


def parse_header(text: str) -> ElementTree.Element:
    """Parse a header. liblsl lets a sender put any tag under ``desc``, so a broken one is left out."""
    text = _CONTROL.sub(" ", text)
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError:
        return ElementTree.fromstring(text.partition("<desc")[0] + "</info>")


def column_texts(header: ElementTree.Element) -> ColumnTexts:
    """Return the labels, types and units, under any of the tags that senders use for them."""
    channels = [
        {node.tag.casefold(): (node.text or "").strip() for node in channel}
        for channel in header.iterfind("desc/channels/channel")
    ]
    return ColumnTexts(
        labels=tuple(tags.get("label") or tags.get("name", "") for tags in channels),
        types=tuple(tags.get("type", "") for tags in channels),
        units=tuple(tags.get("unit") or tags.get("units", "") for tags in channels),
    )


def is_marker_type(stream_type: str) -> bool:
    """Tell whether a stream's type is one that senders give to markers."""
    kind = stream_type.strip().casefold()
    return "marker" in kind or kind in _MARKER_TYPES


class MarkerColumn:
    """Picks the marker from a sample of several columns: by name, or else the first that is no time."""

    def __init__(self, labels: Sequence[str], n_columns: int) -> None:
        names = dict(enumerate(labels[:n_columns]))
        named = [c for pattern in _VALUE_NAMES for c, label in names.items() if matches(pattern, label)]
        others = [c for c in range(n_columns) if not matches(_TIME_NAMES, names.get(c, ""))]
        self._candidates = named[:1] or others or [0]

    def text(self, sample: Sequence[Any], stamp: float) -> str:
        """Return a sample's marker. A column that has once held a time is not considered again."""
        if len(self._candidates) > 1:
            timeless = [c for c in self._candidates if not _is_time(marker_text(sample[c]), stamp)]
            self._candidates = timeless or self._candidates
        return marker_text(sample[self._candidates[0]])


class HeldMarkers:
    """Finds the repeats in a marker stream that is sampled as EEG is, and holds each code for a while."""

    def __init__(self, rate: float) -> None:
        self._is_sampled = rate >= limits.MIN_RATE
        self._text, self._stamp = "", -math.inf

    def repeats(self, text: str, stamp: float) -> bool:
        """Tell whether the next sample only holds the last one. Some senders of events declare a rate too."""
        held = self._is_sampled and text == self._text and abs(stamp - self._stamp) < _HELD_SECONDS
        self._text, self._stamp = text, stamp
        return held


def _is_time(text: str, stamp: float) -> bool:
    """Tell whether a cell has a fraction, is as large as Unix time, or repeats the sample's stamp."""
    try:
        value = float(text)
    except ValueError:
        return bool(re.search(r"\d:\d\d:\d\d", text))
    return value % 1 > 0 or value > 1e9 or (stamp > 300 and abs(value - stamp) < 0.01)
