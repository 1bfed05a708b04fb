"""The routes, by topic. Those that can block are plain functions, which FastAPI runs on threads."""

from typing import Annotated

from fastapi import Depends, Response
from starlette.requests import HTTPConnection

from bci_online.live.manager import Hub
from bci_online.live.session import Session


async def _hub(connection: HTTPConnection) -> Hub:
    hub: Hub = connection.app.state.hub
    return hub


async def _session(name: str, connection: HTTPConnection) -> Session:
    return (await _hub(connection)).session(name)


TheHub = Annotated[Hub, Depends(_hub)]
TheSession = Annotated[Session, Depends(_session)]


def json_response(content: str | bytes) -> Response:
    """Answer with JSON that is already encoded."""
    return Response(content, media_type="application/json")
