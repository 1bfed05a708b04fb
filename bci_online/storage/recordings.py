"""The recordings in the data folder, by name."""

import uuid
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

from pydantic import BaseModel, Field

from bci_online.core.errors import ConflictError, NotFoundError
from bci_online.core.layout import Layout
from bci_online.core.settings import SessionSettings
from bci_online.storage.files import delete_file
from bci_online.storage.recorder import Recorder
from bci_online.storage.recorder_set import RecorderSet

_HEADER_BYTES = 2**14  # Room for the longest participant and note.


class RecordingDescription(BaseModel):
    """A stored recording."""

    name: str
    bytes: int
    modified: datetime
    participant: str | None = Field(description="Who wore the headset, if the session was told.")
    note: str | None
    active: bool = Field(description="Whether it is still being written.")


class RecordingRegistry:
    """A folder of XDF files. Any thread may use it."""

    def __init__(self, folder: Path, recorders: RecorderSet) -> None:
        self._folder = folder
        self._recorders = recorders

    def start(self, session: str, layout: Layout, settings: SessionSettings, source_id: str = "") -> Recorder:
        """Return the recorder of a session's next recording."""
        path = self._folder / f"{session}-{datetime.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}.xdf"
        facts = {"participant": settings.participant, "note": settings.note, "source_id": source_id}
        return self._recorders.start(session, path, layout, settings.markers.offset or 0.0, facts)

    def present(self, session: str) -> str | None:
        """Return the name of the recording that a session is adding to."""
        recorders = self._recorders.unfinished(self._folder, session)
        return next((each.path.name for each in reversed(recorders) if not each.closed), None)

    def path(self, name: str) -> Path:
        """Return the recording with this name, or refuse."""
        for path in self._paths():
            if path.name == name:
                return path
        raise NotFoundError(f"There is no recording {name[:100]!r}. Choose one from the list of recordings.")

    def describe_all(self) -> list[RecordingDescription]:
        """Return the recordings, by name."""
        found, active = [], self._active()
        for path in self._paths():
            with suppress(FileNotFoundError):  # It has just been deleted.
                facts, header = path.stat(), file_header(path)
                description = RecordingDescription(
                    name=path.name,
                    bytes=facts.st_size,
                    modified=datetime.fromtimestamp(facts.st_mtime, UTC),
                    participant=header.findtext("bci_online/participant"),
                    note=header.findtext("bci_online/note"),
                    active=path in active,
                )
                found.append(description)
        return found

    def delete(self, name: str) -> None:
        """Delete a recording, unless it is being written."""
        path = self.path(name)
        if path in self._active():
            raise ConflictError(
                f"{name} is still being written. Turn off `record` in its session's settings, or delete the "
                "session, and try again."
            )
        self.erase(path)

    def erase(self, path: Path) -> None:
        """Delete a recording with whatever of it still waits for the disk."""
        self._recorders.forget(path)
        delete_file(path)

    def _paths(self) -> list[Path]:
        return sorted(
            path for path in self._folder.glob("*.xdf") if path.name.isprintable() and path.is_file()
        )

    def _active(self) -> list[Path]:
        return [recorder.path for recorder in self._recorders.unfinished(self._folder)]


def file_header(path: Path) -> ElementTree.Element:
    """Return a file's header, which is its first XML, without reading the rest."""
    try:
        with path.open("rb") as file:
            content = file.read(_HEADER_BYTES)
        return ElementTree.fromstring(content[content.index(b"<info>") : content.index(b"</info>") + 7])
    except (OSError, ValueError, ElementTree.ParseError):
        return ElementTree.Element("info")
