"""Reads BCI2000 ``.dat`` files: a text header, then each sample's values followed by its states' bits."""

import re
from pathlib import Path
from typing import IO, NamedTuple
from urllib.parse import unquote_to_bytes

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.channels import make_layout, microvolts_in
from bci_online.sources.files.markers import joined, trigger_markers
from bci_online.sources.text import decode

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_IN_SEQUENCE = 2  # The state PhaseInSequence while stimuli are shown.


class _Header(NamedTuple):
    length: int
    record: np.dtype
    states: dict[str, tuple[int, int]]  # The first bit, and the number of bits.
    parameters: dict[str, list[str]]


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read samples in microvolts, and the stimuli as ``KIND/CODE``."""
    with path.open("rb") as file:
        if not file.read(10).startswith((b"BCI2000V", b"HeaderLen")):
            from bci_online.sources.files import mne_formats  # Curry and Persyst use this ending too.

            return mne_formats.read(path, settings)
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                return _read(file, path, settings)
        except (ValueError, LookupError, OverflowError):
            raise RefusalError(
                f"The BCI2000 header of {path} is damaged. Use another copy of the file."
            ) from None


def _read(file: IO[bytes], path: Path, settings: SessionSettings) -> Recording:
    size = path.stat().st_size
    header = _read_header(file, size)
    n_samples, n_left = divmod(size - header.length, header.record.itemsize)
    (n_columns,) = header.record["values"].shape
    rate, unit = _quantity(header.parameters["SamplingRate"][0])
    rate *= 1000 if unit == "kHz" else 1
    if not 1e-3 < rate < 1e9:
        raise ValueError("impossible rate")
    layout = make_layout(
        path.name,
        rate,
        n_columns,
        header.parameters.get("ChannelNames", []),
        (),
        ["uV"] * n_columns,
        settings.eeg,
    )
    records = np.fromfile(path, header.record, n_samples, offset=header.length)
    samples = _microvolts(records["values"], header)
    stamps = np.arange(n_samples) / layout.rate
    markers = [Marker(row / layout.rate, text) for row, text in _events(records["states"], header)]
    markers = joined(markers, trigger_markers(layout, samples, stamps))
    notes = ("The file was cut short; every whole sample was read.",) if n_left else ()
    return Recording(layout, samples, stamps, markers, warnings=notes)


def _read_header(file: IO[bytes], size: int) -> _Header:
    file.seek(0)
    first = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(1000).decode("latin-1").casefold()))
    length = int(first["headerlen"])
    if not file.tell() < length <= size:
        raise ValueError("impossible length")
    text = decode(file.read(length - file.tell()))
    values = ("values", _FORMATS[first.get("dataformat", "int16")], (int(first["sourcech"]),))
    record = np.dtype([values, ("states", "u1", (int(first["statevectorlen"]),))])
    states = re.findall(r"^(\w+) (\d+) \d+ (\d+) (\d+)\s*$", text, re.MULTILINE)
    parameters = re.findall(r"^\S+ (\w+) (\w+)= (.*)", text, re.MULTILINE)
    return _Header(
        length,
        record,
        {name: (8 * int(byte) + int(bit), int(n_bits)) for name, n_bits, byte, bit in states},
        {name: _values(kind, line.split()) for kind, name, line in parameters},
    )


def _values(kind: str, words: list[str]) -> list[str]:
    """Return a parameter's values. Those of a list come after their count, or after labels in braces."""
    if not kind.endswith("list") or not words:
        values = words[:1]
    elif words[0] == "{":
        values = words[words.index("}") + 1 :][: words.index("}") - 1]
    else:
        values = words[1 : 1 + int(words[0])] if words[0].isdecimal() else []
    return ["" if word == "%" else decode(unquote_to_bytes(word)) for word in values]


def _quantity(text: str) -> tuple[float, str]:
    number, unit = re.findall(r"^(.*?)([^\W\d]*)$", text)[0]
    return float(number), unit


def _microvolts(values: np.ndarray, header: _Header) -> np.ndarray:
    n_columns = values.shape[1]
    offsets = [_quantity(word)[0] for word in header.parameters.get("SourceChOffset", [])[:n_columns]] or [
        0.0
    ]
    gains = [_quantity(word) for word in header.parameters.get("SourceChGain", [])[:n_columns]] or [(1.0, "")]
    samples = np.subtract(values, np.array(offsets), dtype=np.float32)
    samples *= np.array([gain * (microvolts_in(unit) or 1.0) for gain, unit in gains], np.float32)
    return samples


def _state(states: np.ndarray, header: _Header, name: str) -> np.ndarray:
    """Return a state's value at each sample, or zeros if the file has no such state."""
    first, n_bits = header.states.get(name, (0, 0))
    value = np.zeros(len(states), np.int64)
    for bit in range(min(n_bits, 32)):
        byte, shift = divmod(first + bit, 8)
        value |= (states[:, byte] >> shift & 1).astype(np.int64) << bit
    return value


def _events(states: np.ndarray, header: _Header) -> list[tuple[int, str]]:
    """Return each event's row and marker. With no target at all, as in free spelling, stimuli are flashes."""
    code, target, begin, phase = (
        _state(states, header, name)
        for name in ("StimulusCode", "StimulusType", "StimulusBegin", "PhaseInSequence")
    )
    onsets = np.flatnonzero((code > 0) & ((np.diff(code, prepend=0) != 0) | (np.diff(begin, prepend=0) > 0)))
    kinds = ("nontarget", "target") if target[onsets].any() else ("flash",)
    selects = np.flatnonzero((phase == _IN_SEQUENCE) & (np.diff(phase, prepend=0) != 0))
    grid = [
        int(next(iter(header.parameters.get(name, [])), 0)) for name in ("NumMatrixRows", "NumMatrixColumns")
    ]
    events = [(row, "select") for row in selects.tolist()]
    events += [
        (row, f"{kinds[int(target[row] > 0)]}/{_columns_first(int(code[row]), *grid)}")
        for row in onsets.tolist()
    ]
    return sorted(events, key=lambda event: event[0])


def _columns_first(code: int, n_rows: int, n_columns: int) -> int:
    """Renumber a speller's code: BCI2000 counts the rows first, and our grids the columns."""
    if code > n_rows + n_columns:
        return code
    return code + n_columns if code <= n_rows else code - n_rows
