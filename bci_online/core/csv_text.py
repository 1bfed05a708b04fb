"""Writes CSV that is safe in a spreadsheet and on a terminal."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from bci_online.core.printable import printable

# What a terminal would obey, but for tab and line feed; what reverses the text; and undecodable bytes.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]+")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV text, in which None is empty.

    Control characters are spelled out, and text that a spreadsheet would run gets a leading apostrophe.
    """
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return _text(value) if isinstance(value, str) else value


@lru_cache(maxsize=1024)
def _text(value: str) -> str:
    if _NUMBER.fullmatch(value):
        return value
    value = _CONTROL.sub(lambda found: printable(found[0]), value)
    # Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell after one.
    return re.sub(r"(^|[;\t\n])(?=[\s\"]*[=+\-@])", r"\1'", value)
