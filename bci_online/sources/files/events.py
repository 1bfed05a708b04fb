"""Reads a table with a row for each event, such as BIDS's ``events.tsv``, and lays it on a recording."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.events.sense import disagreement
from bci_online.core.fields import fields_of
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.sources.files.bids import find_sidecar
from bci_online.sources.files.numbers import MISSING, has_decimal_comma, looks_numeric, to_number
from bci_online.sources.files.records import Records, column_key, read_records
from bci_online.sources.files.spans import Annotation, annotated_spans
from bci_online.sources.files.table_times import dates_to_seconds
from bci_online.sources.programs import MARKER_FILES

_UNITS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e3, "msec": 1e3, "milliseconds": 1e3}
_UNIT = rf"(?:in)?(?P<unit>{'|'.join(_UNITS)})?"
_OF_EVENT = "(event|marker|stim|stimulus|trigger|lsl|unix)?"
# The names of the column that says when, from the surest to the least sure.
_ONSET = f"{_OF_EVENT}onset(time)?"
_TIME = f"{_OF_EVENT}(time|timestamp|t|seconds|start|starttime|datetime)"
_SAMPLE = "(onset)?samples?(index|number)?"
_LATENCY = "latency"  # EEGLAB's, in samples from 1.
_WHEN = (_ONSET, _TIME, _SAMPLE, _LATENCY)
_WHAT = ("(marker|event|trigger|stim|stimulus)?(code|value|type|name|label)?s?|description|annotation", ".+")
_NOT_WHAT = r".*(time|stamp|onset|latency|duration).*|samples?|index|unnamed0|trial(number)?|"
_SLACK_SECONDS = 2.0


def find_events_file(path: Path) -> Path | None:
    """Return the table of events that belongs to a recording by its name."""
    for ending, other in MARKER_FILES.items():
        if (
            path.name.endswith(ending)
            and (file := path.with_name(path.name[: -len(ending)] + other)).is_file()
        ):
            return file
    return find_sidecar(path, "events")


def with_events(recording: Recording, path: Path | None) -> Recording:
    """Replace the recording's markers with the table's rows, and add its bad spans. Columns become fields."""
    if path is None:
        return recording
    notes = list(recording.warnings)
    needed = f"({'|'.join(_WHEN)}){_UNIT}"
    table = read_records(path, needed, "a column of times, called onset, time, timestamp or sample", notes)
    column, table = _timed(table, path, notes)
    if not table.rows:
        return replace(recording, warnings=(*notes, f"{path.name} holds no events."))
    onsets, rows = _onsets(table, column, recording, path, notes).tolist(), list(table.rows.values())
    cells = [table.cells(row) for row in rows]
    markers = [
        Marker(
            onset,
            text,
            fields=fields_of(table.names, [*row[:column], "", *row[column + 1 :]]),
            source=path.name,
        )
        for onset, text, row in zip(onsets, _texts(table, column, cells), rows, strict=True)
    ]
    markers.sort(key=lambda marker: marker.time)
    if recording.markers:
        notes.append(f"The markers are those of {path.name}, not the recording's own.")
    for source in dict.fromkeys(marker.source for marker in recording.markers):
        own = [marker for marker in recording.markers if marker.source == source]
        if apart := disagreement(own, markers, source or "the recording's own", path.name):
            notes.append(f"{apart} Check that the table was made for this very file.")
    annotations = [
        Annotation(onset, _duration(row.get("duration", "")), row[name])
        for onset, row in zip(onsets, cells, strict=True)
        for name in ("trialtype", "value", "description")
        if name in row and (name == "trialtype" or not row[name].isdecimal())
    ]
    spans = tuple(dict.fromkeys((*recording.spans, *annotated_spans(annotations, recording.stamps))))
    return replace(recording, markers=markers, spans=spans, warnings=tuple(notes))


def _timed(table: Records, path: Path, notes: list[str]) -> tuple[int, Records]:
    """Return the column that says when, and the table without the rows that say nothing there."""
    keys = [column_key(name) for name in table.names]
    columns = [c for pattern in _WHEN for c, key in enumerate(keys) if re.fullmatch(pattern + _UNIT, key)]
    timed = {
        c: {n: row for n, row in table.rows.items() if row[c].casefold() not in MISSING} for c in columns
    }
    column = next((column for column in columns if timed[column]), columns[0])
    names, rows = list(table.names), timed[column]
    if n_left := len(table.rows) - len(rows):
        notes.append(f"{n_left} row(s) of {path.name} have no onset, and were left out.")
    if rows and (unit := column_key(rows[min(rows)][column])) in (*_UNITS, ""):  # A row of units.
        names[column] += unit
        del rows[min(rows)]
    return column, Records(names, rows)


def _onsets(table: Records, column: int, recording: Recording, path: Path, notes: list[str]) -> np.ndarray:
    """Return the events' times on the recording's clock, by the likeliest reading that puts them inside."""
    key, values, stamps = column_key(table.names[column]), _numbers(table, column, path), recording.stamps
    unit = next((_UNITS[end] for end in _UNITS if re.fullmatch(f"({'|'.join(_WHEN)})(in)?{end}", key)), None)
    if re.fullmatch(_SAMPLE, key) or key == _LATENCY:
        places = values - (key == _LATENCY)
        rows = np.clip(np.floor(places), 0, len(stamps) - 1).astype(int)
        readings = [(1.0, stamps[rows] + (places - rows) / (recording.layout.rate or 1.0))]
    else:
        origins = [float(stamps[0]), 0.0][:: 1 if re.fullmatch(_ONSET + _UNIT, key) else -1]
        readings = [
            (ticks, values / ticks + at) for ticks in ([unit] if unit else [1.0, 1e3]) for at in origins
        ]
    first, last = stamps.min() - _SLACK_SECONDS, stamps.max() + _SLACK_SECONDS
    shares = [float(np.mean((times >= first) & (times <= last))) for _, times in readings]
    # Seconds that fit at all are believed: a table may cover more than the recording, and all fit if shrunk.
    shares = [
        share if ticks == readings[0][0] else min(share, 0.02)
        for share, (ticks, _) in zip(shares, readings, strict=True)
    ]
    ticks, times = readings[int(np.argmax(np.round(shares, 2)))]
    if not (n_inside := int(np.sum((times >= first) & (times <= last)))):
        raise RefusalError(
            f"No event of {path} lies within {recording.name}, which lasts {np.ptp(stamps):.0f} s. Give the "
            "times in seconds from its first sample, or on the clock of its stamps."
        )
    if ticks != readings[0][0]:
        notes.append(f"The times in {path.name} fit the recording only as milliseconds, and were read so.")
    if n_inside < len(times):
        notes.append(
            f"{len(times) - n_inside} of the {len(times)} events of {path.name} lie outside "
            f"{recording.name}. Check that the two belong together."
        )
    return np.asarray(times)


def _numbers(table: Records, column: int, path: Path) -> np.ndarray:
    cells = {line: row[column] for line, row in table.rows.items()}
    comma, numbers = has_decimal_comma(list(cells.values())), []
    are_dates = not any(map(looks_numeric, cells.values()))
    for line, cell in cells.items():
        try:
            numbers.append(dates_to_seconds([cell])[0] if are_dates else to_number(cell, comma))
            if not abs(numbers[-1]) < 1e13:
                raise ValueError
        except (ValueError, OverflowError):
            raise RefusalError(
                f"{path}, line {line}: the onset {cell[:40]!r} is no plain number. Correct it."
            ) from None
    return np.array(numbers)


def _duration(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+[.,]?\d*(e[+-]?\d+)?|\.\d+", text) else 0.0


def _texts(table: Records, column: int, rows: list[dict[str, str]]) -> list[str]:
    """Name events by trial type, or else by value; as ``TYPE/VALUE`` if the types alone would merge some.

    In a table that has neither, the column that is called most like a marker names them. In one that
    `export` wrote, they are named by their meaning.
    """
    if {"marker", "meaning", "trial_type"} <= set(table.names):
        return [cells.get("meaning") or cells.get("marker", "n/a") for cells in rows]
    pairs = [(cells.get("trialtype", ""), cells.get("value", "")) for cells in rows]
    both = {pair for pair in pairs if all(pair)}
    if len(both) > len({kind for kind, _ in both}):
        return ["/".join(filter(None, pair)) or "n/a" for pair in pairs]
    if any(map(any, pairs)):
        return [kind or value or "n/a" for kind, value in pairs]
    keys = [column_key(name) for c, name in enumerate(table.names) if c != column]
    keys = [key for key in keys if not re.fullmatch(_NOT_WHAT, key) and any(key in cells for cells in rows)]
    key = next((key for pattern in _WHAT for key in keys if re.fullmatch(pattern, key)), "")
    return [cells.get(key, "n/a") if key else "event" for cells in rows]
