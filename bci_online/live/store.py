"""What a restart would bring back of one session."""

import threading
from typing import Any

from bci_online.core.errors import StorageError
from bci_online.storage.folder import DataFolder, StoredSession


class SessionStore:
    """Keeps a session's file up to date. Any thread may call its methods, which wait only for the disk.

    Attributes
    ----------
    problem
        Why the file is out of date. A full disk stops nothing.
    """

    def __init__(self, stored: StoredSession, folder: DataFolder) -> None:
        self.stored = stored
        self.problem: str | None = None
        self._folder = folder
        self._lock = threading.Lock()
        self._closed = False

    def keep(self, **fields: Any) -> None:
        """Change these fields, and write the file."""
        with self._lock:
            if self._closed:  # A deleted session's file must not come back.
                return
            self.stored = self.stored.model_copy(update=fields)
            try:
                self._folder.save_session(self.stored)
                self.problem = None
            except StorageError as error:
                self.problem = f"A restart would lose this session's last changes. {error}"

    def close(self) -> None:
        """Note that the session has closed cleanly, and write no more."""
        launch = self.stored.launch
        self.keep(launch=launch and launch.model_copy(update={"closed": True}))
        with self._lock:
            self._closed = True
