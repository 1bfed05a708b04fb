"""The rows of a recording's stream ``Fields``: what its stream of markers has no room for, as JSON."""

import json
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from bci_online.core.events.rules import Rules
from bci_online.core.fields import fields_of
from bci_online.core.markers import Marker

STREAM_TYPE = "Fields"

Rows = Iterable[tuple[float, str]]


def fields_row(marker: Marker) -> str | None:
    """Return the row that goes with a marker, at the same time, if it needs one."""
    if not (marker.fields or marker.source):
        return None
    return json.dumps({"marker": marker.text, "source": marker.source, "fields": dict(marker.fields)})


def rules_row(rules: Rules) -> str:
    """Return the row that says what the events mean."""
    return json.dumps({"rules": asdict(rules)})


def with_fields(markers: Iterable[Marker], rows: Rows) -> list[Marker]:
    """Give markers their fields and sources back."""
    found: dict[tuple[float, str], deque[dict[str, Any]]] = defaultdict(deque)
    for time, row in _objects(rows):
        if isinstance(row.get("marker"), str) and isinstance(row.get("fields"), dict):
            found[time, row["marker"]].append(row)
    whole = []
    for marker in markers:
        if own := found.get((marker.time, marker.text)):
            row = own.popleft()
            fields = fields_of(list(row["fields"]), row["fields"].values())
            marker = marker._replace(fields=fields, source=str(row.get("source", "")))
        whole.append(marker)
    return whole


def last_rules(rows: Rows) -> Rules:
    """Return the rules that the session had last, which is after any corrections."""
    rules = Rules()
    for _, row in _objects(row for row in rows if row[1].startswith('{"rules"')):
        with suppress(ValueError, TypeError):
            rules = Rules.stored(**row["rules"])
    return rules


def _objects(rows: Rows) -> Iterator[tuple[float, dict[str, Any]]]:
    for time, text in rows:
        try:
            row = json.loads(text)
        except (ValueError, RecursionError):
            continue
        if isinstance(row, dict):
            yield time, row
