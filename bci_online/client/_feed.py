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
        self._connect = connect
        self._cleared = self._latest()  # The run, and the number up to which entries are dropped.
        self._run = self._cleared[0]
        self._after = self._cleared[1]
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

    def clear(self) -> None:
        """Drop all that the session has given so far, fetched or not. This waits for the service."""
        with self._changed:  # So that nothing newer is added, and dropped, meanwhile.
            self._cleared = self._latest()
            self._entries.clear()

    def __iter__(self) -> Iterator[_T]:
        while True:
            with self._changed:
                if not self._wait(None):
                    return
                entry = self._take()
            yield entry

    def _latest(self) -> tuple[str, int]:
        with closing(self._connect(self._timeout)) as connection:
            page = connection.call("GET", f"{self._path}?limit=1&run=unknown")
        return page["run"], page["latest"]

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
        if self._cleared[0] == self._run:
            self._after = max(self._after, self._cleared[1])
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
        entries = [build(self._kind, entry) for entry in page[self._key]]
        with self._changed:
            run, cleared = self._cleared
            dropped = max(0, cleared - (self._after - len(entries))) if run == self._run else 0
            self._add(entries[dropped:] if dropped else [*missed, *entries])

    def _add(self, entries: list[_T | ClientError]) -> None:
        with self._changed:
            if not self._stopped.is_set():
                self._entries.extend(entries)
            self._changed.notify_all()
