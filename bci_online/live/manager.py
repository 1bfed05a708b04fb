"""The service's sessions, kept across restarts."""

import logging
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bci_online.core import limits
from bci_online.core.errors import ConflictError, NotFoundError, RefusalError, TooManyError
from bci_online.core.names import same_name
from bci_online.core.settings import SessionSettings
from bci_online.live import changes
from bci_online.live.headset import OwnHeadset
from bci_online.live.person.handover import after_task, handed_to, keep_for_return
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.intake import ClosingError
from bci_online.live.session import Session
from bci_online.live.simulation import Simulation
from bci_online.pipeline.words import make_keyboard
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
        self.headset = OwnHeadset(folder)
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
        _check_keys(settings)
        launch = Launch(settings=settings, model=self._stored_id(model) if model else None)
        stored = {session.name: after_task(session) for session in self.folder.sessions()}
        main = self._relaunched(stored.pop(MAIN, None), launch)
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
            if model and settings.false_alarms:
                self.folder.models.get(model).score_for(settings.false_alarms)
            self.resources.prior_paths(settings.calibration.prior)
            _check_keys(settings)
            self._forget(name)  # What a kill during a deletion has left is not this session's.
            return self._start(self._fresh(name, settings, model))

    def delete(self, name: str) -> None:
        """Close a session for good. Its models and recordings stay."""
        with self._lock:
            self.session(name).close()
            del self._sessions[name]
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
        self.headset.stop()

    def _forget(self, name: str) -> None:
        self.folder.forget_session(name)
        Journal(self.folder, name).delete()

    def _start(self, stored: StoredSession) -> Session:
        session = self._sessions[stored.name] = Session(stored, self.resources)
        return session

    def _fresh(self, name: str, settings: SessionSettings, model: str | None) -> StoredSession:
        """Return a new session. A participant who returns gets their own where it names none."""
        stored = handed_to(
            settings.participant, StoredSession(name=name, settings=SessionSettings()), self.folder
        )
        settings = settings.model_copy(update={"selection": settings.selection or stored.settings.selection})
        return _with_model(stored.model_copy(update={"settings": settings}), model)

    def _relaunched(self, stored: StoredSession | None, launch: Launch) -> StoredSession:
        """Return `main` for this start. After a crash, the same command or a bare one resumes as it was."""
        if stored is None:
            return self._fresh(MAIN, launch.settings, launch.model).model_copy(update={"launch": launch})
        last = stored.launch or Launch(settings=stored.settings, model=None, closed=True)
        settings = stored.settings
        if last.closed or launch.settings not in (last.settings, SessionSettings()):
            settings = changes.restarted(settings, last.settings, launch.settings)
        if not same_name(settings.participant, stored.settings.participant):
            stored = self._handed_over(stored, settings, launch.settings)
            settings = stored.settings
        if kept := changes.difference(settings, launch.settings):
            log.info(
                "Going on with the last run's settings for: %s. The dashboard shows them.", ", ".join(kept)
            )
        if last.closed or launch.model != last.model:
            stored = _with_model(stored, launch.model)
        if stored.model and stored.model != launch.model:
            log.info(
                "Going on with the model %s, which was active when the service last stopped.", stored.model
            )
        return stored.model_copy(update={"settings": settings, "launch": launch})

    def _handed_over(
        self, stored: StoredSession, settings: SessionSettings, flags: SessionSettings
    ) -> StoredSession:
        """Return `main` for a start whose `settings` are of another participant than the last run's."""
        keep_for_return(stored, self.folder)
        Journal(self.folder, MAIN).forget_events()
        leaving = settings.model_copy(update={"participant": stored.settings.participant})
        arrived = handed_to(
            settings.participant, stored.model_copy(update={"settings": leaving}), self.folder
        )
        try:
            settings = changes.changed(arrived.settings, changes.given(flags))
        except RefusalError:  # The flags contradict the person's own typing settings.
            settings = arrived.settings.model_copy(update={"note": flags.note, "selection": flags.selection})
        model = arrived.model if settings.participant else stored.model  # No name is not another name.
        return arrived.model_copy(update={"settings": settings, "model": model})

    def _stored_id(self, model: str) -> str:
        if model in self.folder.models and not Path(model).exists():
            return self.folder.models.get(model).id
        loaded = load_model(Path(model))
        self.folder.models.add(loaded, uploaded=True)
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


def _check_keys(settings: SessionSettings) -> None:
    """Refuse keys or a language that a session could only warn of."""
    if settings.selection:
        make_keyboard(settings.selection)


def _with_model(stored: StoredSession, model: str | None) -> StoredSession:
    """Return the session with the model that was asked for, if any. Its own goes into the history."""
    if model in (None, stored.model):
        return stored
    history = (*stored.history, stored.model) if stored.model else stored.history
    return stored.model_copy(update={"model": model, "history": history})
