"""Reads CSV and text recordings: any table with a row for each sample. `programs` knows their writers."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.layout import channel_key, listed
from bci_online.core.markers import Marker, parse_marker
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.engine.timebase import sample_times
from bci_online.sources.channels import is_trigger_name, make_layout, microvolts_in
from bci_online.sources.files.delimited import Table, read_table
from bci_online.sources.files.markers import active_triggers, joined
from bci_online.sources.files.numbers import has_decimal_comma, to_number
from bci_online.sources.files.table_markers import (
    Rows,
    coded_markers,
    is_event_row,
    with_further_columns,
    with_remarks,
    worded_markers,
)
from bci_online.sources.files.table_names import INDEX, complete_names
from bci_online.sources.files.table_times import dates_to_seconds, find_stamps, is_time_name
from bci_online.sources.programs import ELECTRODE, PROGRAMS, Program, matches, recognise

_NAME_AND_UNIT = re.compile(r"(.+?)[ _]*[ _(\[](\w+)[)\]]?")
_DECLARED_UNIT = re.compile(r"\b\w*units?\W{1,4}(\w+)", re.IGNORECASE)


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read a table. Its time column becomes the stamps, and its marker columns the markers."""
    eeg = settings.eeg
    with np.errstate(over="ignore", invalid="ignore"):
        table = read_table(path, partial(_may_hold_text, wanted=eeg.trigger), _is_known_name)
        program = recognise(table.names)
        is_marker = partial(_is_marker_column, wanted=eeg.trigger, program=program)
        _settle_text_columns(table, is_marker, program)
        complete_names(path, table)
        times = [c for c, name in enumerate(table.names) if is_time_name(name) and c not in table.texts]
        skipped = {*times, *table.texts, *(c for c, name in enumerate(table.names) if name == INDEX)}
        columns = [column for column in range(len(table.names)) if column not in skipped]
        _check_shape(path, table, columns)
        is_sample = ~is_event_row(table, [c for c in columns if not is_marker(table.names[c])], is_marker)
        sampled = table if is_sample.all() else table._replace(values=table.values[is_sample])
        stamps, rate = find_stamps(
            path, sampled, next(iter(times), None), eeg.rate, recognise(table.names).rate
        )
        samples = np.take(sampled.values.astype(np.float32), columns, axis=1)
    worded = [column for column in table.texts if is_marker(table.names[column])]
    if worded and eeg.trigger:
        eeg = eeg.model_copy(update={"trigger": "none"})
    labels, units = _labels_and_units(table, columns)
    types = ["Trigger" if is_marker(label) else "Misc" if parse_marker(label) else "" for label in labels]
    layout = make_layout(path.name, rate, len(columns), labels, types, units, eeg)
    layout = active_triggers(layout, samples, eeg)
    rows = Rows(_row_times(table, next(iter(times), None), is_sample, stamps, rate), is_sample)
    markers: list[Marker] = []
    if layout.trigger is not None:
        markers = coded_markers(table, columns[layout.trigger], layout, samples, rows)
    for column in worded:
        markers = joined(markers, worded_markers(table, column, rows, program))
    if not settings.eeg.trigger:
        markers = with_further_columns(markers, layout, samples, rows.times[is_sample])
    remarks = [c for c in table.texts if c not in worded and not is_time_name(table.names[c])]
    markers = with_remarks(markers, table, [] if program.name else remarks, rows)
    return Recording(layout, samples, stamps, markers, warnings=tuple(table.warnings))


def _is_marker_column(name: str, wanted: str | None, program: Program) -> bool:
    if wanted:
        return channel_key(name) == channel_key(wanted)
    return is_trigger_name(name) or matches(f"labels?|annotations?|trialtype|{program.markers}", name)


def _may_hold_text(name: str, wanted: str | None) -> bool:
    return any(_is_marker_column(name, wanted, p) or matches(p.marker_times, name) for p in PROGRAMS)


def _is_known_name(name: str) -> bool:
    return is_time_name(name) or is_trigger_name(name) or matches(rf"{ELECTRODE}|(ch|channel|eeg)\d+", name)


def _check_shape(path: Path, table: Table, columns: list[int]) -> None:
    if len(columns) > max(limits.MAX_STREAM_CHANNELS, len(table.values)):
        raise RefusalError(
            f"{path} has {len(table.values)} rows of {len(table.names)} values, so each row seems to be a "
            "channel. Save it transposed, with a row for each sample."
        )


def _settle_text_columns(table: Table, is_marker: Callable[[str], bool], program: Program) -> None:
    """Turn into numbers each column of text that proved to hold only numbers, or dates and times."""
    timed_apart = any(matches(program.marker_times, name) for name in table.names)
    for column, texts in list(table.texts.items()):
        name = table.names[column]
        comma = table.decimal_comma if is_marker(name) else has_decimal_comma(texts)
        is_time = is_time_name(name) or (column == 0 and not name)
        if (program.name and not (is_time or is_marker(name))) or (timed_apart and not is_time):
            continue  # A known program's other columns are remarks, or are slower than the EEG.
        try:
            numbers = dates_to_seconds(texts) if is_time else np.array([to_number(t, comma) for t in texts])
        except (ValueError, OverflowError):
            if name and not is_marker(name) and "time" not in name.casefold():
                table.warnings.append(
                    f"The column {listed([name])} holds text, which only describes the markers. "
                    "If it holds the markers, name it as `trigger` under [eeg] in a config."
                )
            continue
        if np.isfinite(numbers).any():
            numbers = np.nan_to_num(numbers) if is_marker(name) else numbers
            table.values[:, column] = numbers[table.values[:, column].astype(int)]
            if is_time:
                table.names[column], table.units[column] = name or "Time", "s"
            del table.texts[column]


def _row_times(
    table: Table, column: int | None, is_sample: np.ndarray, stamps: np.ndarray, rate: float
) -> np.ndarray:
    """Return the time of every row. A marker's row with no time of its own comes with the next sample."""
    following = np.minimum(np.cumsum(is_sample) - is_sample, len(stamps) - 1)
    times = np.asarray(sample_times(stamps, rate)[following])
    if column is None or is_sample.all():
        return times
    written = table.values[:, column]
    of_samples = written[is_sample]
    unit = np.ptp(stamps) / (np.ptp(of_samples) or 1.0)
    ahead = np.nan_to_num((written - of_samples[following]) * unit, posinf=0, neginf=0)
    return np.where(ahead == 0, times, stamps[following] + ahead)


def _labels_and_units(table: Table, columns: list[int]) -> tuple[list[str], list[str]]:
    """Split names such as ``Fz (uV)``. A unit in the lines above the table holds for all columns."""
    declared = [
        unit for unit in _DECLARED_UNIT.findall(table.preamble) if unit.isalpha() and microvolts_in(unit)
    ]
    labels, units = [], []
    for column in columns:
        name, unit = table.names[column], table.units[column]
        parts = _NAME_AND_UNIT.fullmatch(name)
        if parts and not parts[2].isdecimal() and microvolts_in(parts[2]):
            name, unit = parts[1], parts[2]
        labels.append(name)
        units.append(unit or next(iter(declared), ""))
    return labels, units
