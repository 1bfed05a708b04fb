"""The data folder: models, sessions, calibrations and recordings. docs/formats.md describes it."""

import json
import logging
import re
import shutil
import uuid
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeVar

from filelock import FileLock, Timeout
from platformdirs import user_data_path
from pydantic import ValidationError

from bci_online.core.errors import NotFoundError, RefusalError
from bci_online.core.settings import CalibrationSettings, Section, SessionSettings
from bci_online.storage.files import storage_error, write_atomically
from bci_online.storage.registry import ModelRegistry

FORMAT_VERSION = 1
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"  # No name can leave the folder.

log = logging.getLogger(__name__)


class Launch(Section):
    """What `serve` was asked for when it opened the session `main`, and whether it then closed cleanly."""

    settings: SessionSettings
    model: str | None
    closed: bool = False


class StoredSession(Section):
    """What a restart needs to bring a session back. `history` holds earlier models, the latest last."""

    name: str
    settings: SessionSettings
    model: str | None = None
    history: tuple[str, ...] = ()
    launch: Launch | None = None


class StoredCalibration(Section):
    """What a restart needs to go on with a calibration. Its EEG lies beside it."""

    state: Literal["collecting", "fitted"]
    settings: CalibrationSettings
    targets: int = 0
    nontargets: int = 0
    model: str | None = None


Stored = TypeVar("Stored", bound=Section)


class DataFolder:
    """One service's files. It holds a lock on the folder until `close`."""

    def __init__(self, root: Path | None) -> None:
        self.root = (root or user_data_path("bci-online", appauthor=False)).expanduser().resolve()
        self._lock = FileLock(self.root / "lock", thread_local=False)
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock.acquire(timeout=1)
            self._check_version()
            for name in ("models", "sessions", "calibrations", "recordings"):
                (self.root / name).mkdir(mode=0o700, exist_ok=True)
        except Timeout:
            raise RefusalError(
                f"Another bci-online uses {self.root}. Stop it, or give another --data-dir."
            ) from None
        except OSError as error:
            raise storage_error(self.root, error) from None
        for draft in (*self.root.glob("models/.*.part"), *self.root.glob("sessions/.*.part")):
            with suppress(OSError):
                draft.unlink()
        self.models = ModelRegistry(self.root / "models")

    def close(self) -> None:
        """Let another service use the folder."""
        self._lock.release()

    def sessions(self) -> list[StoredSession]:
        """Return the sessions that were open."""
        stored = (_read(path, StoredSession) for path in sorted(self.root.glob("sessions/session-*.json")))
        return [session for session in stored if session and re.fullmatch(NAME_PATTERN, session.name)]

    def save_session(self, session: StoredSession) -> None:
        """Keep a session for the next start."""
        write_atomically(self._session_path(session.name), session.model_dump_json(indent=1).encode())

    def forget_session(self, name: str) -> None:
        """Forget a session and its calibration. Its models and recordings stay."""
        self._session_path(name).unlink(missing_ok=True)
        self.forget_calibration(name)

    def calibration(self, name: str) -> StoredCalibration | None:
        """Return the calibration that a session left, if any."""
        path = self._calibration_folder(name) / "calibration.json"
        return _read(path, StoredCalibration) if path.exists() else None

    def save_calibration(self, name: str, calibration: StoredCalibration) -> None:
        """Keep a calibration for the next start."""
        folder = self._calibration_folder(name)
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise storage_error(folder, error) from None
        write_atomically(folder / "calibration.json", calibration.model_dump_json(indent=1).encode())

    def forget_calibration(self, name: str) -> None:
        """Delete a calibration with its EEG."""
        shutil.rmtree(self._calibration_folder(name), ignore_errors=True)

    def calibration_parts(self, name: str) -> list[Path]:
        """Return the files of a calibration's EEG, one for each time that the headset connected."""
        return sorted(self._calibration_folder(name).glob("part-*.xdf"))

    def new_calibration_part(self, name: str) -> Path:
        """Return the path for the next of those."""
        return (
            self._calibration_folder(name) / f"part-{len(self.calibration_parts(name)) + 1:04}-{_tag()}.xdf"
        )

    def recordings(self) -> list[Path]:
        """Return the recordings, by name."""
        return sorted(self.root.glob("recordings/*.xdf"))

    def recording(self, file_name: str) -> Path:
        """Return the recording with this name, or refuse."""
        for path in self.recordings():
            if path.name == file_name:
                return path
        raise NotFoundError(f"There is no recording {file_name!r}. GET /v1/recordings lists them.")

    def new_recording(self, name: str) -> Path:
        """Return the path for a session's next recording."""
        return self.root / "recordings" / f"{name}-{datetime.now():%Y%m%d-%H%M%S}-{_tag()}.xdf"

    def _session_path(self, name: str) -> Path:
        return self.root / "sessions" / f"session-{name}.json"  # Windows reserves bare names such as con.

    def _calibration_folder(self, name: str) -> Path:
        return self.root / "calibrations" / f"session-{name}"

    def _check_version(self) -> None:
        path = self.root / "bci-online.json"
        if not path.exists():
            write_atomically(path, json.dumps({"format_version": FORMAT_VERSION}).encode())
        try:
            newer = json.loads(path.read_bytes())["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise RefusalError(f"{path} is damaged. Delete it, or give another --data-dir.") from None
        if newer:
            raise RefusalError(f"{self.root} was written by a newer release. Upgrade bci-online.")


def _tag() -> str:
    return uuid.uuid4().hex[:4]


def _read(path: Path, kind: type[Stored]) -> Stored | None:
    try:
        return kind.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        log.warning("Warning: %s cannot be read, and was passed over. Repair or delete it.", path)
        return None
