"""Reads CSV and text recordings: muse-lsl, the OpenBCI GUI, BrainFlow, and any table with a row a sample."""

import re
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.layout import channel_key, listed
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.channels import is_trigger_name, make_layout, microvolts_in
from bci_online.sources.files import clocks
from bci_online.sources.files.delimited import Table, read_table
from bci_online.sources.files.markers import joined, trigger_markers
from bci_online.sources.files.numbers import MISSING, has_decimal_comma, to_number

_TIME = re.compile(
    r"(lsl|unix)?[ _]?(time[ _]?stamps?|times?|t|seconds|secs?)([ _:(\[]+(?P<unit>\w+)[)\]]?)?"
)
_TICKS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "msec": 1e3, "us": 1e6, "\u03bcs": 1e6, "ns": 1e9}
_NAME_AND_UNIT = re.compile(r"(.+?)[ _]*[ _(\[](\w+)[)\]]?")
_USUAL_RATES = (100, 125, 128, 160, 200, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
# BrainFlow writes no header. By the number of columns: Muse, Ganglion, Unicorn, Cyton, Cyton with Daisy.
_BRAINFLOW_EEG = {8: range(1, 5), 15: range(1, 5), 19: range(8), 24: range(1, 9), 32: range(1, 17)}


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read a table. Its time column becomes the stamps, and a marker column the markers."""
    eeg = settings.eeg
    is_marker = partial(_is_marker_column, wanted=eeg.trigger)
    with np.errstate(over="ignore", invalid="ignore"):
        table = read_table(path, is_marker)
        _settle_text_columns(table, [is_marker(name) for name in table.names])
        if not any(table.names):
            _name_columns(table)
        times = [
            c
            for c, name in enumerate(table.names)
            if _TIME.fullmatch(name.casefold()) and c not in table.texts
        ]
        stamps, rate = _stamps(path, table, next(iter(times), None), eeg.rate)
        columns = [c for c in range(_counts_rows(table), len(table.names)) if c not in (*times, *table.texts)]
        samples = np.take(table.values.astype(np.float32), columns, axis=1)
    worded = [column for column in table.texts if is_marker(table.names[column])]
    if worded and eeg.trigger:
        eeg = eeg.model_copy(update={"trigger": "none"})
    labels, units = _labels_and_units(table, columns)
    types = ["Trigger" if is_marker(label) else "" for label in labels]
    layout = make_layout(path.name, rate, len(columns), labels, types, units, eeg)
    markers = trigger_markers(layout, samples, stamps, starts_idle=True)
    for column in worded:
        markers = joined(markers, _text_markers(table, column, stamps), layout.rate)
    return Recording(layout, samples, stamps, markers, warnings=tuple(table.warnings))


def _is_marker_column(name: str, wanted: str | None) -> bool:
    if wanted:
        return channel_key(name) == channel_key(wanted)
    return is_trigger_name(name) or channel_key(name) in ("label", "annotation", "trial_type")


def _counts_rows(table: Table) -> bool:
    """Tell whether the first column is a row number. Without it, a headset's labels suit its files too."""
    if table.names[0]:
        return table.names[0].casefold() in ("index", "sample index", "unnamed: 0")
    return len(table.values) > 2 and bool((np.diff(table.values[:, 0]) == 1).all())


def _settle_text_columns(table: Table, is_marker: list[bool]) -> None:
    """Turn into numbers each column of text that proved to hold only numbers, or dates and times."""
    for column, texts in list(table.texts.items()):
        name, comma = table.names[column], has_decimal_comma(texts)
        is_time = _TIME.fullmatch(name.casefold())
        try:
            numbers = np.array([_to_seconds(text) if is_time else to_number(text, comma) for text in texts])
        except (ValueError, OverflowError):
            if name and not is_marker[column] and "time" not in name.casefold():
                table.warnings.append(
                    f"The column {listed([name])} holds text, and was left out. "
                    "If it holds the markers, name it as `trigger` under [eeg] in a config."
                )
            continue
        if np.isfinite(numbers).any():
            numbers = np.nan_to_num(numbers) if is_marker[column] else numbers
            table.values[:, column] = numbers[table.values[:, column].astype(int)]
            del table.texts[column]


def _to_seconds(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _name_columns(table: Table) -> None:
    """Name a headerless file's columns: BrainFlow's, the old OpenBCI GUI's, or times and then EEG."""
    width, first = len(table.names), table.values[0]
    unix = [c for c in range(width) if 1e9 < first[c] < 4e9 or 1e12 < first[c] < 4e12]
    declared = re.search(r"number of channels\s*=\s*(\d{1,3})", table.preamble, re.IGNORECASE)
    brainflow = unix[-1:] == [width - 2] and width > 3
    if declared or brainflow:
        eeg = range(1, 1 + int(declared[1])) if declared else _BRAINFLOW_EEG.get(width)
        if eeg is None:
            eeg = range(1, width - 2)
            table.warnings.append(
                "This BrainFlow board is not known. Choose its EEG with `channels` under [eeg]."
            )
        table.names[:] = [f"E{c - eeg[0] + 1} (uV)" if c in eeg else f"Other {c + 1}" for c in range(width)]
        table.names[0] = "Index" if 0 not in eeg else table.names[0]
    if brainflow:
        table.names[-1] = "Marker"
    if unix:
        table.names[unix[-1]] = "Timestamp"
    elif not declared and width > 1 and (np.diff(table.values[:, 0]) > 0).all():
        table.names[0] = "Time"


def _stamps(path: Path, table: Table, column: int | None, rate: float | None) -> tuple[np.ndarray, float]:
    """Return the stamps in seconds, and the rate: as given, as the file declares, or as the stamps show."""
    declared = re.search(r"sampl\w+[ _]rate\D{1,8}([1-9]\d{0,5}([.,]\d+)?)", table.preamble, re.IGNORECASE)
    rate = rate or (float(declared[1].replace(",", ".")) if declared else None)
    if column is not None:
        stamps, ticks = _raw_stamps(path, table, column)
        counts_samples = not ticks and abs(stamps[0]) < 1e11 and (np.diff(stamps) == 1).all()
        if not counts_samples and (step := clocks.typical_step(stamps)) > 1e-9:
            guessed = ticks or clocks.ticks_per_second(stamps, rate or _plausible_rate(step))
            if not ticks and stamps[0] < 1e11:  # Unix time in milliseconds is beyond doubt.
                table.warnings.extend(clocks.unit_warning(path.name, guessed))
            return stamps / guessed, rate or _usual_rate(guessed / step)
    if rate is None:
        raise RefusalError(
            f"{path} has no column of times from which to tell its sampling rate; it has "
            f"{listed([name for name in table.names if name]) or 'no header'}. "
            "Give `rate` under [eeg] in a config."
        )
    return np.arange(len(table.values)) / rate, rate


def _raw_stamps(path: Path, table: Table, column: int) -> tuple[np.ndarray, float | None]:
    """Return a time column, with its ticks in a second if the header says."""
    stamps = table.values[:, column]
    if not (known := np.abs(stamps) < 1e20).all():
        raise RefusalError(f"{path}: sample {known.argmin() + 1} has no time. Correct or remove its row.")
    name = _TIME.fullmatch(table.names[column].casefold())
    return stamps, _TICKS.get((name and name["unit"]) or table.units[column].casefold())


def _plausible_rate(step: float) -> float:
    """Return the rate, from 4 to 4,000 Hz, that a step means in seconds, milliseconds or a finer unit."""
    return next((ticks / step for ticks in (1, 1e3, 1e6, 1e9) if ticks / step >= 4), 1 / step)


def _usual_rate(measured: float) -> float:
    nearest = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    return float(nearest) if abs(measured / nearest - 1) < 0.01 else float(f"{measured:.5g}")


def _labels_and_units(table: Table, columns: list[int]) -> tuple[list[str], list[str]]:
    """Split names such as ``Fz (uV)``."""
    labels, units = [], []
    for column in columns:
        name, unit = table.names[column], table.units[column]
        parts = _NAME_AND_UNIT.fullmatch(name)
        if parts and not parts[2].isdecimal() and microvolts_in(parts[2]):
            name, unit = parts[1], parts[2]
        labels.append(name)
        units.append(unit or ("uV" if name.casefold().startswith("exg channel") else ""))
    return labels, units


def _text_markers(table: Table, column: int, stamps: np.ndarray) -> list[Marker]:
    """Return a marker wherever a column's text changes to something that is not idle."""
    texts, indices = table.texts[column], table.values[:, column].astype(int)
    found = (
        Marker(float(stamps[row]), texts[indices[row]])
        for row in np.flatnonzero(np.diff(indices, prepend=-1))
    )
    return [marker for marker in found if marker.text.casefold() not in (*MISSING, "0", "0.0", "-1")]
