"""What is kept for each participant's return, in a file for each."""

import logging
import threading
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from pydantic import Field

from bci_online.core.errors import StorageError
from bci_online.core.names import name_key
from bci_online.core.settings import Section, SelectionSettings, Text
from bci_online.storage.damage import read_or_salvage
from bci_online.storage.files import delete_file, write_atomically

PageOptions = Annotated[
    dict[Text, bool | float | Annotated[str, Field(max_length=1000)]], Field(max_length=200)
]

log = logging.getLogger(__name__)


class StoredPerson(Section):
    """What a participant gets back on returning to any session. See `StoredSession` for the fields."""

    participant: str
    selection: SelectionSettings | None = None
    model: str | None = None
    history: tuple[str, ...] = ()
    updates: tuple[str, ...] = ()
    typing: SelectionSettings | None = None
    page: PageOptions = Field({})


class PersonRegistry:
    """A folder of participants' files, whose own names tell nothing. Any thread may use it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._known: dict[str, tuple[Path, StoredPerson]] = {}
        for path in sorted(folder.glob("*.json")):
            person, aside = read_or_salvage(path, StoredPerson(participant=""))
            if key := name_key(person.participant):
                self._known[key] = path, person
            if aside:
                log.warning("Warning: A participant's file was damaged, and is kept as %s.", aside)
            if aside and key:
                with suppress(StorageError):
                    _write(path, person)

    def all(self) -> list[StoredPerson]:
        """Return everybody who has a file."""
        with self._lock:
            return [person for _, person in self._known.values()]

    def load(self, name: str | None) -> StoredPerson | None:
        """Return what is kept for a participant, if anything is."""
        found = self._known.get(name_key(name))
        return found[1] if found else None

    def save(self, person: StoredPerson) -> None:
        """Keep this for the participant. If the disk refuses, it is still given back until a restart."""
        if key := name_key(person.participant):
            with self._lock:
                path = (
                    self._known[key][0] if key in self._known else self._folder / f"{uuid.uuid4().hex}.json"
                )
                self._known[key] = path, person
                _write(path, person)

    def forget(self, name: str) -> None:
        """Delete a participant's file."""
        with self._lock:
            if found := self._known.get(name_key(name)):
                delete_file(found[0])
                del self._known[name_key(name)]


def _write(path: Path, person: StoredPerson) -> None:
    write_atomically(path, person.model_dump_json(indent=1).encode())
