"""Encodes the chunks of an XDF 1.0 file."""

import re
import struct
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def file_header(fields: Mapping[str, Any]) -> bytes:
    """Return the magic and the file's header."""
    return b"XDF:" + _chunk(1, _xml({"version": "1.0", **fields}))


def stream_header(stream: int, fields: Mapping[str, Any]) -> bytes:
    """Return a stream's header. In `fields` a mapping nests, and a list repeats its key."""
    return _chunk(2, struct.pack("<I", stream) + _xml(fields))


def numeric_samples(stream: int, samples: np.ndarray, stamps: np.ndarray) -> bytes:
    """Return float32 samples, (n_samples, n_channels), each with its stamp."""
    rows = np.empty(len(stamps), [("width", "u1"), ("stamp", "<f8"), ("values", "<f4", (samples.shape[1],))])
    rows["width"], rows["stamp"], rows["values"] = 8, stamps, samples
    return stored_samples(stream, len(rows), rows.tobytes())


def stored_samples(stream: int, count: int, rows: bytes) -> bytes:
    """Return a chunk of samples that are encoded already."""
    return _chunk(3, struct.pack("<I", stream) + _length(count) + rows)


def text_samples(stream: int, samples: Sequence[tuple[float, str]]) -> bytes:
    """Return the (stamp, text) samples of a stream with one string channel."""
    encoded = ((stamp, text.encode(errors="backslashreplace")) for stamp, text in samples)
    body = b"".join(struct.pack("<Bd", 8, stamp) + _length(len(text)) + text for stamp, text in encoded)
    return _chunk(3, struct.pack("<I", stream) + _length(len(samples)) + body)


def clock_offset(stream: int, time: float, offset: float) -> bytes:
    """Return a measurement of the stream's clock against the recorder's."""
    return _chunk(4, struct.pack("<Idd", stream, time, offset))


def boundary() -> bytes:
    """Return the mark from which a reader can go on after damage."""
    return _chunk(5, _BOUNDARY)


def stream_footer(stream: int, first: float, last: float, count: int) -> bytes:
    """Return a stream's footer."""
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return _chunk(6, struct.pack("<I", stream) + _xml(fields))


def _chunk(tag: int, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _length(number: int) -> bytes:
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def _xml(fields: Mapping[str, Any]) -> bytes:
    return (
        b'<?xml version="1.0"?>' + ElementTree.tostring(_element("info", fields), encoding="unicode").encode()
    )


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if isinstance(content, Mapping):
        for key, value in content.items():
            element.extend(_element(key, item) for item in (value if isinstance(value, list) else [value]))
    else:
        element.text = _NOT_XML.sub("\ufffd", str(content))
    return element
