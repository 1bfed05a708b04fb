"""What a session remembers of its last run: how far it counted, and which events it had taken."""

import json
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from bci_online.live.feed.cursors import Ending
from bci_online.live.feed.tickets import Event, Ticket
from bci_online.storage.journal import Journal, Note

_RETRY_SECONDS = 3600.0  # Later, an id is taken for a new event's: a program may use the same ids every day.
_AHEAD = 64  # The journal allows for so many more numbers, so that a caller seldom waits for it.
_KEPT_NOTES = 100_000
_FROM_BEFORE = "this id was taken before the session restarted"


class _Earlier(NamedTuple):
    note: Note
    ticket: Ticket


class RunMemory:
    """Reads the last run's notes, and writes this run's. Only `flush` and `close` touch the disk.

    Parameters
    ----------
    counts
        Returns how many results and how many selections this run has had.

    Attributes
    ----------
    endings
        How far results and selections were counted, by the last run that had any.
    """

    def __init__(self, journal: Journal, counts: Callable[[], tuple[int, int]]) -> None:
        self.endings = Ending(), Ending()
        self._journal = journal
        self._counts = counts
        self._earlier: dict[str, _Earlier] = {}
        self._unwritten: deque[Note] = deque(maxlen=_KEPT_NOTES)
        self._repeats = 0
        self._error: str | None = None
        self._closed = False
        self._lock = threading.Lock()
        for note in journal.read():
            with suppress(KeyError, TypeError, ValueError):
                self._recall(note)
        self._noted = self.endings
        self._allowed = 0, 0
        with suppress(OSError):  # The next flush reports it.
            journal.rewrite([{"endings": self.endings}, *(kept.note for kept in self._earlier.values())])

    @property
    def warnings(self) -> list[str]:
        """What the user should know."""
        repeats = (
            f"{self._repeats} events were not scored, since they repeat events from before the restart. "
            "If they were new ones, give them new ids."
        )
        return [text for text in (self._error, self._repeats and repeats) if text]

    @property
    def is_behind(self) -> bool:
        """Whether a crash now would leave the next run unaware of a number that has been counted."""
        (results, selections), allowed = self._counts(), self._allowed
        return results > allowed[0] or selections > allowed[1]

    def repeated(self, event: Event) -> Ticket | None:
        """Return the outcome of `event`, if it is a retry of one that an earlier run took."""
        kept = self._earlier.get(event.id) if event.id else None
        if not (kept and _is_recent(kept.note)):
            return None
        if (kept.note["marker"], kept.note["sent"]) != (event.marker, event.time):
            return None
        self._repeats += 1
        return kept.ticket

    def note_event(self, event: Event, ticket: Ticket) -> None:
        """Note that an event with an id has been taken. It never waits."""
        taken = {"marker": event.marker, "sent": event.time, "time": ticket.time, "scored": ticket.scored}
        self._unwritten.append({"id": event.id, "at": time.time(), **taken})

    def note_result(self, ticket: Ticket) -> None:
        """Note the result of an event with an id. It never waits."""
        self._unwritten.append({"id": ticket.id, "result": ticket.result})

    def forget_events(self) -> None:
        """Drop every event and result so far, here and on the disk. The counts stay."""
        with self._lock:
            self._earlier = {}
            self._unwritten.clear()
            self._journal.forget_events()

    def flush(self) -> None:
        """Write what has been noted."""
        self._write(_AHEAD)

    def close(self) -> None:
        """Write the last notes, with the exact counts."""
        self._write(0)

    def _write(self, ahead: int) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = not ahead
            counts = self._counts()
            results, selections = (
                Ending(count, count + ahead) if count else earlier
                for count, earlier in zip(counts, self.endings, strict=True)
            )
            notes = [self._unwritten.popleft() for _ in range(len(self._unwritten))]
            try:
                if notes or (results, selections) != self._noted:
                    self._journal.append([*notes, {"endings": (results, selections)}])
                self._noted = (results, selections)
                self._error = None
            except OSError as error:
                self._unwritten.extendleft(reversed(notes))
                self._error = (
                    f"Cannot write the session's journal: {error.strerror}. Free some space, "
                    "or an event that is sent again after a restart is scored again."
                )
            self._allowed = counts[0] and results.most, counts[1] and selections.most

    def _recall(self, note: Note) -> None:
        if "endings" in note:
            results, selections = (Ending(int(least), int(most)) for least, most in note["endings"])
            self.endings = results, selections
        elif "marker" not in note:
            self._recall(self._earlier[note["id"]].note | note)
        elif _is_recent(note) and "sent" in note:
            self._earlier[note["id"]] = _Earlier(note, _ticket(note))


def _is_recent(note: Note) -> bool:
    return bool(abs(time.time() - note["at"]) < _RETRY_SECONDS)


def _ticket(note: Note) -> Ticket:
    """Return the ticket of an earlier run's event. If a crash took its result, its EEG has gone too."""
    ticket = Ticket(note["marker"], note["time"], note["id"], note["scored"])
    if ticket.scored:
        result = json.loads(note["result"]) if "result" in note else ticket.without_result("no_data")
        warning = "; ".join(filter(None, (result["warning"], _FROM_BEFORE)))
        ticket.result = json.dumps(result | {"warning": warning})
    return ticket
