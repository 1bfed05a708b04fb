"""The data folder: models, sessions, calibrations and recordings. docs/formats.md describes it."""

import json
import logging
import re
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout
from platformdirs import user_data_path
from pydantic import Field

from bci_online.core.errors import RefusalError, StorageError
from bci_online.core.settings import Section, SelectionSettings, SessionSettings
from bci_online.storage.calibrations import CalibrationFiles
from bci_online.storage.damage import read_or_salvage, set_aside
from bci_online.storage.files import storage_error, write_atomically
from bci_online.storage.persons import PageOptions, PersonRegistry
from bci_online.storage.rankings import RankingRegistry
from bci_online.storage.recorder_set import RecorderSet
from bci_online.storage.recordings import RecordingRegistry
from bci_online.storage.registry import ModelRegistry

FORMAT_VERSION = 3
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"  # No name can leave the folder.

log = logging.getLogger(__name__)


class Launch(Section):
    """What `serve` was asked for when it opened the session `main`, and whether it then closed cleanly."""

    settings: SessionSettings
    model: str | None
    closed: bool = False


class BeforeTask(Section):
    """What a session had before a task of the stimulus page took it over."""

    selection: SelectionSettings | None


class StoredSession(Section):
    """What a restart needs to bring a session back. All but `name`, `launch` and most settings is personal.

    `history` holds earlier models, the latest last, and `updates` those of them that the session made by
    learning. `typing` is the latest of the selection's settings that had keys. `page` is the stimulus page's
    form, and `sitting` changes with the participant.
    """

    name: str
    settings: SessionSettings
    model: str | None = None
    history: tuple[str, ...] = ()
    launch: Launch | None = None
    text: str = ""
    updates: tuple[str, ...] = ()
    typing: SelectionSettings | None = None
    presence: Literal["typing", "resting", "stopped"] = "typing"
    calling: bool = False
    page: PageOptions = Field({})
    before_task: BeforeTask | None = None
    sitting: str = ""


class DataFolder:
    """One service's files. It holds a lock on the folder until `close`."""

    def __init__(self, root: Path | None) -> None:
        self.root = (root or user_data_path("bci-online", appauthor=False)).expanduser().resolve()
        self._lock = FileLock(self.root / "lock", thread_local=False)
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock.acquire(timeout=1)
            self._check_version()
            for name in ("models", "sessions", "calibrations", "recordings", "people", "rankings"):
                (self.root / name).mkdir(mode=0o700, exist_ok=True)
        except Timeout:
            raise RefusalError(
                f"Another bci-online uses {self.root}. Stop it, or give another --data-dir."
            ) from None
        except OSError as error:
            raise storage_error(self.root, error) from None
        self._notices: dict[str, list[str]] = {}
        self._recorders = RecorderSet()
        self.models = ModelRegistry(self.root / "models")
        self.recordings = RecordingRegistry(self.root / "recordings", self._recorders)
        self.persons = PersonRegistry(self.root / "people")
        self.rankings = RankingRegistry(self.root / "rankings")
        self._tidy()

    def close(self) -> None:
        """Write what still waits for the disk, and let another service use the folder."""
        self._recorders.close()
        self._lock.release()

    def warnings(self, name: str) -> list[str]:
        """Return what the user should know of a session's files: what was damaged, waits, or was lost."""
        return [*self._notices.get(name, ()), *self._recorders.warnings(name)]

    def sessions(self) -> list[StoredSession]:
        """Return the sessions that were open. One whose file is damaged comes back as far as it can."""
        names = (path.stem.removeprefix("session-") for path in self.root.glob("sessions/session-*.json"))
        return [self._read_session(name) for name in sorted(names) if re.fullmatch(NAME_PATTERN, name)]

    def save_session(self, session: StoredSession) -> None:
        """Keep a session for the next start."""
        write_atomically(self._session_path(session.name), session.model_dump_json(indent=1).encode())

    def forget_session(self, name: str) -> None:
        """Forget a session, its calibration and its rankings. Its models and recordings stay."""
        self.forget_calibration(name)  # First, so that a kill cannot leave it to the next of that name.
        self.rankings.forget_session(name)
        self._session_path(name).unlink(missing_ok=True)
        self._notices.pop(name, None)
        self._recorders.disown(name)

    def calibration(self, name: str) -> CalibrationFiles:
        """Return the files of a session's calibration."""
        folder = self.root / "calibrations" / f"session-{name}"
        return CalibrationFiles(folder, name, self._recorders, partial(self._warn, name))

    def calibrations(self) -> list[CalibrationFiles]:
        """Return the files of every calibration, those that were set aside too."""
        folders = sorted(self.root.glob("calibrations/session-*/"))
        return [CalibrationFiles(folder, "", self._recorders, lambda _: None) for folder in folders]

    def finished_eeg(self) -> list[Path]:
        """Return the recordings and the calibrations' parts that are no longer being written."""
        paths = [*self.root.glob("recordings/*.xdf"), *self.root.glob("calibrations/*/part-*.xdf")]
        folders = {path.parent for path in paths}
        busy = {each.path for folder in folders for each in self._recorders.unfinished(folder)}
        return [path for path in paths if path not in busy]

    def forget_calibration(self, name: str) -> None:
        """Delete a calibration with its EEG."""
        self.calibration(name).forget()

    def _session_path(self, name: str) -> Path:
        return self.root / "sessions" / f"session-{name}.json"  # Windows reserves bare names such as con.

    def _read_session(self, name: str) -> StoredSession:
        blank = StoredSession(name=name, settings=SessionSettings())
        session, aside = read_or_salvage(self._session_path(name), blank)
        session = session.model_copy(update={"name": name})
        if aside:
            self._warn(
                name,
                f"The session's file was damaged, and is kept as {aside}. What could be read of it is back, "
                "and the rest has its default. Check the session's settings and its model.",
            )
            with suppress(StorageError):
                self.save_session(session)
        return session

    def _warn(self, name: str, text: str) -> None:
        log.warning("Warning: [%s] %s", name, text)
        self._notices.setdefault(name, []).append(text)

    def _tidy(self) -> None:
        """Finish what a kill interrupted, and set aside any calibration that has no session."""
        for pattern in ("models", "sessions", "people", "rankings", "recordings", "calibrations/*"):
            for draft in self.root.glob(f"{pattern}/.*.part"):
                with suppress(OSError):
                    draft.unlink()
        for folder in list(self.root.glob("calibrations/session-*")):
            name = folder.name.removeprefix("session-")
            if ".deleted-" in name:
                shutil.rmtree(folder, ignore_errors=True)
            elif re.fullmatch(NAME_PATTERN, name) and not self._session_path(name).exists():
                aside = set_aside(folder, "orphaned")
                log.warning(
                    "Warning: A calibration had no session, and is kept as %s. You may delete it.", aside
                )

    def _check_version(self) -> None:
        """Refuse a newer folder. The files of version 1 are converted as they are read."""
        path = self.root / "bci-online.json"
        try:
            version = json.loads(path.read_bytes())["format_version"] if path.exists() else 0
            newer = version > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise RefusalError(f"{path} is damaged. Delete it, or give another --data-dir.") from None
        if newer:
            raise RefusalError(f"{self.root} was written by a newer release. Upgrade bci-online.")
        if version < FORMAT_VERSION:
            try:
                write_atomically(path, json.dumps({"format_version": FORMAT_VERSION}).encode())
            except StorageError:
                if not version:  # A full disk does not keep an older folder from opening.
                    raise
