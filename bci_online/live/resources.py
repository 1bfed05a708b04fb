"""What all sessions of a service share."""

import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from bci_online.core.errors import ConflictError, NotFoundError, RefusalError
from bci_online.live.workers.pool import WorkerPool
from bci_online.storage.folder import DataFolder

LAB = "lab"  # As a prior: everybody in the data folder whose model suits.


class Needs(NamedTuple):
    """The model that a session scores with, and those that it names as priors or may go back to."""

    active: str | None
    others: Collection[str]


class SharedResources:
    """The data folder and the worker processes.

    Attributes
    ----------
    own_paths
        The paths that the command line or its config gave. No request can name any other.
    outlets
        Whether sessions publish on LSL.
    """

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.workers = WorkerPool()
        self.own_paths: set[str] = set()
        self.outlets = True
        self._lock = threading.Lock()
        self._needs: dict[str, Callable[[], Needs]] = {}
        self._reserved: list[tuple[str, str | None]] = []  # Sessions, with the models that they take up.

    @contextmanager
    def reserve(self, session: str, model_id: str | None) -> Iterator[None]:
        """Keep a model from being deleted while a session takes it up."""
        with self._lock:
            self._reserved.append((session, model_id))
        try:
            yield
        finally:
            with self._lock:
                self._reserved.remove((session, model_id))

    def watch(self, session: str, needs: Callable[[], Needs] | None) -> None:
        """Ask `needs` before any model is deleted, or stop asking for this session. It must never wait."""
        with self._lock:
            self._needs.pop(session, None)
            if needs:
                self._needs[session] = needs

    def delete_model(self, model_id: str) -> None:
        """Delete a model, unless a session is using it."""
        with self._lock:
            active = [(name, needs().active) for name, needs in self._needs.items()]
            if users := [name for name, used in (*active, *self._reserved) if used == model_id]:
                raise ConflictError(f"The session {users[0]} is using that model. Swap it out first.")
            self.folder.models.delete(model_id)

    def prune(self, model_id: str) -> None:
        """Delete an update that its session no longer needs, unless anybody else does."""
        needed = any(model_id in needs().others for needs in list(self._needs.values()))
        if not (needed or any(person.model == model_id for person in self.folder.persons.all())):
            with suppress(RefusalError):
                self.delete_model(model_id)

    def prior_paths(self, names: Sequence[str]) -> list[Path]:
        """Return the files of priors, named by a model's id or a recording's name, or the lab's folder."""
        return [self._prior_path(name) for name in names]

    def missing_priors(self, names: Sequence[str]) -> list[str]:
        """Return those of the priors that are not there."""
        missing = []
        for name in names:
            try:
                self._prior_path(name)
            except NotFoundError:
                missing.append(name)
        return missing

    def _prior_path(self, name: str) -> Path:
        if name == LAB:
            return self.folder.models.folder
        if name in self.own_paths:
            return Path(name)
        if name in self.folder.models:
            return self.folder.models.path(name)
        try:
            return self.folder.recordings.path(name)
        except NotFoundError:
            raise NotFoundError(
                f"There is no prior {name[:100]!r}. Give {LAB}, a model's id or a recording's name."
            ) from None
