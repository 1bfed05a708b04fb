"""Finds the BIDS files that belong to a recording, and applies its ``channels.tsv``."""

import os
import re
from dataclasses import replace
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.layout import channel_key
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.files.markers import with_triggers
from bci_online.sources.files.records import read_records
from bci_online.sources.files.screening import BAD, without_columns

_EEG_TYPES = ("EEG", "ECOG", "SEEG", "DBS", "UNKNOWN")  # What is unknown is judged by name and behaviour.


def with_bids_channels(recording: Recording, path: Path, session: SessionSettings) -> Recording:
    """Leave out the channels that the recording's channels file calls bad, or gives another type than EEG."""
    if not (sidecar := find_sidecar(path, "channels")):
        return recording
    notes, layout, settings = list(recording.warnings), recording.layout, session.eeg
    table = read_records(sidecar, "name", "a column called name", notes)
    rows = [table.cells(row) for row in table.rows.values()]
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
    if len(reasons) == len(layout.eeg):
        notes.append(f"{sidecar.name} gives no channel the type EEG, so the recording's own types were used.")
        reasons = {}
    for column, cells in described.items():
        if cells.get("status", "").casefold() == "bad":
            reasons[column] = f"{BAD} in {sidecar.name}"
    recording = without_columns(replace(recording, warnings=tuple(notes)), reasons, settings)
    triggers = [c for c, kind in types.items() if kind == "TRIG" and c not in recording.layout.eeg]
    if not triggers or settings.trigger or layout.trigger is not None or recording.markers:
        return recording
    layout = replace(recording.layout, trigger=triggers[0], further=tuple(triggers[1:]))
    return with_triggers(replace(recording, layout=layout), session)


def _stem(path: Path) -> str:
    return re.sub(r"_(i?eeg|raw)$", "", Path(path.name.removesuffix(".gz")).stem, flags=re.IGNORECASE)


def find_sidecar(path: Path, kind: str) -> Path | None:
    """Return the recording's own file of a kind, or else the nearest that it inherits, as BIDS lays down.

    It is sought beside a link and not beside what that points to, since DataLad makes every file a link.
    """
    stem = _stem(path)
    found = own if os.path.lexists(own := path.parent / f"{stem}_{kind}.tsv") else None
    folders = Path(os.path.normpath(path.absolute())).parents[:4]
    for folder in folders if stem.startswith("sub-") and not found else ():
        files = {file: set(file.name.split("_")[:-1]) for file in folder.glob(f"*{kind}.tsv")}
        inherited = [
            f for f in files if f.name.split("_")[-1] == f"{kind}.tsv" and files[f] <= set(stem.split("_"))
        ]
        found = max(inherited, key=lambda file: len(files[file]), default=None)
        if found or (folder / "dataset_description.json").exists():
            break
    if found and not found.exists():
        raise RefusalError(f"{found} is a link to a file that is not there. Fetch it, as with `datalad get`.")
    return found
