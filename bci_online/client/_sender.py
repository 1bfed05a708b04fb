"""Sends events from a thread, so that a frame loop never waits for the network."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from contextlib import closing
from itertools import islice, takewhile
from typing import Any

from ._clock import Offset
from ._connection import RETRY_SECONDS, Connection
from ._types import ClientError, closed_error

MAX_QUEUED = 10_000

_BATCH = 100  # So many of the longest markers still fit in one request.
_SYNC_SECONDS, _SYNC_TRIPS = 2.0, 4  # Also often enough to keep the connection open.
_PASSING = ("unreachable", "too_many", "internal")

log = logging.getLogger(__package__)


class Sender:
    """Delivers events in order, and keeps the clock offset fresh between them."""

    def __init__(self, connection: Connection, path: str, offset: Offset, stopped: threading.Event) -> None:
        self._connection = connection
        self._path = path  # The session's.
        self._offset = offset
        self._stopped = stopped
        self._events: deque[dict[str, Any]] = deque()  # An event stays until the service has answered for it.
        self._changed = threading.Condition()
        self._outage: ClientError | None = None
        self._lost = 0
        self._refusal = ClientError("")
        threading.Thread(target=self._run, name="bci-online sender", daemon=True).start()

    def put(self, event: dict[str, Any]) -> None:
        """Queue an event or a label, or refuse it at once."""
        with self._changed:
            if self._stopped.is_set():
                raise closed_error()
            if len(self._events) >= MAX_QUEUED:
                cause = self._outage or "Send fewer a second."
                raise ClientError(
                    f"{MAX_QUEUED} events are waiting, so this one is lost. {cause}", "queue_full"
                )
            self._events.append(event)
            self._changed.notify_all()

    def flush(self, timeout: float) -> None:
        """Wait until the queue is empty. Raise if it is not, or if events were lost since the last call."""
        with self._changed:
            if not self._changed.wait_for(lambda: not self._events, timeout):
                cause = self._outage or "The service has not answered yet."
                raise ClientError(f"Events not delivered: {len(self._events)}. {cause}", "timeout")
            lost, self._lost = self._lost, 0
            if lost:
                raise ClientError(f"Events refused and lost: {lost}. {self._refusal}", self._refusal.code)

    def _run(self) -> None:
        with closing(self._connection):
            while not self._stopped.is_set():
                with self._changed:
                    self._changed.wait_for(lambda: self._events, _SYNC_SECONDS / 2)
                    events = takewhile(lambda event: "label" not in event, islice(self._events, _BATCH))
                    batch = list(events) or list(islice(self._events, 1))  # A refused label takes no other.
                if not self._stopped.is_set():
                    self._attempt(batch)

    def _attempt(self, batch: list[dict[str, Any]]) -> None:
        try:
            if batch:
                self._deliver(batch)
            if self._outage or time.monotonic() - self._offset.measured > _SYNC_SECONDS:
                self._offset.measure(self._connection, _SYNC_TRIPS)
            self._outage = None
        except ClientError as error:
            if not (self._outage or self._stopped.is_set()):
                log.warning("%s The client keeps trying.", error)
            self._outage = error
            self._stopped.wait(RETRY_SECONDS)

    def _deliver(self, batch: list[dict[str, Any]]) -> None:
        try:
            route = "labels" if "label" in batch[0] else "events"
            self._connection.call("POST", f"{self._path}/{route}", batch)
        except ClientError as error:
            if error.code in _PASSING:
                raise
            log.warning("Events refused and lost: %d. %s", len(batch), error)
            with self._changed:
                self._lost = self._lost + len(batch)
                self._refusal = error
        with self._changed:
            for _ in batch:
                self._events.popleft()
            self._changed.notify_all()
