"""Reads whatever a user gives as a recording: a path, an MNE object, or the simulator's recording."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from bci_online.core.errors import RefusalError
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.channels import make_layout
from bci_online.sources.files import load_recording
from bci_online.sources.files.events import with_events


@dataclass(frozen=True)
class _WithEvents:
    """A recording, and the table that has its events."""

    recording: Any
    events: Path


class _PathWithEvents(_WithEvents):
    def __fspath__(self) -> str:
        return fspath(self.recording)


def paired(recordings: Sequence[Any], tables: Sequence[Path]) -> list[Any]:
    """Return the recordings, each such that it will be read with its table of events, if there are any."""
    if not tables:
        return list(recordings)
    if len(tables) != len(recordings):
        raise RefusalError(
            f"There are {len(recordings)} recording(s) and {len(tables)} table(s) of events. "
            "Give one table for each recording, in the same order."
        )
    return [
        (_PathWithEvents if isinstance(recording, str | PathLike) else _WithEvents)(recording, table)
        for recording, table in zip(recordings, tables, strict=True)
    ]


def read_recording(given: Any, settings: SessionSettings) -> Recording:
    """Return continuous EEG, or refuse."""
    found = read_input(given, settings)
    if not isinstance(found, Recording):
        raise RefusalError(
            f"{path_of(given) or 'The Epochs'} is already cut into epochs. A model filters and cuts "
            "continuous EEG as it arrives, and the filter of these epochs cannot be repeated live. Give the "
            "continuous recording, or the Raw; `evaluate` takes epochs."
        )
    return found


def read_input(given: Any, settings: SessionSettings) -> Any:
    """Return a `Recording`, or an MNE ``Epochs`` if that is what was given or what the file holds."""
    given, events = (given.recording, given.events) if isinstance(given, _WithEvents) else (given, None)
    if isinstance(given, str | PathLike):
        return _read_file(Path(given).expanduser(), settings, events)
    if isinstance(given, Recording):
        return with_events(_with_channels(given, settings), events)
    mne = sys.modules.get("mne")
    if mne and isinstance(given, mne.BaseEpochs):
        if events:
            raise RefusalError("An Epochs has its events already. Give no table of events with it.")
        return given
    if mne and isinstance(given, mne.io.BaseRaw):
        from bci_online.sources.files.mne_formats import from_raw

        return from_raw(given, settings, events=events)
    raise RefusalError(
        f"A {type(given).__name__} is not a recording. Give a path or an MNE Raw. For an array, make an "
        "mne.io.RawArray with annotations, or for `evaluate` an mne.EpochsArray."
    )


def path_of(given: Any) -> Path | None:
    """Return the file that a recording comes from, if it has one."""
    given = given.recording if isinstance(given, _WithEvents) else given
    names = [given, getattr(given, "filename", None), *getattr(given, "filenames", ())]
    return next((Path(name).expanduser() for name in names if isinstance(name, str | PathLike)), None)


def _read_file(path: Path, settings: SessionSettings, events: Path | None) -> Any:
    try:
        return load_recording(path, settings, events)
    except RefusalError:
        name = path.name.lower()
        if name.endswith((".fif", ".fif.gz", ".set")) and not events:
            import mne

            read = mne.read_epochs_eeglab if name.endswith(".set") else mne.read_epochs
            with suppress(Exception):  # It holds no epochs either, so the first refusal stands.
                return read(path, verbose="error")
        raise


def _with_channels(recording: Recording, settings: SessionSettings) -> Recording:
    if not settings.eeg.channels:
        return recording
    layout = recording.layout
    chosen = make_layout(layout.name, layout.rate, len(layout.labels), layout.labels, (), (), settings.eeg)
    return replace(recording, layout=replace(layout, eeg=chosen.eeg))
