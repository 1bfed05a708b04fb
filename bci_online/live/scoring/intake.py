"""Takes the events that clients send, within limits, and each only once."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from pydantic import BaseModel, Field
from pylsl import local_clock

from bci_online.core import limits
from bci_online.core.errors import RefusalError, TooManyError
from bci_online.live.feed.feed import Feed
from bci_online.live.feed.tickets import Event, Ticket


class ClosingError(RefusalError):
    """The request came while the session was closing. Clients treat it as an outage, and try again."""

    code = "unreachable"
    status = 503

    def __init__(self) -> None:
        super().__init__("The session is closing, and took nothing. Try again once it is back.")


class Receipt(BaseModel):
    """What became of the events of one request."""

    accepted: int = Field(description="New events, whether stimuli or not.")
    duplicates: int = Field(description="Events whose id had been seen.")
    unscored: int = Field(description="Accepted events that are no stimuli, and so get no result.")


class Admission(NamedTuple):
    """A ticket for each event of a request, and the counts."""

    tickets: list[Ticket]
    receipt: Receipt


class EventIntake:
    """One session's door for events. It is a part of the scoring loop, which guards it.

    `add` gives a new event to the engine, and returns its ticket and its order among the markers.
    """

    def __init__(self, feed: Feed, add: Callable[[Event, float], tuple[Ticket, int]]) -> None:
        self._feed = feed
        self._add = add
        self._submitted: deque[tuple[Sequence[Event], float, Future[Admission]]] = deque()
        self._allowance = float(limits.MAX_EVENTS_AT_ONCE)
        self._counted_at = local_clock()

    @property
    def has_submissions(self) -> bool:
        """Whether events are waiting to be admitted. It needs no guarding."""
        return bool(self._submitted)

    def submit(self, events: Sequence[Event]) -> Future[Admission]:
        """Queue the events of one request. It needs no guarding."""
        admission: Future[Admission] = Future()
        admission.set_running_or_notify_cancel()  # A client that goes away cannot take its events back.
        self._submitted.append((events, local_clock(), admission))
        return admission

    def admit_next(self, pending: int, closing: bool) -> None:
        """Answer the oldest submission, if there is one, given how many markers wait in the engine."""
        if not self._submitted:
            return
        events, now, admission = self._submitted.popleft()
        try:
            if closing:  # They would never get a result.
                raise ClosingError
            admission.set_result(self._take(events, now, pending))
        except Exception as error:  # noqa: BLE001 - whoever submitted them gets it
            admission.set_exception(error)

    def _take(self, events: Sequence[Event], now: float, pending: int) -> Admission:
        """Take all of the events, which came at `now`. Past a limit, take none."""
        self._check_limits(len(events), now, pending)
        tickets, new = [], []
        for event in events:
            if not (ticket := self._feed.known(event)):
                ticket, order = self._add(event, now)
                self._feed.follow(event, ticket, order)
                new.append(ticket)
            tickets.append(ticket)
        unscored = sum(not ticket.scored for ticket in new)
        receipt = Receipt(accepted=len(new), duplicates=len(events) - len(new), unscored=unscored)
        return Admission(tickets, receipt)

    def _check_limits(self, count: int, now: float, pending: int) -> None:
        earned = (now - self._counted_at) * limits.MAX_EVENTS_PER_SECOND
        self._allowance = min(self._allowance + earned, limits.MAX_EVENTS_AT_ONCE)
        self._counted_at = now
        if count > self._allowance:
            raise TooManyError(
                f"Over {limits.MAX_EVENTS_PER_SECOND} events a second. Wait, then send them again."
            )
        if pending + count > limits.MAX_PENDING_MARKERS:
            raise TooManyError(
                f"Over {limits.MAX_PENDING_MARKERS} markers would be waiting for their EEG. "
                "Check their times against /v1/time, then send them again."
            )
        self._allowance -= count
