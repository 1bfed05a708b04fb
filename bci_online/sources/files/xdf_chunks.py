"""The XDF container: finds a file's whole chunks, and decodes a stream's samples with NumPy.

The format is specified at https://github.com/sccn/xdf/wiki/Specifications. pyxdf, which decodes a sample
at a time and stumbles over a file that was cut short, is the oracle in the tests.
"""

import os
import struct
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_online.sources.stream_header import parse_header
from bci_online.sources.text import decode

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER = 1, 2, 3, 4, 6
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_DAMAGE = (ValueError, IndexError, struct.error, ElementTree.ParseError)


class Chunk(NamedTuple):
    """Where a chunk's samples lie in the file."""

    start: int
    size: int
    n_samples: int


@dataclass
class Stream:
    """A stream's header, its clock offsets as (sender's time, offset), and its chunks of samples."""

    number: int
    header: ElementTree.Element
    name: str
    type: str
    source_id: str
    rate: float
    n_columns: int
    dtype: np.dtype | None  # None for strings.
    offsets: list[tuple[float, float]] = field(default_factory=list)
    chunks: list[Chunk] = field(default_factory=list)


class Decoded(NamedTuple):
    """A stream's samples and raw stamps, with the place in the file and the last sample of each chunk."""

    values: np.ndarray
    stamps: np.ndarray
    places: np.ndarray
    lasts: np.ndarray


class XdfFile:
    """The table of contents of an open XDF file, whose first four bytes have been read.

    With `size`, it is the file as it was when it had so many bytes.
    """

    def __init__(self, file: IO[bytes], size: int | None = None) -> None:
        self.header = ElementTree.Element("info")
        self.streams: dict[int, Stream] = {}
        self.n_damaged = 0
        self.cut_bytes = 0
        self.closed = False  # Whether a footer follows the last samples.
        self._file = file
        self._size = file.seek(0, os.SEEK_END)
        self._size = self._size if size is None else min(size, self._size)
        place = 4
        while place < self._size:
            place = self._index(place)

    def decode(self, stream: Stream) -> Decoded:
        """Return a numeric stream's samples as float32, (n_samples, n_columns)."""
        return self._decode(stream, np.dtype(np.float32))

    def decode_exactly(self, stream: Stream) -> Decoded:
        """Return a stream's samples in their own type; strings are bytes objects."""
        return self._decode(stream, stream.dtype or np.dtype(object))

    def _decode(self, stream: Stream, dtype: np.dtype) -> Decoded:
        total = sum(chunk.n_samples for chunk in stream.chunks)
        values, stamps = np.empty((total, stream.n_columns), dtype), np.full(total, np.nan)
        places, lasts, n = [], [], 0
        read = _decode_strings if stream.dtype is None else _decode_numbers
        for chunk in stream.chunks:
            self._file.seek(chunk.start)
            rows = slice(n, n + chunk.n_samples)
            try:
                read(self._file.read(chunk.size), stream, values[rows], stamps[rows])
            except _DAMAGE:
                stamps[rows] = np.nan
                self.n_damaged += 1
                continue
            n = rows.stop
            places.append(chunk.start)
            lasts.append(n - 1)
        return Decoded(values[:n], _deduced(stamps[:n], stream.rate), np.array(places), np.array(lasts, int))

    def _index(self, place: int) -> int:
        """Take note of the chunk at `place`, and return the place of the next."""
        self._file.seek(place)
        head = self._file.read(24)
        try:
            length, at = _read_length(head, 0)
        except _DAMAGE:
            return self._recover(place)
        if length < 2 or place + at + length > self._size:
            return self._recover(place)
        try:
            self._note(head[at : at + length], place + at, length)
        except (*_DAMAGE, KeyError):
            self.n_damaged += 1
        return place + at + length

    def _note(self, head: bytes, start: int, length: int) -> None:
        (tag,) = struct.unpack_from("<H", head)
        self.closed = tag == _FOOTER or (self.closed and tag != _SAMPLES)
        if tag == _SAMPLES:
            stream = self.streams[struct.unpack_from("<I", head, 2)[0]]
            n_samples, at = _read_length(head, 6)
            least = 1 + stream.n_columns * (stream.dtype.itemsize if stream.dtype else 2)
            if n_samples * least > length - at:
                raise ValueError("more samples than bytes")
            if n_samples:
                stream.chunks.append(Chunk(start + at, length - at, n_samples))
        elif tag in (_FILE_HEADER, _STREAM_HEADER, _CLOCK_OFFSET):
            self._file.seek(start + 2)
            self._note_metadata(tag, self._file.read(length - 2))

    def _note_metadata(self, tag: int, content: bytes) -> None:
        if tag == _FILE_HEADER:
            self.header = parse_header(decode(content))
        elif tag == _STREAM_HEADER:
            (number,) = struct.unpack_from("<I", content)
            self.streams.setdefault(number, _stream(number, parse_header(decode(content[4:]))))
        else:
            number, time, offset = struct.unpack("<Idd", content)
            self.streams[number].offsets.append((time, offset))

    def _recover(self, place: int) -> int:
        """Return the place after the next boundary chunk; if there is none, the file was cut at `place`."""
        for start in range(place, self._size, 2**20):
            self._file.seek(start)
            if (found := self._file.read(2**20 + len(_BOUNDARY)).find(_BOUNDARY)) >= 0:
                self.n_damaged += 1
                return start + found + len(_BOUNDARY)
        self.cut_bytes = self._size - place
        return self._size


def _read_length(content: bytes, at: int) -> tuple[int, int]:
    """Return the variable-length integer at `at`, and the place after it."""
    end = at + 1 + content[at]
    if content[at] not in (1, 4, 8) or end > len(content):
        raise ValueError("not a length")
    return int.from_bytes(content[at + 1 : end], "little"), end


def _stream(number: int, header: ElementTree.Element) -> Stream:
    name, kind, source_id, rate, count, form = (
        (header.findtext(tag) or "").strip()
        for tag in ("name", "type", "source_id", "nominal_srate", "channel_count", "channel_format")
    )
    hertz = float(rate.replace(",", ".") or 0)
    if not (1 <= int(count) < 2**24 and (hertz == 0 or 1e-9 < hertz < 1e9)):
        raise ValueError("impossible stream")
    dtype = None if form == "string" else np.dtype(_FORMATS[form])
    return Stream(number, header, name, kind, source_id, hertz, int(count), dtype)


def _decode_numbers(content: bytes, stream: Stream, values: np.ndarray, stamps: np.ndarray) -> None:
    assert stream.dtype is not None
    width, data = stream.n_columns * stream.dtype.itemsize, np.frombuffer(content, np.uint8)
    if len(content) == len(values) * (9 + width):
        rows = data.reshape(len(values), -1)
        if (rows[:, 0] != 8).any():
            raise ValueError("not a stamp")
        stamps[:], values[:] = rows[:, 1:9].view("<f8")[:, 0], rows[:, 9:].view(stream.dtype)
        return
    starts = _sample_starts(content, len(values), width)
    stamped = data[starts] == 8
    values[:] = sliding_window_view(data, width)[starts + 1 + 8 * stamped].view(stream.dtype)
    if stamped.any():
        stamps[stamped] = sliding_window_view(data, 8)[starts[stamped] + 1].view("<f8")[:, 0]


def _sample_starts(content: bytes, n_samples: int, width: int) -> np.ndarray:
    """Find the samples of a chunk in which only some carry a stamp."""
    starts, at = [], 0
    for _ in range(n_samples):
        starts.append(at)
        at += width + (9 if content[at] else 1)
    if at != len(content):
        raise ValueError("the samples do not fill the chunk")
    return np.array(starts)


def _decode_strings(content: bytes, stream: Stream, values: np.ndarray, stamps: np.ndarray) -> None:
    at = 0
    for row in range(len(values)):
        if content[at]:
            (stamps[row],) = struct.unpack_from("<d", content, at + 1)
            at += 8
        at += 1
        for column in range(stream.n_columns):
            length, at = _read_length(content, at)
            values[row, column] = content[at : at + length]
            at += length
    if at != len(content):
        raise ValueError("the samples do not fill the chunk")


def _deduced(stamps: np.ndarray, rate: float) -> np.ndarray:
    """Give each sample without a usable stamp that of the sample before it, plus one period."""
    known = np.abs(stamps) < 1e20
    if known.all():
        return stamps
    index = np.arange(len(stamps))
    anchor = np.maximum.accumulate(np.where(known, index, known.argmax()))
    return np.where(known, stamps, 0.0)[anchor] + (index - anchor) * (1 / rate if rate else 0.0)
