"""Takes the events that clients send, within limits, and each only once."""

from collections.abc import Sequence

from pydantic import BaseModel, Field
from pylsl import local_clock

from bci_online.core import limits
from bci_online.core.errors import TooManyError
from bci_online.core.markers import Marker
from bci_online.core.settings import Section, Text
from bci_online.live.feed import Ticket
from bci_online.live.scoring import ScoringLoop
from bci_online.sources.lsl.live_clock import Sender


class Event(Section):
    """A marker sent by REST or the WebSocket."""

    marker: Text
    time: float | None = Field(None, gt=-1e18, lt=1e18, description="Onset on the LSL clock. Default: now.")
    id: Text | None = Field(None, description="Your name for the event. A repeat is scored once.")


class Receipt(BaseModel):
    """What became of the events of one request."""

    accepted: int = Field(description="New events, whether stimuli or not.")
    duplicates: int = Field(description="Events whose id had been seen.")
    unscored: int = Field(description="Accepted events that are no stimuli, and so get no result.")


class EventIntake:
    """One session's door for events."""

    def __init__(self, loop: ScoringLoop) -> None:
        self._loop = loop
        self._allowance, self._counted = float(limits.MAX_EVENTS_AT_ONCE), local_clock()

    def take(self, events: Sequence[Event]) -> tuple[list[Ticket], Receipt]:
        """Take all of the events or, past a limit, none. Return a ticket for each."""
        now, feed = local_clock(), self._loop.publisher.feed
        tickets, new = [], []
        with self._loop.lock:
            self._check_limits(len(events), now)
            for event in events:
                if not (ticket := feed.known(event.id)):
                    new.append(ticket := self._add(event, now))
                tickets.append(ticket)
        unscored = sum(not ticket.scored for ticket in new)
        return tickets, Receipt(accepted=len(new), duplicates=len(events) - len(new), unscored=unscored)

    def _add(self, event: Event, now: float) -> Ticket:
        loop = self._loop
        time = loop.aligner.marker("the events", now if event.time is None else event.time, Sender(), now)
        stimulus = loop.add(Marker(time, event.marker, id=event.id))
        ticket = Ticket(event.marker, time, event.id, scored=bool(stimulus and stimulus.kind != "select"))
        loop.publisher.feed.follow(ticket, loop.engine.order)
        return ticket

    def _check_limits(self, count: int, now: float) -> None:
        earned = (now - self._counted) * limits.MAX_EVENTS_PER_SECOND
        self._allowance, self._counted = min(self._allowance + earned, limits.MAX_EVENTS_AT_ONCE), now
        if count > self._allowance:
            raise TooManyError(
                f"Over {limits.MAX_EVENTS_PER_SECOND} events a second. Wait, then send them again."
            )
        if self._loop.engine.pending + count > limits.MAX_PENDING_MARKERS:
            raise TooManyError(
                f"Over {limits.MAX_PENDING_MARKERS} markers would be waiting for their EEG. "
                "Check their times against /v1/time, then send them again."
            )
        self._allowance -= count
