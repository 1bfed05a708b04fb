"""Applies the BIDS files beside a recording: ``channels.tsv`` and ``events.tsv``."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.layout import channel_key
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import EegSettings
from bci_online.sources.files.markers import trigger_markers
from bci_online.sources.files.numbers import MISSING, has_decimal_comma, to_number
from bci_online.sources.files.screening import BAD, without_columns
from bci_online.sources.files.spans import Annotation, annotated_spans
from bci_online.sources.text import read_text

_EEG_TYPES = ("EEG", "ECOG", "SEEG", "DBS")


def with_bids_channels(recording: Recording, path: Path, settings: EegSettings) -> Recording:
    """Leave out the channels that the recording's channels file calls bad, or gives another type than EEG."""
    if not (sidecar := _channels_file(path)):
        return recording
    notes, layout = list(recording.warnings), recording.layout
    rows = list(_read_rows(sidecar, "name", ("type", "status"), notes).values())
    if settings.labels and len(rows) == len(layout.labels):  # The user has renamed the columns.
        described = dict(enumerate(rows))
    else:
        columns = {channel_key(label): column for column, label in enumerate(layout.labels)}
        described = {columns.get(channel_key(cells.get("name", "")), -1): cells for cells in rows}
    if described.pop(-1, None):
        notes.append(f"{sidecar.name} lists channels that {path.name} does not have. Check their names.")
    types = {column: cells.get("type", "EEG").upper() for column, cells in described.items()}
    reasons = {
        c: f"has the type {kind} in {sidecar.name}" for c, kind in types.items() if kind not in _EEG_TYPES
    }
    reasons = {column: reason for column, reason in reasons.items() if column in layout.eeg}
    for column, cells in described.items():
        if cells.get("status", "").casefold() == "bad":
            reasons[column] = f"{BAD} in {sidecar.name}"
    recording = without_columns(replace(recording, warnings=tuple(notes)), reasons, settings)
    triggers = [c for c, kind in types.items() if kind == "TRIG" and c not in recording.layout.eeg]
    if not triggers or settings.trigger or layout.trigger is not None or recording.markers:
        return recording
    layout = replace(recording.layout, trigger=triggers[0])
    return replace(
        recording, layout=layout, markers=trigger_markers(layout, recording.samples, recording.stamps)
    )


def with_bids_events(recording: Recording, path: Path) -> Recording:
    """Replace the recording's markers with those of its events file, if it has one, and add its bad spans."""
    events = path.parent / f"{_stem(path)}_events.tsv"
    if not events.is_file():
        return recording
    notes = list(recording.warnings)
    rows = _read_rows(events, "onset", ("trial_type", "value"), notes)
    timed = {line: cells for line, cells in rows.items() if "onset" in cells}
    if len(timed) < len(rows):
        notes.append(f"{len(rows) - len(timed)} row(s) of {events.name} have no onset, and were left out.")
    if not timed:
        return replace(recording, warnings=(*notes, f"{events.name} holds no events."))
    if recording.markers:
        notes.append(f"The markers are those of {events.name}, not the recording's own.")
    onsets = [float(recording.stamps[0]) + onset for onset in _onsets(events, timed)]
    markers = sorted(map(Marker, onsets, _texts(list(timed.values()))), key=lambda marker: marker.time)
    annotations = [
        Annotation(onset, duration, cells[column])
        for onset, duration, cells in zip(onsets, _durations(timed), timed.values(), strict=True)
        for column in ("trialtype", "value")
        if column in cells and (column == "trialtype" or not cells[column].isdecimal())
    ]
    spans = tuple(dict.fromkeys((*recording.spans, *annotated_spans(annotations, recording.stamps))))
    return replace(recording, markers=markers, spans=spans, warnings=tuple(notes))


def _stem(path: Path) -> str:
    return re.sub(r"_(i?eeg|raw)$", "", Path(path.name.removesuffix(".gz")).stem, flags=re.IGNORECASE)


def _channels_file(path: Path) -> Path | None:
    """Return the recording's own channels file, or else the nearest that it inherits, as BIDS lays down."""
    stem = _stem(path)
    if (own := path.parent / f"{stem}_channels.tsv").is_file():
        return own
    for folder in path.resolve().parents[:4] if stem.startswith("sub-") else ():
        files = {file: set(file.name.split("_")[:-1]) for file in folder.glob("*_channels.tsv")}
        if inherited := [file for file, entities in files.items() if entities <= set(stem.split("_"))]:
            return max(inherited, key=lambda file: len(files[file]))
        if (folder / "dataset_description.json").exists():
            break
    return None


def _read_rows(
    path: Path, needed: str, either: tuple[str, str], notes: list[str]
) -> dict[int, dict[str, str]]:
    """Return the cells that are not empty, by line number and by column name without its punctuation."""
    lines = read_text(path, notes).split("\n")
    for first, line in enumerate(lines):
        delimiter = max("\t;,", key=line.count)
        header = [re.sub(r"[\W_]|\(s\)", "", name.casefold()) for name in line.split(delimiter)]
        if needed in header and any(name.replace("_", "") in header for name in either):
            reader = csv.reader(lines[first + 1 :], delimiter=delimiter)
            try:
                rows = [(first + 1 + reader.line_num, _filled(header, row)) for row in reader]
            except csv.Error as error:
                raise RefusalError(f"Cannot read {path}: {error}. Check its quotes.") from None
            return {number: cells for number, cells in rows if cells}
    raise RefusalError(f"{path} needs the columns {needed} and {either[0]} (or {either[1]}). Add them.")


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


def _durations(rows: dict[int, dict[str, str]]) -> list[float]:
    texts = [cells.get("duration", "0") for cells in rows.values()]
    return [
        float(text.replace(",", ".")) if re.fullmatch(r"\d+[.,]?\d*(e[+-]?\d+)?|\.\d+", text) else 0.0
        for text in texts
    ]


def _texts(rows: list[dict[str, str]]) -> list[str]:
    """Name events by trial type, or else by value; as ``TYPE/VALUE`` if the types alone would merge some."""
    pairs = [(cells.get("trialtype", ""), cells.get("value", "")) for cells in rows]
    both = {pair for pair in pairs if all(pair)}
    if len(both) > len({kind for kind, _ in both}):
        return ["/".join(filter(None, pair)) or "n/a" for pair in pairs]
    return [kind or value or "n/a" for kind, value in pairs]
