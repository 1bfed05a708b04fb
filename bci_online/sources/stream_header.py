"""Reads an LSL stream's header, in the same way live and from an XDF file."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

_CONTROL = re.compile(r"&#0?[0-8];|&#(?:1[124-9]|2[0-9]|3[01]);|[\x00-\x08\x0b\x0c\x0e-\x1f]")
_MARKER_TYPES = ("event", "events", "trigger", "triggers", "stim", "stimulations", "annotations")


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
