"""Takes markers from a BIDS ``events.tsv`` beside a recording."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

from bci_online.engine.markers import Marker
from bci_online.errors import RefusalError
from bci_online.sources.recording import Recording
from bci_online.sources.text import read_text

_TEXT_COLUMNS = ("trial_type", "value", "event_type")
_BLANK = ("", "n/a")


def with_bids_events(recording: Recording, path: Path) -> Recording:
    """Replace the recording's markers with those of its events file, if it has one."""
    stem = re.sub(r"_(i?eeg|raw)$", "", path.name.removesuffix(".gz").rpartition(".")[0], flags=re.IGNORECASE)
    events = path.parent / f"{stem}_events.tsv"
    if not events.is_file():
        return recording
    markers = _read_events(events, float(recording.stamps[0]))
    if not markers:
        return replace(recording, warnings=(*recording.warnings, f"{events.name} holds no events."))
    notes = [f"The markers are those of {events.name}, not the file's own."] if recording.markers else []
    return replace(recording, markers=markers, warnings=(*recording.warnings, *notes))


def _read_events(path: Path, start: float) -> list[Marker]:
    """Name each event by its trial type or, where it has none, by its value."""
    lines = read_text(path).split("\n")
    first = next((n for n, line in enumerate(lines) if "onset" in line.casefold()), 0)
    delimiter = max("\t;,", key=lines[first].count)
    rows = csv.reader(io.StringIO("\n".join(lines[first:]), newline=""), delimiter=delimiter)
    markers = []
    try:
        header = [name.strip().casefold() for name in next(rows, [])]
        if "onset" not in header or not set(header) & set(_TEXT_COLUMNS):
            raise RefusalError(f"{path} needs the columns onset and trial_type (or value). Add them.")
        for row in rows:
            cells = {
                name: cell.strip()
                for name, cell in zip(header, row, strict=False)
                if cell.strip().casefold() not in _BLANK
            }
            if "onset" in cells:
                text = next((cells[name] for name in _TEXT_COLUMNS if name in cells), "n/a")
                markers.append(Marker(start + _seconds(cells["onset"]), text))
    except (ValueError, csv.Error) as error:
        raise RefusalError(f"{path}, line {first + rows.line_num}: {error}. Correct that line.") from None
    return sorted(markers, key=lambda marker: marker.time)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[+-]?(\d{1,12}([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?", text):
        raise ValueError(f"the onset {text[:40]!r} is not a number of seconds")
    return float(text.replace(",", "."))
