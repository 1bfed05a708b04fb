"""Splits delimited text into columns, as programs write it and as spreadsheets save it again."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.sources.files.numbers import MISSING, has_decimal_comma, looks_numeric, to_number
from bci_online.sources.text import read_text

_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 200
_BLANK_OR_COMMENT = re.compile(r"[\s,;|\"`\x1a]*$|%|#(?!N/A|[A-Z/0]+[!?])")  # But #DIV/0! is a cell.


class Table(NamedTuple):
    """A file's columns.

    Attributes
    ----------
    preamble
        The comments and titles above the data.
    names, units
        The header row and the row of units below it; blank where there is none.
    values
        float64, (n_rows, n_columns). In a column of text, a value is the text's index in `texts`.
    texts
        For each column of text, its distinct texts.
    decimal_comma
        Whether the file's numbers have decimal commas.
    """

    preamble: str
    names: list[str]
    units: list[str]
    values: np.ndarray
    texts: dict[int, list[str]]
    warnings: list[str]
    decimal_comma: bool


class _Texts(dict[str, int]):
    """Numbers each text as it is first seen."""

    def __call__(self, cell: str) -> int:
        return self.setdefault(cell.strip(), len(self))


def read_table(path: Path, may_hold_text: Callable[[str], bool], is_known: Callable[[str], bool]) -> Table:
    """Read a table of numbers.

    From a column's name, `may_hold_text` tells whether it could hold text too, and `is_known` whether the
    name is a usual one, which sets a header that was written as a comment apart from other comments.
    """
    notes: list[str] = []
    lines = read_text(path, notes).split("\n")
    kept = [n for n, line in enumerate(lines) if not _BLANK_OR_COMMENT.match(line)]
    delimiter = _find_delimiter([lines[n] for n in kept[:_SAMPLE_LINES]])
    _widen(lines, kept, delimiter)
    sample = [_split(lines[n], delimiter) for n in kept[:_SAMPLE_LINES]]
    numeric = _numeric_columns(sample[len(sample) // 2 :])
    if not any(numeric):
        raise RefusalError(f"{path} holds no table of numbers. Give a file with a row for each sample.")
    names, units, n_above = _find_header(sample, numeric, is_known)
    if any(names[1:]):
        names = _aligned(names, sample[n_above:], notes)
    elif not names[0] and n_above < len(kept):
        names = _commented_header(lines[: kept[n_above]], len(names), is_known) or names
    texts = {
        column: _Texts() for column, name in enumerate(names) if not numeric[column] or may_hold_text(name)
    }
    cells = [cell for row in sample[n_above:] for cell in compress(row, numeric)]
    comma = has_decimal_comma(cells)
    rows = _Rows(path, delimiter, len(names), texts, comma)
    values = rows.parse([lines[n] for n in kept[n_above:]], kept[n_above:])
    if not len(values):
        raise RefusalError(f"{path} holds no samples. Give a file with a row for each sample.")
    preamble, notes = "\n".join(lines[: kept[n_above]]), notes + rows.warnings
    return Table(preamble, names, units, values, {c: list(found) for c, found in texts.items()}, notes, comma)


class _Rows:
    """Turns lines into numbers: at NumPy's speed if they are clean, and otherwise one by one."""

    def __init__(self, path: Path, delimiter: str, width: int, texts: dict[int, _Texts], comma: bool) -> None:
        self._path = path
        self._delimiter = delimiter
        self._width = width
        self._texts = texts
        self._comma = comma
        self._plain: list[Callable[[str], float]] = [texts.get(column, float) for column in range(width)]
        self.warnings: list[str] = []

    def parse(self, lines: list[str], indices: list[int]) -> np.ndarray:
        if lines and not self._comma:
            with suppress(ValueError):
                return self._parse_clean(lines)
        values = np.empty((len(lines), self._width))
        for row, (index, line) in enumerate(zip(indices, lines, strict=True)):
            try:
                values[row] = self._parse_line(line)
            except ValueError as error:
                if row < len(lines) - 1:
                    raise RefusalError(
                        f"{self._path}, line {index + 1}: {error}. Correct or remove it."
                    ) from None
                self.warnings.append(f"Line {index + 1}, the last, was left out: {error}.")
                return values[:-1]
        return values

    def _parse_clean(self, lines: list[str]) -> np.ndarray:
        delimiter = self._delimiter.strip(" ") or None
        converters: dict[int | str, _Texts] = dict(self._texts.items())
        values = np.loadtxt(
            lines,
            delimiter=delimiter,
            comments=None,
            quotechar='"',
            converters=converters,
            ndmin=2,
            encoding=None,
        )
        if values.shape != (len(lines), self._width):
            raise ValueError("not the header's shape")
        return values

    def _parse_line(self, line: str) -> list[float]:
        cells = _split(line, self._delimiter)
        if any(cells[self._width :]) or any(c not in self._texts for c in range(len(cells), self._width)):
            raise ValueError(f"it has {len(cells)} cells where other rows have {self._width}")
        cells += [""] * (self._width - len(cells))
        if not self._comma:
            with suppress(ValueError):
                return [parse(cell) for parse, cell in zip(self._plain, cells, strict=False)]
        return [self._parse_cell(column, cells[column]) for column in range(self._width)]

    def _parse_cell(self, column: int, cell: str) -> float:
        if column in self._texts:
            return self._texts[column](cell)
        try:
            return to_number(cell, self._comma)
        except ValueError:
            raise ValueError(f"{cell[:40]!r} in column {column + 1} is not a plain number") from None


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        with suppress(csv.Error):
            return [
                cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
    return [cell.strip() for cell in line.split(delimiter.strip(" ") or None)]


def _find_delimiter(lines: Sequence[str]) -> str:
    """Return the first delimiter that splits most lines: a comma beside a semicolon is a decimal comma."""
    lines = lines[len(lines) // 2 :]
    found = (d for d in _DELIMITERS if 2 * sum(len(_split(line, d)) > 1 for line in lines) > len(lines))
    return next(found, " ")


def _widen(lines: list[str], kept: Sequence[int], delimiter: str) -> None:
    """Give the first rows the marker columns that a program added only when its first marker came."""
    if delimiter == " " or len(kept) < 4:
        return
    first = next((n for n in kept[:_SAMPLE_LINES] if looks_numeric(_split(lines[n], delimiter)[0])), kept[0])
    narrow, wide = lines[first].count(delimiter), min(lines[n].count(delimiter) for n in kept[-3:-1])
    added = _split(lines[kept[-2]], delimiter)[narrow + 1 :]
    if not 0 < narrow < wide or not all(re.fullmatch(r"-?\d+(\.0*)?", cell) for cell in added):
        return
    above, rows = kept[: kept.index(first)], kept[kept.index(first) : -1]
    counts = [lines[n].count(delimiter) for n in rows]
    if counts != sorted(counts) or any(lines[n].count(delimiter) > narrow for n in above):
        return
    for n, count in zip(rows, counts, strict=True):
        lines[n] += f"{delimiter}0" * (wide - count)
    for n in above:
        if lines[n].count(delimiter) == narrow:
            lines[n] += "".join(f"{delimiter}Marker{column or ''}" for column in range(wide - narrow))


def _numeric_columns(rows: Sequence[list[str]]) -> list[bool]:
    """Tell, for each column of the usual row, whether it mostly holds numbers."""
    width = max(Counter(map(len, rows)).most_common(1), default=(0, 0))[0]
    rows = [row for row in rows if len(row) == width]
    return [2 * sum(looks_numeric(cell) for cell in cells) > len(rows) for cells in zip(*rows, strict=True)]


def _find_header(
    rows: Sequence[list[str]], numeric: list[bool], is_known: Callable[[str], bool]
) -> tuple[list[str], list[str], int]:
    """Return the names, the units and the count of rows above the data. `numeric` grows to fit them."""
    first = next((n for n, row in enumerate(rows) if _is_data(row, numeric)), 0)
    if first <= 1 and _numbers_the_columns(rows):
        index = rows[0][0] in ("", "Unnamed: 0")
        return ["index" * index] + [""] * (len(numeric) - 1), [""] * len(numeric), 1
    words = [len({cell for cell in row if cell and not looks_numeric(cell)}) for row in rows[:first]]
    wide = [n for n in range(first) if 2 * sum(map(bool, rows[n])) > sum(numeric) and words[n]]
    wide = wide or [n for n in range(first) if sum(map(is_known, rows[n])) > 1]
    if not wide:
        return [""] * len(numeric), [""] * len(numeric), first
    at = max(wide, key=lambda n: (words[n], n))
    has_units = at + 1 < first and not any(re.search(r"^[-+]?\d", cell) for cell in rows[at + 1])
    numeric += [False] * (len(rows[at]) - len(numeric))
    names, units = (
        (row + [""] * len(numeric))[: len(numeric)] for row in (rows[at], rows[at + 1] if has_units else [])
    )
    return names, units, at + 1 + has_units


def _numbers_the_columns(rows: Sequence[list[str]]) -> bool:
    """Tell whether the first row is 0, 1, 2 and so on, as pandas writes it for columns without names."""
    cells = rows[0][rows[0][0] in ("", "Unnamed: 0") :]
    counted = any(cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1))
    return counted and len(cells) > 2 and len(rows) > 1


def _commented_header(above: Sequence[str], width: int, is_known: Callable[[str], bool]) -> list[str] | None:
    """Return the names in the last comment that has one for each column, as NumPy's savetxt writes them."""
    for line in reversed(above):
        for delimiter in f"{_DELIMITERS} ":
            names = _split(re.sub(r"^[#%\s]+(\w+: )?", "", line), delimiter)
            plain = delimiter != " " and all(re.fullmatch(r"[^\W\d]\w*", name) for name in names)
            if (
                len(names) == width
                and (any(map(is_known, names)) or (plain and width > 2))
                and "=" not in line
            ):
                return names
    return None


def _aligned(names: list[str], rows: Sequence[list[str]], notes: list[str]) -> list[str]:
    """Move a header that is one name short to the right, if it leaves out row numbers or times, as R does."""
    if (
        not names[0]
        or names[-1]
        or len(rows) < 3
        or not all(len(row) == len(names) and row[-1] for row in rows)
    ):
        return names
    first, second = (_rises([row[column] for row in rows]) for column in (0, 1))
    names_a_count = re.search("time|index|sample|sec|^t$", names[0], re.IGNORECASE)
    if names[-2] and first and (second or not names_a_count):
        return ["", *names[:-1]]
    notes.append(
        f"The header names only {sum(map(bool, names))} of {len(names)} columns, and was taken to start at "
        "the first. If it does not, complete it."
    )
    return names


def _rises(cells: Sequence[str]) -> bool:
    try:
        return bool((np.diff([float(cell.replace(",", ".")) for cell in cells]) > 0).all())
    except ValueError:
        return False


def _is_data(row: list[str], numeric: list[bool]) -> bool:
    cells = [cell for cell in compress(row, numeric) if cell.casefold() not in MISSING]
    return 2 * len(cells) > sum(numeric) and all(map(looks_numeric, cells))
