"""Writes a comparison as a table to read, as CSV or as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields

from bci_online.analysis.comparison.study import Comparison
from bci_online.analysis.comparison.summary import Person, Row
from bci_online.core.csv_text import to_csv
from bci_online.core.printable import printable

_PERSON_COLUMNS = ("box_m", "box_m_p", "response_p", "response_held_out_p")
_STAGES = {"curve": "epochs", "draws": "drawn", "sessions": "session", "prior": "own epochs"}
_RATES_NOTE = (
    "Brackets hold 95% intervals. Hits and rejections are the shares of targets and non-targets got right."
)


def as_json(comparison: Comparison) -> str:
    """Return everything, at full precision."""
    people = [asdict(p) | {"box_m": p.box_m and p.box_m._asdict()} for p in comparison.people]
    content = {
        "scheme": comparison.design.scheme,
        "seed": comparison.design.seed,
        "shuffled_labels": comparison.design.shuffle_labels,
        "people": people,
        "results": [asdict(row) for row in comparison.rows],
        "warnings": comparison.warnings,
    }
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def as_csv(comparison: Comparison) -> str:
    """Return the rows, each followed by its person's tests."""
    tests = {person.name: _tests(person) for person in comparison.people}
    nobody = (None,) * len(_PERSON_COLUMNS)
    rows = [(*astuple(row), *(tests[row.person] if row.person else nobody)) for row in comparison.rows]
    return to_csv([*(field.name for field in fields(Row)), *_PERSON_COLUMNS], rows)


def as_table(comparison: Comparison) -> str:
    """Return the main figures in aligned columns of plain text."""
    stage = _STAGES.get(comparison.design.scheme, "")
    results = _aligned([_result_cells(row, stage) for row in comparison.rows])
    notes = [*session_orders(comparison.people), _RATES_NOTE]
    if any(row.versus for row in comparison.rows):
        notes.append("Each p is that of a two-sided paired test against the first detector with a result.")
    if comparison.design.shuffle_labels:
        notes.append("The labels were shuffled: expect an AUC of 0.5 and a Peirce score of 0.")
    return "\n".join([*results, "", *_aligned(list(map(_person_cells, comparison.people))), "", *notes, ""])


def session_orders(people: Sequence[Person]) -> list[str]:
    """Return a line for each person that gives the order of their sessions, if the scheme has one."""
    return [
        printable(f"The sessions of {person.name}, in order: {', '.join(person.sessions)}.")
        for person in people
        if person.sessions
    ]


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}


def _tests(person: Person) -> tuple[float | None, ...]:
    box, response = person.box_m, person.response
    return (
        *((box.m, box.p_value) if box else (None, None)),
        *((response.p_value, response.held_out_p_value) if response else (None, None)),
    )


def _result_cells(row: Row, stage: str) -> dict[str, str]:
    return {
        "person": row.person or f"mean of {row.people}",
        stage: row.stage or "",
        "detector": row.detector,
        "AUC": "failed" if row.error else _estimate(row.auc, row.auc_low, row.auc_high, ".3f"),
        "AUC p": _number(row.auc_p, ".2g"),
        "hits": _estimate(row.target_rate, row.target_rate_low, row.target_rate_high),
        "rejections": _estimate(row.nontarget_rate, row.nontarget_rate_low, row.nontarget_rate_high),
        "Peirce": _number(row.peirce, "z.3f"),
        "Peirce p": _number(row.peirce_p, ".2g"),
    }


def _person_cells(person: Person) -> dict[str, str]:
    box_m, box_p, response_p, held_out_p = _tests(person)
    return {
        "person": person.name,
        "recordings": str(len(person.recordings)),
        "channels": str(len(person.channels)),
        "window (s)": "{:.3g} to {:.3g}".format(*person.window),
        "targets": str(person.targets),
        "non-targets": str(person.nontargets),
        "Box's M": _number(box_m, ".1f"),
        "Box's p": _number(box_p, ".2g"),
        "response p": _number(response_p, ".2g"),
        "held-out p": _number(held_out_p, ".2g"),
    }


def _number(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _estimate(value: float | None, low: float | None, high: float | None, style: str = ".2f") -> str:
    return _number(value, style) + ("" if low is None else f" [{low:.2f}, {high:.2f}]")


def _aligned(rows: Sequence[dict[str, str]]) -> list[str]:
    """Lay out rows under their keys, without the columns that are empty."""
    columns = [[key, *(printable(row[key]) for row in rows)] for key in rows[0] if any(r[key] for r in rows)]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]
