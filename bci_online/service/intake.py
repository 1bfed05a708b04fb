"""Takes the events that clients send, within limits, and each only once."""

from collections.abc import Sequence

from pylsl import local_clock

from bci_online import limits
from bci_online.engine.markers import Marker
from bci_online.errors import TooManyError
from bci_online.service.feed import Ticket
from bci_online.service.schemas import Event, Receipt
from bci_online.service.scoring import ScoringLoop
from bci_online.sources.live_clock import Sender


class Intake:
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
