"""A session's notes to its next start, as lines of JSON. They outlive a killed process."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci_online.storage.folder import DataFolder

FORMAT_VERSION = 1
_HEADER = json.dumps({"format_version": FORMAT_VERSION}).encode()
_MOST_BYTES = 32 * 2**20  # Past this, the older half is dropped.

Note = dict[str, Any]


class Journal:
    """One session's file of notes. Writing raises `OSError`. It is not thread-safe."""

    def __init__(self, folder: DataFolder, name: str) -> None:
        self._path: Path = folder.root / "sessions" / f"session-{name}.journal"

    def read(self) -> list[Note]:
        """Return the notes, oldest first, without any that a crash or a full disk has torn."""
        notes = []
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines()[1:]:
                with suppress(ValueError):
                    notes.append(json.loads(line))
        return [note for note in notes if isinstance(note, dict)]

    def append(self, notes: Sequence[Note]) -> None:
        """Hand notes to the operating system, without waiting for the disk itself."""
        with self._path.open("ab") as file:
            file.write((b"" if file.tell() else _HEADER) + _lines(notes))
            size = file.tell()
        if size > _MOST_BYTES:
            self._replace(b"\n" + self._path.read_bytes()[size // 2 :])

    def rewrite(self, notes: Sequence[Note]) -> None:
        """Keep these notes and no others."""
        self._replace(_lines(notes))

    def forget_events(self) -> None:
        """Keep only how far the session has counted. If the disk refuses, keep nothing."""
        try:
            self.rewrite([note for note in self.read() if "endings" in note][-1:])
        except OSError:
            self.delete()

    def delete(self) -> None:
        """Forget every note."""
        with suppress(OSError):
            self._path.unlink()

    def _replace(self, lines: bytes) -> None:
        draft = self._path.with_name(f".{self._path.name}.part")
        draft.write_bytes(_HEADER + lines)
        draft.replace(self._path)


def _lines(notes: Sequence[Note]) -> bytes:
    """Begin each line with its break, so that a torn line cannot spoil the next."""
    return "".join(f"\n{json.dumps(note)}" for note in notes).encode()
