"""Keeps a session's latest results for its clients. The scoring thread adds, and never waits for one."""

import asyncio
import threading
import uuid
from collections import OrderedDict, deque
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from bci_online.core import limits
from bci_online.live.feed.cursors import Cursors
from bci_online.live.feed.memory import RunMemory
from bci_online.live.feed.tickets import Event, Ticket
from bci_online.storage.journal import Journal

_KEPT_IDS = 50_000


class Page(NamedTuple):
    """Entries as JSON, the number of the last of them, and how many before the first are no longer kept."""

    entries: list[str]
    cursor: int
    missed: int


class NumberedLog:
    """The newest entries of a list that is numbered from 1."""

    def __init__(self, cursors: Cursors) -> None:
        self.cursors = cursors
        self.latest = 0
        self._entries: deque[str] = deque(maxlen=limits.KEPT_RESULTS)
        self._lock = threading.Lock()

    def append(self, entry: str) -> None:
        """Add the next entry."""
        with self._lock:
            self._entries.append(entry)
            self.latest += 1

    def clear(self) -> None:
        """Drop every entry. The numbers go on."""
        with self._lock:
            self._entries.clear()

    def page(self, after: int, limit: int) -> Page:
        """Return at most `limit` of the entries after number `after`."""
        with self._lock:
            wanted = max(0, self.latest - after)
            kept = min(wanted, len(self._entries))
            entries = list(islice(reversed(self._entries), max(0, kept - limit), kept))[::-1]
            return Page(entries, self.latest - kept + len(entries), wanted - kept)


class Feed:
    """Results and selections, and the means to wait for them on the server's event loop.

    Attributes
    ----------
    run
        Tells this life of the session from earlier ones, whose numbers also began at 1.
    ranking
        The latest announcement of the present person's ranking, as JSON.
    """

    def __init__(self, journal: Journal) -> None:
        self.run = uuid.uuid4().hex[:12]
        self.closed = False
        self.ranking: str | None = None
        self.memory = RunMemory(journal, self._counts)
        self.results = NumberedLog(Cursors(self.run, self.memory.endings[0]))
        self.selections = NumberedLog(Cursors(self.run, self.memory.endings[1]))
        self._by_order: dict[int, Ticket] = {}
        self._by_id: OrderedDict[str, Ticket] = OrderedDict()
        self._waiters: set[asyncio.Event] = set()
        self._loop: asyncio.AbstractEventLoop | None = None

    def known(self, event: Event) -> Ticket | None:
        """Return the ticket of an earlier event with this one's id, be it from before a restart."""
        return None if event.id is None else self._by_id.get(event.id) or self.memory.repeated(event)

    def ticket(self, event_id: str) -> Ticket | None:
        """Return the ticket of this run's event with this id."""
        return self._by_id.get(event_id)

    def follow(self, event: Event, ticket: Ticket, order: int) -> None:
        """Fill in `ticket` when the marker with this order gets its result."""
        if ticket.scored:
            self._by_order[order] = ticket
        if ticket.id is not None:
            self.memory.note_event(event, ticket)
            self._by_id[ticket.id] = ticket
            if len(self._by_id) > _KEPT_IDS:
                self._by_id.popitem(last=False)

    def add_result(self, text: str, order: int, for_journal: bool = True) -> None:
        """Keep a result."""
        self.results.append(text)
        if ticket := self._by_order.pop(order, None):
            ticket.result = text
            if ticket.id is not None and for_journal:
                self.memory.note_result(ticket)

    def forget_results(self) -> None:
        """Drop the results so far, with the ids of their events."""
        self.results.clear()
        self._by_id = OrderedDict()

    def wake(self) -> None:
        """Have every waiter look again. Any thread may call it."""
        if self._waiters and self._loop:
            with suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(self._wake_all)

    def close(self) -> None:
        """Release every waiter."""
        self.memory.close()
        self.closed = True
        self.wake()

    async def until(self, condition: Callable[[], object], seconds: float) -> None:
        """Wait until `condition` holds, the time is up, or the session closes."""
        self._loop, event = asyncio.get_running_loop(), asyncio.Event()
        self._waiters.add(event)
        try:
            async with asyncio.timeout(seconds):
                while not (condition() or self.closed):
                    await event.wait()
                    event.clear()
        except TimeoutError:
            return
        finally:
            self._waiters.discard(event)

    async def secure_numbers(self) -> None:
        """Before numbers are given out, see that the next run would know of them. It seldom has to wait."""
        if self.memory.is_behind:
            await asyncio.to_thread(self.memory.flush)

    def _counts(self) -> tuple[int, int]:
        return self.results.latest, self.selections.latest

    def _wake_all(self) -> None:
        for event in self._waiters:
            event.set()
