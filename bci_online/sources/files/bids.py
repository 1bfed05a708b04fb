"""Takes markers from a BIDS ``events.tsv`` beside a recording."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.sources.files.numbers import MISSING, has_decimal_comma, to_number
from bci_online.sources.text import read_text


def with_bids_events(recording: Recording, path: Path) -> Recording:
    """Replace the recording's markers with those of its events file, if it has one."""
    stem = re.sub(r"_(i?eeg|raw)$", "", Path(path.name.removesuffix(".gz")).stem, flags=re.IGNORECASE)
    events = path.parent / f"{stem}_events.tsv"
    if not events.is_file():
        return recording
    rows = _read_rows(events)
    timed = {line: cells for line, cells in rows.items() if "onset" in cells}
    notes = list(recording.warnings)
    if len(timed) < len(rows):
        notes.append(f"{len(rows) - len(timed)} row(s) of {events.name} have no onset, and were left out.")
    if not timed:
        return replace(recording, warnings=(*notes, f"{events.name} holds no events."))
    if recording.markers:
        notes.append(f"The markers are those of {events.name}, not the recording's own.")
    pairs = zip(_onsets(events, timed), _texts(list(timed.values())), strict=True)
    markers = [Marker(float(recording.stamps[0]) + onset, text) for onset, text in pairs]
    return replace(recording, markers=sorted(markers, key=lambda marker: marker.time), warnings=tuple(notes))


def _read_rows(path: Path) -> dict[int, dict[str, str]]:
    """Return the cells that are not empty, by line number and column name."""
    lines = read_text(path).split("\n")
    for first, line in enumerate(lines):
        delimiter = max("\t;,", key=line.count)
        header = [re.sub(r"[\W_]|\(s\)", "", name.casefold()) for name in line.split(delimiter)]
        if "onset" in header and {"trialtype", "value"} & set(header):
            reader = csv.reader(lines[first + 1 :], delimiter=delimiter)
            try:
                rows = [(first + 1 + reader.line_num, _filled(header, row)) for row in reader]
            except csv.Error as error:
                raise RefusalError(f"Cannot read {path}: {error}. Check its quotes.") from None
            return {number: cells for number, cells in rows if cells}
    raise RefusalError(f"{path} needs the columns onset and trial_type (or value). Add them.")


def _filled(header: list[str], row: list[str]) -> dict[str, str]:
    cells = zip(header, map(str.strip, row), strict=False)
    return {name: cell for name, cell in cells if cell.casefold() not in MISSING}


def _onsets(path: Path, rows: dict[int, dict[str, str]]) -> list[float]:
    comma, onsets = has_decimal_comma([cells["onset"] for cells in rows.values()]), []
    for line, cells in rows.items():
        try:
            onsets.append(to_number(cells["onset"], comma))
            if not abs(onsets[-1]) < 1e12:
                raise ValueError
        except ValueError:
            raise RefusalError(
                f"{path}, line {line}: the onset {cells['onset'][:40]!r} is no plain number. Correct it."
            ) from None
    return onsets


def _texts(rows: list[dict[str, str]]) -> list[str]:
    """Name events by trial type, or else by value; as ``TYPE/VALUE`` if the types alone would merge some."""
    pairs = [(cells.get("trialtype", ""), cells.get("value", "")) for cells in rows]
    both = {pair for pair in pairs if all(pair)}
    if len(both) > len({kind for kind, _ in both}):
        return ["/".join(filter(None, pair)) or "n/a" for pair in pairs]
    return [kind or value or "n/a" for kind, value in pairs]
