"""The files of rankings: one for each session and participant. docs/formats.md describes them."""

import hashlib
from contextlib import suppress
from pathlib import Path

from pydantic import Field, ValidationError

from bci_online.core import limits
from bci_online.core.errors import StorageError
from bci_online.core.names import name_key
from bci_online.core.settings import Section
from bci_online.engine.ranker import FLASH
from bci_online.storage.damage import set_aside
from bci_online.storage.files import delete_file, storage_error, write_atomically


class RankingHeader(Section):
    """The first line of a ranking's file."""

    session: str
    participant: str | None = None
    items: int | None = Field(None, ge=1, le=limits.MAX_RANKED_ITEMS)
    name: str | None = None


class RankingFile:
    """A line of JSON, and then flashes, which are only ever appended. It is not thread-safe.

    Attributes
    ----------
    name
        What its program calls the ranking that was last read or started.
    problem
        Why the file is out of date, or could not be read. A full disk stops nothing.
    """

    def __init__(self, path: Path, session: str, participant: str | None) -> None:
        self.name: str | None = None
        self.problem: str | None = None
        self._path = path
        self._header = RankingHeader(session=session, participant=participant)
        self._size = 0  # Of what is whole on the disk.
        self._unsaved = bytearray()

    def read(self) -> tuple[int | None, bytes] | None:
        """Return the number of items and the whole flashes, if there is a ranking."""
        try:
            line, end, flashes = self._path.read_bytes().partition(b"\n")
            header = RankingHeader.model_validate_json(line if end else b"")
        except FileNotFoundError:
            return None
        except (OSError, ValidationError):
            aside = set_aside(self._path, "damaged")
            self.problem = (
                f"The ranking's file could not be read, and is kept as {aside}. Start a new ranking, or "
                "give the session's recording to `bci-online rank`."
            )
            return None
        flashes = flashes[: len(flashes) - len(flashes) % FLASH.itemsize]
        self._size, self.name = len(line) + 1 + len(flashes), header.name
        return header.items, flashes

    def start(self, items: int | None, name: str | None = None) -> None:
        """Begin a ranking in place of any other. After a refusal, nothing has changed."""
        line = (
            self._header.model_copy(update={"items": items, "name": name}).model_dump_json().encode() + b"\n"
        )
        write_atomically(self._path, line)
        self._size, self._unsaved, self.problem, self.name = len(line), bytearray(), None, name

    def append(self, flash: bytes) -> None:
        """Hand a flash to the operating system, with any that the disk has refused so far."""
        self._unsaved += flash
        try:
            with self._path.open("r+b") as file:
                file.seek(self._size)
                file.write(self._unsaved)
        except OSError as error:
            self.problem = (
                f"A restart would lose the ranking's last flashes. {storage_error(self._path, error)}"
            )
        else:
            self._size, self._unsaved, self.problem = self._size + len(self._unsaved), bytearray(), None

    def delete(self) -> None:
        """Forget the ranking, or refuse."""
        delete_file(self._path)
        self.problem = None


class RankingRegistry:
    """A folder of rankings. A file's name says whose it is, even when its content is damaged."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def file(self, session: str, participant: str | None) -> RankingFile:
        """Return the file of a participant's ranking in a session, which need not exist."""
        path = self._folder / f"session-{session}.{_owner(participant)}.ranking"
        return RankingFile(path, session, participant)

    def headers(self) -> list[RankingHeader]:
        """Return the header of every ranking that can be read."""
        found = []
        for path in sorted(self._folder.glob("*.ranking")):
            with suppress(OSError, ValidationError), path.open("rb") as file:
                found.append(RankingHeader.model_validate_json(file.readline(2**16)))
        return found

    def paths(self, participant: str) -> list[Path]:
        """Return all files of a participant, also those that were set aside."""
        return sorted(self._folder.glob(f"session-*.{_owner(participant)}.*"))

    def forget_session(self, session: str) -> None:
        """Delete everybody's rankings in a session."""
        for path in list(self._folder.glob(f"session-{session}.*")):
            with suppress(StorageError):
                delete_file(path)


def _owner(participant: str | None) -> str:
    key = name_key(participant)
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()[:16] if key else "nobody"
