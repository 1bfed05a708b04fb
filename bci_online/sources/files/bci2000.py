"""Reads BCI2000 ``.dat`` files: a text header, then each sample's values followed by its states' bits."""

import re
from pathlib import Path
from typing import IO, NamedTuple
from urllib.parse import unquote_to_bytes

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.limits import MAX_STREAM_CHANNELS
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.channels import make_layout, microvolts_in
from bci_online.sources.files.clocks import date_of
from bci_online.sources.files.markers import with_triggers
from bci_online.sources.files.states import CLOCKS, Grid, state_markers
from bci_online.sources.programs import bare
from bci_online.sources.text import decode

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MOST_STATES = 256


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
    labels, units = header.parameters.get("ChannelNames", []), ["uV"] * min(n_columns, MAX_STREAM_CHANNELS)
    layout = make_layout(path.name, rate, n_columns, labels, (), units, settings.eeg)
    records = np.fromfile(path, header.record, n_samples, offset=header.length)
    samples = _microvolts(records["values"], header)
    stamps = np.arange(n_samples) / layout.rate
    notes = ["The file was cut short; every whole sample was read."] if n_left else []
    markers = state_markers(_states(records["states"], header), stamps, _grids(header), notes)
    date = date_of(next(iter(header.parameters.get("StorageTime", [])), None))
    recording = Recording(layout, samples, stamps, markers, warnings=tuple(notes), date=date)
    return with_triggers(recording, settings)


def _read_header(file: IO[bytes], size: int) -> _Header:
    file.seek(0)
    first = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(1000).decode("latin-1").casefold()))
    length = int(first["headerlen"])
    if not file.tell() < length <= size:
        raise ValueError("impossible length")
    text = decode(file.read(length - file.tell()))
    n_columns, n_state_bytes = int(first["sourcech"]), int(first["statevectorlen"])
    if not (0 < n_columns < size and 0 <= n_state_bytes < size):
        raise ValueError("a sample is larger than the file")
    values = ("values", _FORMATS[first.get("dataformat", "int16")], (n_columns,))
    record = np.dtype([values, ("states", "u1", (n_state_bytes,))])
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


def _states(bits: np.ndarray, header: _Header) -> dict[str, np.ndarray]:
    """Return each state's value at each sample."""
    bits, states = np.ascontiguousarray(bits.T), {}
    for name, (first, n_bits) in list(header.states.items())[:_MOST_STATES]:
        if bare(name) in CLOCKS:
            continue
        value = np.zeros(bits.shape[1], np.int64)
        for place, byte in enumerate(range(first // 8, (first + min(n_bits, 32) + 7) // 8)):
            value |= bits[byte].astype(np.int64) << 8 * place
        most = 2 ** min(n_bits, 32) - 1
        states[name] = (value >> first % 8 & most).astype(np.min_scalar_type(-most - 1))
    return states


def _grids(header: _Header) -> list[Grid]:
    """Return the rows and columns of each of a speller's menus."""
    rows, columns = (header.parameters.get(name, []) for name in ("NumMatrixRows", "NumMatrixColumns"))
    return [(int(n_rows), int(n_columns)) for n_rows, n_columns in zip(rows, columns, strict=False)]
