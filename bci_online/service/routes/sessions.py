"""Routes that open, show and close sessions, and that change their model."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from bci_online.core.settings import SessionSettings
from bci_online.live.status import readings
from bci_online.live.status.fields import EventFields, event_fields
from bci_online.live.status.views import Averages, SessionBrief, SessionStatus, Signal
from bci_online.service import schemas
from bci_online.service.routes import TheManager, TheSession, ask, json_response

router = APIRouter(prefix="/v1/sessions", tags=["sessions"])


@router.get("")
def list_sessions(manager: TheManager) -> schemas.Sessions:
    """List the open sessions."""
    return schemas.Sessions(sessions=[readings.session_status(session) for session in manager.sessions()])


@router.post("", status_code=201)
def open_session(request: schemas.NewSession, manager: TheManager) -> SessionStatus:
    """Open a session. It waits for its streams if they are not up yet."""
    settings = SessionSettings(**{key: getattr(request, key) for key in SessionSettings.model_fields})
    return readings.session_status(manager.open(request.name, settings, request.model))


@router.get("/{name}")
def get_session(session: TheSession) -> SessionStatus:
    """Give a session's state, its stream's quality, and whatever looks wrong."""
    return readings.session_status(session)


@router.delete("/{name}")
def delete_session(name: str, manager: TheManager) -> dict[str, str]:
    """Close a session. Its models and recordings stay."""
    manager.delete(name)
    return {"deleted": name}


@router.put("/{name}/model")
def swap_model(choice: schemas.ModelChoice, session: TheSession) -> SessionBrief:
    """Score with another model from the next epoch on. One that does not fit the stream is refused."""
    session.activate(choice.id)
    return session.brief()


@router.delete("/{name}/model")
def remove_model(session: TheSession) -> SessionBrief:
    """Leave the session without a model. The model stays stored, and a rollback brings it back."""
    session.activate(None)
    return session.brief()


@router.post("/{name}/model/rollback")
def roll_back_model(session: TheSession) -> SessionBrief:
    """Go back to the model before this one."""
    session.roll_back()
    return session.brief()


@router.get("/{name}/markers")
def get_markers(session: TheSession) -> EventFields:
    """Give the fields of the latest events with their values and counts, and the likeliest rules for them."""
    return event_fields(session.loop)


@router.get("/{name}/signal", response_model=Signal)
def get_signal(
    session: TheSession,
    after: Annotated[int, Query(ge=0)] = 0,
    seconds: Annotated[float, Query(gt=0, le=10)] = 5,
) -> Response:
    """Give the newest band-passed EEG, for display."""
    return json_response(readings.signal(session.loop, after, seconds).model_dump_json())


@router.get("/{name}/averages", response_model=Averages)
async def get_averages(session: TheSession) -> Response:
    """Give the mean target and non-target epochs, for display."""
    return json_response((await ask(session, readings.averages)).model_dump_json())
