"""Finds the events in the marker columns of a table that has a row for each sample."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bci_online.core.fields import fields_of
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker, marker_key, parse_marker
from bci_online.sources.files.delimited import Table
from bci_online.sources.files.markers import column_markers, holds_codes, joined
from bci_online.sources.files.numbers import MISSING
from bci_online.sources.programs import Program, matches
from bci_online.sources.triggers import SAME_EVENT_SECONDS

IDLE = (*MISSING, "0", "0.0", "-1")


class Rows(NamedTuple):
    """The time of each of a table's rows, and whether it holds a sample or only a marker."""

    times: np.ndarray
    is_sample: np.ndarray


def is_event_row(table: Table, signals: list[int], is_marker: Callable[[str], bool]) -> np.ndarray:
    """Tell for each row whether it holds a marker and no sample."""
    empty = np.isnan(table.values[:, signals[0]]) if signals else np.zeros(len(table.values), bool)
    empty[empty] = np.isnan(table.values[empty][:, signals]).all(axis=1)
    marked = np.zeros(len(empty), bool)
    for column in (c for c, name in enumerate(table.names) if is_marker(name)):
        marked |= _is_marked(table, column) if column in table.texts else table.values[:, column] > 0
    return empty & marked & ~empty.all()


def coded_markers(table: Table, column: int, layout: Layout, samples: np.ndarray, rows: Rows) -> list[Marker]:
    """Return the markers of the main column of codes, which is `column` of the table."""
    markers = _codes_in(layout.trigger, layout, samples, rows.times[rows.is_sample], table.warnings)
    codes, name = np.nan_to_num(table.values[:, column]), table.names[column]
    own = (
        (float(rows.times[row]), f"{codes[row]:.10g}")
        for row in np.flatnonzero(~rows.is_sample & (codes != 0))
    )
    return joined(
        markers, [Marker(time, text, fields={name: text}, source=_source(name)) for time, text in own]
    )


def worded_markers(table: Table, column: int, rows: Rows, program: Program) -> list[Marker]:
    """Return the markers wherever a column's text changes to something that is not idle."""
    texts, indices, name = table.texts[column], table.values[:, column].astype(int), table.names[column]
    dates = next((c for c in table.texts if matches(program.marker_times, table.names[c])), None)
    is_new = (np.diff(indices, prepend=-1) != 0) | ~rows.is_sample | (dates is not None)
    markers: list[Marker] = []
    for row in np.flatnonzero(is_new & _is_marked(table, column)):
        codes = _codes(texts[indices[row]])
        exact = [] if dates is None else _marker_times(table.texts[dates][int(table.values[row, dates])])
        times = exact if len(exact) == len(codes) else [float(rows.times[row])] * len(codes)
        pairs = zip(times, codes, strict=True)
        markers += (Marker(time, code, fields={name: code}, source=_source(name)) for time, code in pairs)
    return markers


def with_further_columns(
    markers: list[Marker], layout: Layout, samples: np.ndarray, times: np.ndarray
) -> list[Marker]:
    """Add the events of a table's other marker columns. Those that come with a marker are its fields.

    An event is called by its column's name if its code is already in use. In a table with no other markers,
    columns called ``target`` and the like give their names. Beside others, they may say what was cued.
    """
    has_markers = bool(markers)
    for column, label in enumerate(layout.labels):
        is_named = not has_markers and parse_marker(label) is not None
        if not (is_named or column in layout.further) or not holds_codes(samples[:, column]):
            continue
        events = _codes_in(column, layout, samples, times, [])
        if len(events) >= len(samples) / 4:  # It holds a signal.
            continue
        markers, own = _described(markers, events)
        taken = {marker_key(marker.text) for marker in markers}
        if is_named or taken.intersection(marker_key(event.text) for event in own):
            own = [event._replace(text=label) for event in own]
        markers = joined(markers, own)
    return markers


def with_remarks(markers: list[Marker], table: Table, columns: list[int], rows: Rows) -> list[Marker]:
    """Give each marker, as fields, what these columns of text hold in its row."""
    if not (columns and markers):
        return markers
    order = np.argsort(rows.times, kind="stable")
    places = np.searchsorted(rows.times, [marker.time for marker in markers], sorter=order)
    names, described = [table.names[column] for column in columns], []
    for marker, row in zip(markers, order[np.minimum(places, len(order) - 1)], strict=True):
        cells = fields_of(names, (table.texts[c][int(table.values[row, c])] for c in columns))
        described.append(marker._replace(fields={**cells, **marker.fields}))
    return described


def _described(markers: list[Marker], events: list[Marker]) -> tuple[list[Marker], list[Marker]]:
    """Return the markers with the fields of the events that come with them, and the other events."""
    times, markers, own = np.array([marker.time for marker in markers]), list(markers), []
    for event in events:
        nearest = int(np.abs(times - event.time).argmin()) if markers else None
        if nearest is not None and abs(times[nearest] - event.time) <= SAME_EVENT_SECONDS:
            markers[nearest] = markers[nearest]._replace(fields={**markers[nearest].fields, **event.fields})
        else:
            own.append(event)
    return markers, own


def _codes_in(
    column: int | None, layout: Layout, samples: np.ndarray, times: np.ndarray, notes: list[str]
) -> list[Marker]:
    return column_markers(
        replace(layout, trigger=column, further=()), samples, times, notes, starts_idle=True
    )


def _source(name: str) -> str:
    return f"the channel {name}"


def _is_marked(table: Table, column: int) -> np.ndarray:
    marked = np.array([text.casefold() not in IDLE for text in table.texts[column]])
    return np.asarray(marked[table.values[:, column].astype(int)])


def _codes(cell: str) -> list[str]:
    """Split a cell that holds several numbers, or several of our own markers. Other text stays whole."""
    if re.fullmatch(r"\[?\d+(\s*[:;,| ]\s*\d+)*\]?", cell):
        return re.findall(r"\d+", cell)
    parts = re.split(r"\s*[:;|]\s*", cell)
    return parts if all(map(parse_marker, parts)) else [cell]


def _marker_times(cell: str) -> list[float]:
    parts = cell.replace(",", ".").split(":")
    return [float(part) for part in parts] if all(re.fullmatch(r"\d+\.?\d*", part) for part in parts) else []
