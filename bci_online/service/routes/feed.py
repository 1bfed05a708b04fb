"""The WebSocket: results, choices, rankings and state out, events and labels in. See docs/service.md."""

import asyncio
import json
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import TypeAdapter, ValidationError

from bci_online.core.errors import RefusalError
from bci_online.core.validation import explain
from bci_online.live.feed.cursors import Place
from bci_online.live.session import Session
from bci_online.service.problems import error_body
from bci_online.service.routes import TheManager
from bci_online.service.routes.decisions import Truths, submit_labels
from bci_online.service.routes.scores import OneOrMore, paging_warning, submit_events

router = APIRouter()

_EVENTS: TypeAdapter[Any] = TypeAdapter(OneOrMore)
_LABELS: TypeAdapter[Any] = TypeAdapter(Truths)
_JSON: TypeAdapter[Any] = TypeAdapter(Any)
_STATE_SECONDS = 0.5
_AT_ONCE = 200


@router.websocket("/v1/sessions/{name}/feed")
async def feed(
    socket: WebSocket, name: str, manager: TheManager, after: int | None = None, run: str | None = None
) -> None:
    """Send the results after `after`, or those from now on, while taking events."""
    try:
        session = manager.session(name)
    except RefusalError as refusal:
        await socket.accept()
        await _send_error(socket, refusal)
        return await socket.close(1008)
    results, selections = session.feed.results, session.feed.selections.latest
    place = Place(results.latest, 0) if after is None else results.cursors.place(max(after, 0), run)
    if place.warning and not place.after:  # All of this run is new to the caller.
        selections = 0
    await socket.accept()
    tasks = [
        asyncio.create_task(_speak(socket, session, place, selections, run is None)),
        asyncio.create_task(_listen(socket, session)),
    ]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    for task in done:
        with suppress(WebSocketDisconnect, RuntimeError):  # Starlette's word for a send after the close.
            task.result()
    return None


async def _speak(socket: WebSocket, session: Session, place: Place, selections: int, runless: bool) -> None:
    """Send at the client's own pace. One that stops reading holds up only this task."""
    feed, said, ranking = session.feed, None, None

    def has_news() -> bool:
        return feed.results.latest > place.after or feed.selections.latest > selections

    while True:
        page, choices = feed.results.page(place.after, _AT_ONCE), feed.selections.page(selections, _AT_ONCE)
        await feed.secure_numbers()
        if said is None:
            said = await _send_state(socket, session, said)
        if warning := paging_warning(place, feed.results.latest, page.missed):
            missed = place.missed + page.missed
            await socket.send_json({"type": "missed", "missed": missed, "warning": warning})
        for kind, entries in (("result", page.entries), ("selection", choices.entries)):
            for entry in entries:
                await socket.send_text(f'{{"type":"{kind}",{entry[1:]}')
        if feed.ranking is not ranking and (ranking := feed.ranking):
            await socket.send_text(f'{{"type":"ranking",{ranking[1:]}')
        if runless:
            feed.results.cursors.moved(place.after, page.cursor)
        place, selections = Place(page.cursor, 0), choices.cursor
        said = await _send_state(socket, session, said)
        if feed.closed and not has_news():
            return await socket.close(1001)
        await asyncio.sleep(0)  # A long backlog must not keep other clients waiting.
        await feed.until(has_news, _STATE_SECONDS)


async def _send_state(socket: WebSocket, session: Session, said: object) -> object:
    if (state := session.brief()) != said:
        await socket.send_json({"type": "state", **state.model_dump()})
    return state


async def _listen(socket: WebSocket, session: Session) -> None:
    while (message := await socket.receive())["type"] == "websocket.receive":
        try:
            content = message.get("text") or message.get("bytes") or ""
            if _holds_labels(_JSON.validate_json(content)):
                await submit_labels(session, _LABELS.validate_json(content))
            else:
                await submit_events(session, _EVENTS.validate_json(content))
        except ValidationError as error:
            await _send_error(socket, RefusalError(explain(error.errors())))
        except RefusalError as refusal:
            await _send_error(socket, refusal)


def _holds_labels(body: Any) -> bool:
    first = body[0] if isinstance(body, list) and body else body
    return isinstance(first, dict) and "label" in first and "marker" not in first


async def _send_error(socket: WebSocket, refusal: RefusalError) -> None:
    await socket.send_text(json.dumps({"type": "error", **error_body(refusal.code, str(refusal))}))
