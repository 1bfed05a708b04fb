"""Takes in the recordings that a function of the API was given."""

from dataclasses import replace
from typing import Any

from bci_online.api.settings import Tables, as_list, as_path
from bci_online.core.errors import RefusalError
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.inputs import paired, read_recording


def some(recordings: Any, events: Tables = None) -> list[Any]:
    """Return one recording or several as a list, each with its table of events, or refuse."""
    if not (given := as_list(recordings)):
        raise RefusalError("No recording was given. Give an MNE Raw or a path, or a list of them.")
    return paired(given, [as_path(table, "events") for table in as_list(events)])


def read_noting(
    given: Any, settings: SessionSettings, warnings: list[str], name: str | None = None
) -> Recording:
    """Read a recording, perhaps under another `name`, and add what was wrong with it to `warnings`."""
    recording = read_recording(given, settings)
    recording = replace(recording, file=name) if name else recording
    warnings += [f"{recording.name}: {warning}" for warning in recording.warnings]
    return recording
