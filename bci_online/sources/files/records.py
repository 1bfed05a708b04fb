"""Reads small tables of text, such as one of events, so that no row is ever swallowed."""

import csv
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bci_online.core.errors import RefusalError
from bci_online.sources.files.numbers import MISSING, looks_numeric
from bci_online.sources.text import read_text

_DELIMITERS = "\t;,| "
_BLANK = re.compile(r"[\s,;|\"\x1a]*$")
_COMMENT = re.compile(r"\s*(%|#(?!N/A))")
_HEADER_LINES = 200
_LINES_IN_A_CELL = 50


class Records(NamedTuple):
    """A table's names, and its rows by their line numbers. Every row has a cell for each name."""

    names: list[str]
    rows: dict[int, list[str]]

    def cells(self, row: list[str]) -> dict[str, str]:
        """Return the cells that are not empty, by the `column_key` of their columns."""
        pairs = zip(self.names, row, strict=True)
        return {column_key(name): cell for name, cell in pairs if cell.casefold() not in MISSING}


def column_key(name: str) -> str:
    """Return a column's name without case or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def read_records(path: Path, needed: str, description: str, notes: list[str]) -> Records:
    """Read the table whose header has a name that fits the pattern `needed`, which `description` explains."""
    lines = read_text(path, notes).split("\n")
    at, delimiter, names = _header(lines, needed) or (0, "", [])
    if not names:
        raise RefusalError(f"{path} needs a header with {description}. Add one.")
    rows, longer = {}, []
    while (at := at + 1) < len(lines):
        if _BLANK.match(lines[at]) or (_COMMENT.match(lines[at]) and delimiter not in lines[at].strip(" ")):
            continue
        cells, n_more = _row(lines, at, delimiter, len(names))
        longer += [at + 1] * any(cells[len(names) :])
        if cells != names:  # Tables that were joined repeat their header.
            rows[at + 1] = (cells + [""] * len(names))[: len(names)]
        at += n_more
    if longer:
        notes.append(
            f"{len(longer)} row(s) of {path.name} have more cells than its header, "
            f"first on line {longer[0]}. Check that each cell is in its column."
        )
    return Records(names, rows)


def _header(lines: list[str], needed: str) -> tuple[int, str, list[str]] | None:
    """Return the header's line, the delimiter and the names. A title may have the needed word too."""
    found = []
    for at, line in enumerate(lines[:_HEADER_LINES]):
        line = line.lstrip("#% \ufeff")
        for delimiter in _DELIMITERS:
            names = _quoted(line, delimiter) or _plain(line, delimiter)
            is_there = any(re.fullmatch(needed, column_key(name)) for name in names)
            if is_there and not any(map(looks_numeric, names)):
                found.append((at, delimiter, names))
    ranks = [
        (len(names) > 1 and delimiter != " ", sum(map(bool, names)), -at) for at, delimiter, names in found
    ]
    return found[ranks.index(max(ranks))] if found else None


def _row(lines: list[str], at: int, delimiter: str, width: int) -> tuple[list[str], int]:
    """Return a row's cells, and how many more lines it takes.

    A quote may protect a delimiter or a line break, or be a cell's own letter. A line that is a whole row
    by itself is never taken for a part of the row before.
    """
    quoted, plain = _quoted(lines[at], delimiter), _plain(lines[at], delimiter)
    if quoted is None:
        for end in range(at + 1, min(at + _LINES_IN_A_CELL, len(lines))):
            following = _plain(lines[end], delimiter)
            if len(following) > 1 and (len(following) >= width or looks_numeric(following[0])):
                break
            if len(whole := _quoted("\n".join(lines[at : end + 1]), delimiter) or ()) == width:
                return list(whole), end - at
    return (plain if quoted is None or len(quoted) != width == len(plain) else quoted), 0


def _quoted(text: str, delimiter: str) -> list[str] | None:
    """Split by the rules of CSV, or return None if the quotes do not follow them."""
    if '"' not in text:
        return _plain(text, delimiter)
    with suppress(csv.Error):
        (row,) = csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
        return [cell.strip() for cell in row]
    return None


def _plain(line: str, delimiter: str) -> list[str]:
    cells = (cell.strip() for cell in line.split(delimiter.strip(" ") or None))
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
