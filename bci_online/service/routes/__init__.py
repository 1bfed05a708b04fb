"""The routes, by topic. Those that can block are plain functions, which FastAPI runs on threads."""

import asyncio
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Response
from starlette.requests import HTTPConnection

from bci_online.live.manager import SessionManager
from bci_online.live.person.person import Person
from bci_online.live.session import Session

Answer = TypeVar("Answer")


async def _manager(connection: HTTPConnection) -> SessionManager:
    manager: SessionManager = connection.app.state.manager
    return manager


async def _session(name: str, connection: HTTPConnection) -> Session:
    """Return the session. The stimulus page names the `sitting` that it acts for, and is refused after it."""
    session = (await _manager(connection)).session(name)
    if (sitting := connection.query_params.get("sitting")) is not None:
        session.page.check_sitting(sitting)
    return session


TheManager = Annotated[SessionManager, Depends(_manager)]
TheSession = Annotated[Session, Depends(_session)]


def json_response(content: str | bytes) -> Response:
    """Answer with JSON that is already encoded."""
    return Response(content, media_type="application/json")


async def ask(session: Session, question: Callable[[Person], Answer]) -> Answer:
    """Put a question to the session's person, once it has caught up. The waiting takes no thread."""
    return await asyncio.wrap_future(session.ask(question))
