"""Follows a session's results or selections from a thread."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Generic, TypeVar

from ._connection import RETRY_SECONDS, Connection
from ._types import ClientError, build, closed_error

_T = TypeVar("_T")

_PAGE = 100  # Parsing more at once could cost the caller a frame.
_MAX_UNREAD = 1000  # Further ones wait in the service.
_POLL_SECONDS = 1


class Feed(Generic[_T]):
    """What a session has given since the client connected: in order, and each once.

    A break in that order is raised as a `ClientError`, once and in its place. Reading can then go on.
    Iterating waits for each entry, and ends when the client closes. Only `Client` makes feeds.
    """

    def __init__(
        self,
        connect: Callable[[float], Connection],
        path: str,
        kind: type[_T],
        timeout: float,
        stopped: threading.Event,
    ) -> None:
        self._path = path
        self._kind = kind
        self._timeout = timeout
        self._stopped = stopped
        self._key = path.rpartition("/")[2]
        self._connection = connect(timeout + _POLL_SECONDS)
        with closing(self._connection):
            start = self._connection.call("GET", f"{path}?limit=1&run=unknown")
        self._after = start["latest"]
        self._run = start["run"]
        self._entries: deque[_T | ClientError] = deque()
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._follow, name=f"bci-online {self._key}", daemon=True)

    def poll(self) -> list[_T]:
        """Return those that have arrived, without waiting."""
        with self._changed:
            self._wait(0)
            taken: list[_T] = []
            while self._entries and not (taken and isinstance(self._entries[0], ClientError)):
                taken.append(self._take())
            return taken

    def get(self, timeout: float | None = None) -> _T:
        """Wait for the next one, for at most `timeout` seconds."""
        with self._changed:
            if self._wait(timeout):
                return self._take()
        if self._stopped.is_set():
            raise closed_error()
        raise ClientError(f"No {self._key} came in {timeout:g} s. Check the client's status().", "timeout")

    def __iter__(self) -> Iterator[_T]:
        while True:
            with self._changed:
                if not self._wait(None):
                    return
                entry = self._take()
            yield entry

    def _wait(self, timeout: float | None) -> bool:
        if self._thread.ident is None:  # So a feed that nobody reads costs nothing.
            self._thread.start()
        end = time.monotonic() + (math.inf if timeout is None else timeout)
        while not (self._entries or self._stopped.is_set()) and (left := end - time.monotonic()) > 0:
            self._changed.wait(min(left, RETRY_SECONDS))  # On Windows, one long wait would not hear Ctrl-C.
        return bool(self._entries)

    def _take(self) -> _T:
        if isinstance(entry := self._entries.popleft(), ClientError):
            raise entry
        return entry

    def _follow(self) -> None:
        due = time.monotonic() + self._timeout  # When an outage is to be reported.
        with closing(self._connection):
            while not self._stopped.is_set():
                try:
                    self._fetch()
                    due = time.monotonic() + self._timeout
                except ClientError as error:
                    if time.monotonic() > due:
                        self._add([error])
                        due = math.inf
                    self._stopped.wait(RETRY_SECONDS)

    def _fetch(self) -> None:
        if len(self._entries) >= _MAX_UNREAD:
            self._stopped.wait(RETRY_SECONDS)
            return
        query = f"after={self._after}&limit={_PAGE}&wait={_POLL_SECONDS}&run={self._run}"
        page = self._connection.call("GET", f"{self._path}?{query}")
        if page["run"] != self._run:
            self._after = 0
            self._run = page["run"]
            message = f"The session has restarted, so some {self._key} may be lost. They count from 1 again."
            self._add([ClientError(message, "restarted")])
            return
        self._after = page["next"]
        missed = [ClientError(page["warning"], "missed")] if page["missed"] else []
        self._add([*missed, *(build(self._kind, entry) for entry in page[self._key])])

    def _add(self, entries: list[_T | ClientError]) -> None:
        with self._changed:
            if not self._stopped.is_set():
                self._entries.extend(entries)
            self._changed.notify_all()
