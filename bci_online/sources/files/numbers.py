"""Reads numbers as spreadsheets write them: with decimal commas, and with digits in groups."""

import math
import re
from collections.abc import Sequence

MISSING = ("", "na", "n/a", "#n/a", "null", "none", "nan")

_NUMERIC = re.compile(r"[(+\-\u2212]?[.,]?\d[\d.,'\s]*(e[+-]?\d+)?[)-]?|[+-]?(nan|inf)", re.IGNORECASE)
_GROUPED = {
    False: re.compile(r"[+-]?[1-9]\d{0,2}([,'\s]\d{3})+\.\d*"),
    True: re.compile(r"[+-]?[1-9]\d{0,2}([.'\s]\d{3})+,\d*"),
}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one, or about a thousand.


def looks_numeric(text: str) -> bool:
    """Tell whether a cell is meant as a number, even one that `to_number` refuses."""
    return bool(_NUMERIC.fullmatch(text))


def has_decimal_comma(cells: Sequence[str]) -> bool:
    """Tell whether a file's numbers have decimal commas, going by those that leave no doubt."""
    sure = [cell for cell in cells if not _AMBIGUOUS.fullmatch(cell)]
    if any(cell.count(",") == 1 and cell.find(",") > cell.rfind(".") for cell in sure):
        return True
    return any("," in cell for cell in cells) and not any("." in cell for cell in cells)


def to_number(text: str, decimal_comma: bool) -> float:
    """Read a number; a cell that says it is empty is NaN. Raise ValueError where there is any doubt."""
    text = text.strip().replace("\u2212", "-")
    if text.casefold() in MISSING:
        return math.nan
    if _GROUPED[decimal_comma].fullmatch(text):
        text = re.sub(r"[.'\s]" if decimal_comma else r"[,'\s]", "", text)
    elif decimal_comma and "." in text and _AMBIGUOUS.fullmatch(text):
        raise ValueError(text)
    return float(text.replace(",", ".") if decimal_comma else text)
