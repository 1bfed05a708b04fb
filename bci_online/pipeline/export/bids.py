"""Writes recordings as a BIDS data set through mne-bids, with nobody's name in it."""

import csv
import io
import json
import re
import warnings
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import mne

from bci_online import __version__
from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError
from bci_online.core.markers import Stimulus, items_text, parse_marker
from bci_online.core.names import name_key
from bci_online.pipeline.export.raw import RESULT_COLUMNS, Row
from bci_online.pipeline.people import name_people

_COLUMNS = {
    "trial_type": "The class: target, nontarget, flash (no label) or select (a selection starts). "
    "For any other event, its marker.",
    "sample": "The onset in samples, from 0.",
    "marker": "The marker as it was sent.",
    "meaning": "The class, with the code or the items that were shown, as bci-online writes it.",
    "status": "Whether the stimulus was scored (ok), or why not.",
    "score": "The detector's score. Higher is more like a target.",
    "probability": "The probability that the stimulus was a target.",
    "model": "The id of the model that gave the score.",
    "amplitude": "The trial's response, as a multiple of its class's mean.",
    "detected": "Whether the score passed the threshold.",
}
_OF_BIDS = ("onset", "duration", "response_time", "HED", "stim_file", "channel")


class Known(NamedTuple):
    """What tells whose a recording is, and of which session."""

    path: Path
    participant: str | None
    date: datetime | None


class Place(NamedTuple):
    """Where a recording goes in the data set. `person` is for the user's key, and is not written."""

    person: str
    subject: str
    session: str
    run: int


def places(recordings: Sequence[Known], rule: str | None) -> list[Place]:
    """Give each person a number, each of their days a session, and each recording a run in order of time."""
    by_path = name_people([known.path for known in recordings], rule)
    people = [
        (None if rule else known.participant) or name for known, name in zip(recordings, by_path, strict=True)
    ]
    subjects = {key: n for n, key in enumerate(dict.fromkeys(map(name_key, people)), 1)}
    found: dict[int, Place] = {}
    days: dict[str, dict[object, int]] = {}
    for index in sorted(
        range(len(people)), key=lambda n: date.timestamp() if (date := recordings[n].date) else 0
    ):
        key, (path, _, date) = name_key(people[index]), recordings[index]
        runs, day = days.setdefault(key, {}), date.date() if date else path.absolute().parent
        runs[day] = runs.get(day, 0) + 1
        found[index] = Place(
            people[index], f"{subjects[key]:02}", f"{list(runs).index(day) + 1:02}", runs[day]
        )
    return [found[index] for index in range(len(people))]


def require_mne_bids() -> Any:
    """Return the module ``mne_bids``, or refuse."""
    try:
        import mne_bids
        import pybv  # noqa: F401  mne-bids writes the samples with it.
    except ImportError:
        raise RefusalError('To write BIDS, run: python -m pip install "bci-online[bids]"') from None
    return mne_bids


def write_recording(
    raw: mne.io.RawArray, rows: Sequence[Row], root: Path, place: Place, task: str, names: Sequence[str]
) -> Path:
    """Write one recording, and return its file. `names` are taken out of its events."""
    mne_bids = require_mne_bids()
    path = mne_bids.BIDSPath(
        place.subject, place.session, task, run=f"{place.run:02}", root=root, datatype="eeg"
    )
    raw.set_montage(None)  # BIDS takes only measured positions, with the landmarks that we do not keep.
    with warnings.catch_warnings(action="ignore"):
        written = mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    table = [_cells(row, raw.info["sfreq"], names) for row in rows if "twin" not in row.reading.remarks]
    if table:
        _write_events(written.copy().update(suffix="events", extension=".tsv").fpath, table)
    return Path(written.fpath)


def describe(root: Path, name: str) -> None:
    """Name the data set, and say what made it."""
    path = root / "dataset_description.json"
    description = json.loads(path.read_text(encoding="utf-8")) | {"Name": name}
    description["GeneratedBy"] = [
        {"Name": "bci-online", "Version": __version__},
        *description.get("GeneratedBy", ()),
    ]
    path.write_text(json.dumps(description, indent=2), encoding="utf-8")


def _cells(row: Row, rate: float, names: Sequence[str]) -> dict[str, object]:
    text, stimulus = _without(names, row.reading.marker.text), row.reading.stimulus
    meaning = _written(stimulus) if stimulus else "ignored" if parse_marker(text) else None
    cells: dict[str, object] = {"onset": f"{row.onset:.7f}", "duration": f"{row.duration:.7f}"}
    cells |= {"trial_type": stimulus.kind if stimulus else meaning or text, "sample": round(row.onset * rate)}
    cells |= {"marker": text, "meaning": meaning} | dict(row.result)
    for name, value in row.fields.items():
        name = _without(names, name)
        cells[name + "_" * (name in (*_OF_BIDS, *_COLUMNS, *RESULT_COLUMNS))] = _without(names, value)
    return cells


def _written(stimulus: Stimulus) -> str:
    """Return the marker that means this stimulus."""
    shown = items_text(stimulus.items) or ("" if stimulus.code is None else str(stimulus.code))
    return f"{stimulus.kind}/{shown}" if shown else stimulus.kind


def _without(names: Sequence[str], text: str) -> str:
    """Return text on one line, and without participants' names."""
    for name in names:
        text = re.sub(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])", "participant", text)
    return re.sub(r"[\t\n\r]", " ", text)


def _write_events(path: Path, table: list[dict[str, object]]) -> None:
    columns = list(dict.fromkeys(name for cells in table for name in cells))
    columns.sort(key=lambda name: name not in ("onset", "duration", *_COLUMNS))
    rows = [["n/a" if cells.get(name) in (None, "") else cells[name] for name in columns] for cells in table]
    header, *safe = csv.reader(io.StringIO(to_csv(columns, rows)))  # Safe in a spreadsheet.
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows([header, *safe])
    described = {name: {"Description": _COLUMNS.get(name, "A field of the event.")} for name in header[2:]}
    path.with_suffix(".json").write_text(json.dumps(described, indent=2), encoding="utf-8")
