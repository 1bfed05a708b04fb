"""The named fields of an event: made from a row of columns, and from JSON in any of them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bci_online.core.markers import Marker

TEXT_FIELD = "marker"  # The name of an event's text, unless one of its columns has that name.
_BLANK = ("", "n/a", "nan")
_DEEPEST = 8


def fields_of(names: Sequence[str], values: Iterable[object]) -> dict[str, str]:
    """Return a row as fields, without its blank cells. A column with no name of its own is ``columnN``."""
    fields: dict[str, str] = {}
    taken: set[str] = set()
    for column, value in enumerate(values):
        name = names[column].strip() if column < len(names) else ""
        name = name if name and name not in taken else f"column{column + 1}"
        taken.add(name)
        if (text := value_text(value)).casefold() not in _BLANK:
            fields[name] = text
    return fields


def value_text(value: object) -> str:
    """Return a value as a rule would spell it: ``2`` for 2.0, ``true``, and JSON for a list or an object."""
    if value is None:
        return ""
    if isinstance(value, bool | list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return value.strip() if isinstance(value, str) else str(value).removesuffix(".0")


def all_fields(marker: Marker) -> dict[str, str]:
    """Return an event's text, its columns, and in place of any that holds a JSON object, that one's keys.

    A nested key is ``outer.inner``. A key whose name is taken is ``column.key``.
    """
    cells: Mapping[str, str] = marker.fields
    if TEXT_FIELD not in cells and marker.text not in cells.values():
        cells = {TEXT_FIELD: marker.text, **cells}
    objects = {name: found for name, text in cells.items() if (found := _object_in(text))}
    fields = {name: text for name, text in cells.items() if name not in objects}
    for column, found in objects.items():
        for name, text in _flattened(found, "", _DEEPEST):
            fields[f"{column}.{name}" if name in fields else name] = text
    return fields


def _object_in(text: str) -> dict[str, Any] | None:
    if not text.lstrip().startswith("{"):
        return None
    try:
        found: dict[str, Any] = json.loads(text.rstrip("\0"))
    except (ValueError, RecursionError):
        return None
    return found


def _flattened(found: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, value in found.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.", depth - 1) if depth else ()
        elif text := value_text(value):
            yield prefix + key, text
