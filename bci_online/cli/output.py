"""Writes results where the user asked, as CSV that is safe in a spreadsheet."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from bci_online.errors import RefusalError

_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV text. None is empty, and text that a spreadsheet would run gets a leading apostrophe."""
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_cell, row))  # With this line end, a lone CR in a cell is quoted too.
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def check_output(path: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a file that cannot be written or that would replace an input."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise RefusalError(f"Cannot write {path}. Give a file name in a folder that exists.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise RefusalError(f"{path} is also an input, and would be overwritten. Give another file name.")


def write_output(text: str, path: Path | None) -> None:
    """Write to a file in UTF-8, or to standard output if there is none."""
    if path is None:
        sys.stdout.write(text)
        return
    try:
        path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
    except OSError as error:
        raise RefusalError(
            f"Cannot write {path}: {error.strerror}. Close it or choose another file."
        ) from None


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    # Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell after one.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", value)
