"""The service's sessions, kept across restarts."""

import logging
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bci_online.core import limits
from bci_online.core.errors import ConflictError, NotFoundError, TooManyError
from bci_online.core.settings import SessionSettings
from bci_online.live import changes
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.intake import ClosingError
from bci_online.live.session import Session
from bci_online.live.simulation import Simulation
from bci_online.storage.folder import DataFolder, Launch, StoredSession
from bci_online.storage.journal import Journal
from bci_online.storage.model_file import load_model

MAIN = "main"
_FILES_OF_A_SESSION = 36
_OTHER_FILES = 64

log = logging.getLogger(__name__)


class SessionManager:
    """Opens, finds and closes sessions. Any thread may call its methods."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.resources = SharedResources(folder)
        self.simulation = Simulation()
        self._sessions: dict[str, Session] = {}
        self._lock = threading.Lock()
        self._closed = False

    def sessions(self) -> list[Session]:
        """Return the open sessions."""
        return list(self._sessions.values())

    def session(self, name: str) -> Session:
        """Return a session, or refuse."""
        if session := self._sessions.get(name):
            return session
        if self._closed:
            raise ClosingError
        raise NotFoundError(f"There is no session {name[:64]!r}. GET /v1/sessions lists them.")

    def launch(self, settings: SessionSettings, model: str | None) -> None:
        """Open `main` as the command line asks, and bring back the rest. `model` is a file or an id."""
        launch = Launch(settings=settings, model=self._stored_id(model) if model else None)
        stored = {session.name: session for session in self.folder.sessions()}
        main = _relaunched(stored.pop(MAIN, None), launch)
        earlier = (prior for prior in main.settings.calibration.prior if Path(prior).is_file())
        self.resources.own_paths.update(settings.calibration.prior, earlier)
        for session in (main, *stored.values()):
            self._start(session)

    def open(self, name: str, settings: SessionSettings, model: str | None) -> Session:
        """Open a new session."""
        with self._lock, self.resources.reserve(name, model):
            if self._closed:
                raise ClosingError
            if name.casefold() in map(str.casefold, self._sessions):
                raise ConflictError(
                    f"There is already a session {name!r}. Delete it, or choose another name."
                )
            if len(self._sessions) >= limits.MAX_SESSIONS:
                raise TooManyError(f"There are {limits.MAX_SESSIONS} sessions, the most allowed. Delete one.")
            _check_open_files(len(self._sessions) + 1)
            if model:
                self.folder.models.get(model)
            self.resources.prior_paths(settings.calibration.prior)
            self._forget(name)  # What a kill during a deletion has left is not this session's.
            return self._start(StoredSession(name=name, settings=settings, model=model))

    def delete(self, name: str) -> None:
        """Close a session for good. Its models and recordings stay."""
        with self._lock:
            self.session(name).close()
            del self._sessions[name]
            self.resources.mark_active(name, None)
            self._forget(name)

    def close(self) -> None:
        """Close every session, to be brought back at the next start, and end the workers."""
        with self._lock:
            self.resources.workers.close()
            with ThreadPoolExecutor(limits.MAX_SESSIONS) as pool:
                list(pool.map(Session.close, self.sessions()))
            self._closed = True
            self._sessions.clear()
        self.simulation.stop()

    def _forget(self, name: str) -> None:
        self.folder.forget_session(name)
        Journal(self.folder, name).delete()

    def _start(self, stored: StoredSession) -> Session:
        session = self._sessions[stored.name] = Session(stored, self.resources)
        session.remember()
        return session

    def _stored_id(self, model: str) -> str:
        if model in self.folder.models and not Path(model).exists():
            return self.folder.models.get(model).id
        loaded = load_model(Path(model))
        self.folder.models.add(loaded)
        return loaded.id


def _check_open_files(sessions: int) -> None:
    """Refuse a session whose sockets the system would refuse later, one by one."""
    if sys.platform == "win32":
        return
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if 0 <= allowed < sessions * _FILES_OF_A_SESSION + _OTHER_FILES:
        raise TooManyError(
            f"The system allows the service {allowed} open files, too few for {sessions} sessions. "
            "Delete a session, or raise the hard limit (ulimit -Hn) and start the service again."
        )


def _relaunched(stored: StoredSession | None, launch: Launch) -> StoredSession:
    """Return `main` for this start. After a crash, the same command, or a bare one, resumes where it was."""
    if stored is None:
        return StoredSession(name=MAIN, settings=launch.settings, model=launch.model, launch=launch)
    last = stored.launch
    crashed = last is not None and not last.closed
    same_settings = last is not None and launch.settings in (last.settings, SessionSettings())
    settings = stored.settings
    if not (crashed and same_settings):
        settings = changes.restarted(settings, last.settings if last else settings, launch.settings)
        if kept := changes.difference(settings, launch.settings):
            log.info(
                "Going on with the last run's settings for: %s. The dashboard shows them.", ", ".join(kept)
            )
    model, history = stored.model, stored.history
    if launch.model not in (None, model) and not (crashed and last and launch.model == last.model):
        model, history = launch.model, (*history, model) if model else history
    elif model and model != launch.model:
        log.info("Going on with the model %s, which was active when the service last stopped.", model)
    text = stored.text if stored.settings.participant in (None, settings.participant) else ""
    return StoredSession(name=MAIN, settings=settings, model=model, history=history, launch=launch, text=text)
