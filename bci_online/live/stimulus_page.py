"""What the stimulus page keeps in a session, so that it survives a reload, a restart and a second tab."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from bci_online.core.errors import ConflictError, OtherPersonError, RefusalError
from bci_online.core.settings import SelectionSettings
from bci_online.live.person.handover import after_task
from bci_online.live.store import SessionStore
from bci_online.storage.folder import BeforeTask
from bci_online.storage.persons import PageOptions

_LAPSE_SECONDS = 10.0  # A page that has not been heard from for so long has gone.


class StimulusPage:
    """Lets one task run at a time, and undoes what it did to the selection. Any thread may call its methods.

    Parameters
    ----------
    changing
        Gives the session's control.
    select_with
        The session's method of that name.
    """

    def __init__(
        self,
        store: SessionStore,
        changing: Callable[[], AbstractContextManager[None]],
        select_with: Callable[[SelectionSettings | None], None],
    ) -> None:
        self._store = store
        self._changing = changing
        self._select_with = select_with
        self._task: str | None = None
        self._heard_at = 0.0

    @property
    def task(self) -> str | None:
        """The id of the task that is running. A change of participant ends it."""
        return self._task if self._store.stored.before_task else None

    def keep_options(self, options: PageOptions, sitting: str) -> None:
        """Keep what the page's form says, for the person of this sitting."""
        with self._changing():
            self.check_sitting(sitting)
            self._store.keep(page=options)

    def hold(self, task: str, sitting: str) -> None:
        """Begin a task, or note that it still runs. Refuse it while another does."""
        with self._changing():
            self.check_sitting(sitting)
            if self.task not in (None, task):
                raise ConflictError("A task is open in another tab or window. Stop it there first.")
            self._heard_at = time.monotonic()
            if self.task is None:
                self._task = task
                self._store.keep(before_task=BeforeTask(selection=self._store.stored.settings.selection))

    def release(self, task: str) -> None:
        """End a task, if it is the one that runs."""
        with self._changing():
            if task != self.task:
                return
            stored = self._store.stored
            if (selection := after_task(stored).settings.selection) != stored.settings.selection:
                with suppress(RefusalError):  # It is kept as the person's typing settings all the same.
                    self._select_with(selection)
            self._store.keep(before_task=None)

    def tick(self) -> None:
        """End a task whose page has gone. Call it every second."""
        if (task := self.task) and time.monotonic() - self._heard_at > _LAPSE_SECONDS:
            with suppress(RefusalError):  # The session has just closed.
                self.release(task)

    def check_sitting(self, sitting: str) -> None:
        """Refuse unless the person of this sitting still wears the headset. It never waits."""
        if sitting != self._store.stored.sitting:
            raise OtherPersonError
