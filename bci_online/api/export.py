"""The function `read`, and what the command `export` does."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from bci_online.api.model import Model, stored_model
from bci_online.api.reporting import reporting
from bci_online.api.settings import Configs, FileName, Names, as_path, configure, marker_names
from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.export import bids
from bci_online.pipeline.export.raw import annotated, lay_out
from bci_online.pipeline.inputs import paired
from bci_online.pipeline.scoring import ScoringRun
from bci_online.sources.decimation import decimated
from bci_online.sources.files import read_file
from bci_online.sources.files.screening import screened
from bci_online.sources.files.xdf import session_results

if TYPE_CHECKING:
    import mne

_SHORTEST_NAME = 3  # A shorter one would be found in every marker.


def read(
    path: FileName,
    *,
    target: Names = None,
    nontarget: Names = None,
    events: FileName | None = None,
    config: Configs = None,
    preset: Names = None,
) -> "mne.io.BaseRaw":
    """Read any recording as an MNE ``Raw`` in volts, at its own rate, with its markers as annotations.

    Parameters
    ----------
    path : path
        A recording of any format that the commands take.
    target, nontarget, events, config, preset : optional
        As for `calibrate`.

    Returns
    -------
    mne.io.Raw
        Each annotation's ``extras`` hold the event's fields, its ``kind`` if it is a stimulus, and the
        ``status``, ``score`` and ``probability`` that a session gave it. A session's marker offset is added
        to the onsets. Lost samples are filled in, and annotated ``BAD_dropout``.

    Examples
    --------
    >>> raw = bci_online.read("session.xdf")
    >>> raw.annotations.to_data_frame()
    """
    with reporting() as warnings:
        settings = configure(config, preset, markers=marker_names(target, nontarget, None))
        file, table = as_path(path, "path"), None if events is None else as_path(events, "events")
        recording = screened(read_file(file, settings, table), settings)
        notes = list(recording.warnings)
        raw = annotated(*lay_out(recording, settings, session_results(file), notes))
        warnings += [f"{recording.name}: {note}" for note in notes]
        return raw


def export(
    paths: Sequence[Path],
    tables: Sequence[Path],
    folder: Path,
    settings: SessionSettings,
    task: str,
    person: str | None,
    model: Model | None,
) -> str:
    """Write a new BIDS data set, whole or not at all. Return a CSV that says who is who."""
    bids.require_mne_bids()
    _check(folder, task)
    paired(paths, tables)
    sources = [(path, tables[n] if tables else None) for n, path in enumerate(paths)]
    known, key = [_known(path, read_file(path, settings, table)) for path, table in sources], []
    names = {
        each.participant for each in known if each.participant and len(each.participant) >= _SHORTEST_NAME
    }
    try:
        with reporting() as warnings, TemporaryDirectory(dir=folder.absolute().parent) as scratch:
            root = Path(scratch, "bids")
            for (path, table), place in zip(sources, bids.places(known, person), strict=True):
                recording = screened(read_file(path, settings, table), settings)
                notes = list(recording.warnings)
                results = _scored(recording, model, settings, notes) if model else session_results(path)
                raw, rows = lay_out(recording, settings, results, notes)
                written = bids.write_recording(raw, rows, root, place, task, sorted(names, key=len)[::-1])
                if not any(row.reading.cue for row in rows):
                    notes.append(
                        "No marker is known as a stimulus. Give --target and --nontarget for classes."
                    )
                warnings += [f"{recording.name}: {note}" for note in notes]
                key.append(
                    (str(path), place.person, f"sub-{place.subject}", written.relative_to(root).as_posix())
                )
            bids.describe(root, task)
            folder.mkdir(exist_ok=True)
            for entry in list(root.iterdir()):
                shutil.move(entry, folder)
    except OSError as error:
        raise RefusalError(
            f"Cannot write {folder}: {error.strerror or error}. Choose another folder."
        ) from None
    return to_csv(("recording", "participant", "subject", "file"), key)


def _check(folder: Path, task: str) -> None:
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
        raise RefusalError(
            f"{folder} is not empty, and a data set keeps no names by which to add to it. "
            "Export all recordings at once, to a new folder."
        )
    if not re.fullmatch("[A-Za-z0-9]{1,50}", task):
        raise RefusalError(f"BIDS cannot call a task {task!r}. Give --task only letters and digits.")


def _known(path: Path, recording: Recording) -> bids.Known:
    return bids.Known(path, recording.participant, recording.date)


def _scored(recording: Recording, model: Model, settings: SessionSettings, notes: list[str]) -> list[Any]:
    """Return a model's results, at the times of their markers."""
    run = ScoringRun(decimated(recording), stored_model(model), settings)
    results = [output for output in run if isinstance(output, Result)]
    notes += [note.removeprefix(f"{recording.name}: ") for note in run.warnings(results)]
    return [result.public() | {"time": result.time + recording.stamps[0]} for result in results]
