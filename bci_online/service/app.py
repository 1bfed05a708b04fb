"""The ASGI application."""

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware

from bci_online import __version__
from bci_online.core.settings import ServerSettings
from bci_online.live.manager import SessionManager
from bci_online.service.metrics import make_registry
from bci_online.service.problems import handle_errors
from bci_online.service.routes import (
    calibration,
    decisions,
    feed,
    flashes,
    models,
    pages,
    participants,
    ranking,
    recordings,
    scores,
    sessions,
    stimulus_page,
    streams,
    system,
    text,
)
from bci_online.service.routes import settings as settings_routes
from bci_online.service.schemas import Error
from bci_online.service.security import AccessGuard, allowed_origins


def make_app(manager: SessionManager, settings: ServerSettings) -> FastAPI:
    """Return the application around `manager`."""
    app = FastAPI(
        title="bci-online",
        version=__version__,
        summary="Scores event-related potentials in live EEG.",
        docs_url=None,  # FastAPI's own pages load scripts from the internet.
        redoc_url=None,
        responses={
            "4XX": {"model": Error, "description": "Refused"},
            "5XX": {"model": Error, "description": "Failed"},
        },
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.manager = manager
    app.state.metrics = make_registry(manager)
    for topic in (
        scores,
        decisions,
        text,
        flashes,
        ranking,
        feed,
        sessions,
        settings_routes,
        streams,
        calibration,
        models,
        recordings,
        participants,
        system,
        pages,
        stimulus_page,
    ):
        app.include_router(topic.router)
    if settings.token:
        _declare_token(app)
    handle_errors(app)
    app.add_middleware(AccessGuard, settings=settings)
    if origins := allowed_origins(settings):  # Outermost, since a preflight carries no token.
        app.add_middleware(CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    return app


def _declare_token(app: FastAPI) -> None:
    """Have the spec ask for the token, which gives /docs its button to enter one."""
    spec = app.openapi()
    spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    spec["security"] = [{"token": []}]
