"""Routes for events in, and results and selections out."""

import asyncio
import json
from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from pydantic import Discriminator, Tag

from bci_online.core import limits
from bci_online.core.settings import SelectionSettings
from bci_online.live.feed.cursors import Place
from bci_online.live.feed.feed import NumberedLog
from bci_online.live.feed.tickets import Event, Ticket
from bci_online.live.scoring.intake import Admission, Receipt
from bci_online.live.session import Session
from bci_online.live.status import readings
from bci_online.live.status.views import SelectionStatus
from bci_online.service import schemas
from bci_online.service.routes import TheSession, ask, json_response

router = APIRouter(prefix="/v1/sessions/{name}", tags=["scores"])

After = Annotated[int, Query(ge=0, description="Give what comes after this number.")]
Limit = Annotated[int, Query(ge=1, description=f"Give at most so many; {limits.KEPT_RESULTS} are kept.")]
Wait = Annotated[float, Query(ge=0, le=300, description="Seconds to wait if there is nothing yet.")]
Run = Annotated[str | None, Query(description="The `run` that `after` is from, in case of a restart.")]
OneOrMore = Annotated[
    Annotated[Event, Tag("event")] | Annotated[schemas.Events, Tag("events")],
    Discriminator(lambda body: "events" if isinstance(body, list) else "event"),
]


@router.post("/events", response_model=Receipt | schemas.Score | list[schemas.Score])
async def send_events(
    body: Annotated[OneOrMore, Body()],
    session: TheSession,
    wait: Annotated[bool, Query(description="Answer with the result, or a list of them for a list.")] = False,
    timeout: Annotated[float, Query(ge=0, le=300, description="After so long the status is pending.")] = 30,
) -> Response:
    """Send a marker, or a list of them."""
    tickets, receipt = await submit_events(session, body)
    if not wait:
        return json_response(receipt.model_dump_json())
    await session.feed.until(lambda: all(t.result or not t.scored for t in reversed(tickets)), timeout)
    await session.feed.secure_numbers()
    results = ",".join(map(_outcome, tickets))
    return json_response(f"[{results}]" if isinstance(body, list) else results)


@router.get("/scores", response_model=schemas.ScoresPage)
async def get_scores(
    session: TheSession, after: After = 0, limit: Limit = 5000, wait: Wait = 0, run: Run = None
) -> Response:
    """Give the results after the one whose `seq` is `after`."""
    return await _page(session, "scores", session.feed.results, after, limit, wait, run)


@router.get("/selections", response_model=schemas.ChoicesPage)
async def get_selections(
    session: TheSession, after: After = 0, limit: Limit = 5000, wait: Wait = 0, run: Run = None
) -> Response:
    """Give the selections after the one whose `selection` is `after`."""
    await ask(session, lambda _: None)  # So that it holds what the results so far have decided.
    return await _page(session, "selections", session.feed.selections, after, limit, wait, run)


@router.put("/selection")
def start_selecting(settings: SelectionSettings, session: TheSession) -> SelectionStatus:
    """Turn flashes into selections from now on. Each `select` marker starts a new one."""
    session.select_with(settings)
    return session.tell(readings.selection_status)


@router.get("/selection")
async def get_selection(session: TheSession) -> SelectionStatus:
    """Give the selection under way, with accuracy and transfer rate where the truth is known."""
    return await ask(session, readings.selection_status)


@router.delete("/selection")
def stop_selecting(session: TheSession) -> SelectionStatus:
    """Stop making selections."""
    session.select_with(None)
    return session.tell(readings.selection_status)


@router.post("/selection/abandon")
def abandon_selection(session: TheSession) -> SelectionStatus:
    """End the selection under way with no choice. Its flashes count for nothing, up to the next `select`."""
    order = session.loop.order
    session.tell(lambda person: person.selections.abandon(order))
    return session.tell(readings.selection_status)


async def submit_events(session: Session, body: Event | list[Event]) -> Admission:
    """Hand events to a session. Waiting for a slow model, or for the disk, holds up no other request."""
    events = body if isinstance(body, list) else [body]
    pending = session.loop.submit(events)
    admission = pending.result() if pending.done() else await asyncio.wrap_future(pending)
    if any(event.id for event in events):  # From the answer on, not even a kill lets a retry be scored.
        await asyncio.to_thread(session.feed.memory.flush)
    return admission


def paging_warning(place: Place, latest: int, missed: int) -> str | None:
    """Say so if a caller's place is from before a restart, or outside what is kept."""
    after, found = place.after, [place.warning]
    if missed:
        found.append(
            f"{after} is older than what is kept: {missed} were missed. The session's recording has them."
        )
    if after > latest:
        found.append(f"The latest is {latest}, not {after}. If the service has restarted, ask again from 0.")
    return " ".join(filter(None, found)) or None


def _outcome(ticket: Ticket) -> str:
    return ticket.result or json.dumps(ticket.without_result("pending" if ticket.scored else "ignored"))


async def _page(
    session: Session, key: str, log: NumberedLog, after: int, limit: int, wait: float, run: str | None
) -> Response:
    feed, place = session.feed, log.cursors.place(after, run)
    if wait:
        await feed.until(lambda: log.latest > place.awaited, wait)
    page, latest = log.page(place.after, limit), log.latest
    await feed.secure_numbers()
    if run is None:
        log.cursors.moved(place.after, page.cursor)
        if not after and latest != page.cursor:  # A caller may have asked only to go on from the latest.
            log.cursors.moved(0, latest)
    warning = paging_warning(place, latest, page.missed)
    rest = schemas.Paging(
        next=page.cursor, latest=latest, missed=place.missed + page.missed, warning=warning, run=feed.run
    )
    return json_response(f'{{"{key}":[{",".join(page.entries)}],{rest.model_dump_json()[1:]}')
