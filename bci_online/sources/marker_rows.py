"""Turns the samples of an LSL marker stream into events, in the same way live and from an XDF file."""

import math
import re
from collections.abc import Sequence
from typing import Any

from bci_online.core import limits
from bci_online.core.fields import fields_of
from bci_online.core.markers import ZERO_BASED_STREAM_TYPE, Marker
from bci_online.sources.programs import matches
from bci_online.sources.text import marker_text

# The names of the column that holds the marker, from the surest to the least sure.
_VALUE_NAMES = (r"(marker|event|trigger|stim(ulus)?)?(value(int)?|code)", r"markers?|events?|trig(gers?)?")
_TIME_NAMES = r".*(time|stamp|date|onset|latency|duration).*|.*(index|counter)|trial(number)?"
_HELD_SECONDS = 0.04  # Longer than the jitter between samples, and shorter than any pace of stimuli.


class MarkerRows:
    """Makes each column a field. The text is in a column named so, or else the first that is no time."""

    def __init__(self, labels: Sequence[str], n_columns: int, stream_type: str, rate: float) -> None:
        self._labels = labels[:n_columns]
        names = dict(enumerate(self._labels))
        named = [c for pattern in _VALUE_NAMES for c, label in names.items() if matches(pattern, label)]
        self._timeless = [c for c in range(n_columns) if not matches(_TIME_NAMES, names.get(c, ""))]
        self._named = named[:1]
        self._zero_based = stream_type == ZERO_BASED_STREAM_TYPE
        self._is_one_hot = stream_type.strip().casefold() == "annotations" and len(names) == n_columns
        self._is_sampled = rate >= limits.MIN_RATE
        self._last: tuple[list[str], float] = [], -math.inf

    def look_at(self, sample: Sequence[Any], stamp: float) -> None:
        """Note which columns hold times. One that once has is not considered again."""
        if len(self._timeless) > 1:
            timeless = [c for c in self._timeless if not _is_time(marker_text(sample[c]), stamp)]
            self._timeless = timeless or self._timeless

    def markers(self, sample: Sequence[Any], stamp: float) -> list[Marker]:
        """Return the next sample's events, at its stamp."""
        cells = [marker_text(value) for value in sample]
        if self._is_one_hot and not isinstance(sample[0], str | bytes):  # mne-lsl's player sends these.
            return [
                Marker(stamp, name) for name, cell in zip(self._labels, cells, strict=True) if cell != "0"
            ]
        self.look_at(sample, stamp)
        column = (self._named or self._timeless or [0])[0]
        if self._is_sampled and self._only_holds([cells[c] for c in (column, *self._timeless)], stamp):
            return []
        fields = fields_of(self._labels, cells) if len(cells) > 1 or any(self._labels) else {}
        return [Marker(stamp, cells[column], self._zero_based, fields=fields)]

    def _only_holds(self, cells: list[str], stamp: float) -> bool:
        """Tell whether a stream that is sampled as EEG is only holds its codes, or comes to rest at 0.

        Some senders of single events declare a rate too, so the stamps must bear it out.
        """
        (before, then), self._last = self._last, (cells, stamp)
        return abs(stamp - then) < _HELD_SECONDS and (cells == before or set(cells) == {"0"})


def _is_time(text: str, stamp: float) -> bool:
    """Tell whether a cell has a fraction, is as large as Unix time, or repeats the sample's stamp."""
    try:
        value = float(text)
    except ValueError:
        return bool(re.fullmatch(r"[^{]{0,40}\d:\d\d:\d\d.{0,40}", text))
    return value % 1 > 0 or value > 1e9 or (stamp > 300 and abs(value - stamp) < 0.01)
