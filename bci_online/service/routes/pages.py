"""The pages for people. Their files are in ``service/web``."""

from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from fastapi import APIRouter, Response

from bci_online.core.errors import NotFoundError

router = APIRouter(include_in_schema=False)

_WEB = Path(__file__).parents[1] / "web"
_SWAGGER = files("fastapi_offline") / "static"  # Its own page has an inline script, which we forbid.
# Not from `mimetypes`: Windows's registry may call a script plain text, which no browser runs as a module.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
# A request only ever picks from this table, so no path can leave the folder.
_FILES: dict[str, Traversable] = {
    **{path.relative_to(_WEB).as_posix(): path for path in _WEB.rglob("*") if path.suffix in _MEDIA_TYPES},
    **{f"swagger/{name}": _SWAGGER / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")},
}


@router.get("/")
def dashboard() -> Response:
    """Give the dashboard."""
    return static_file("dashboard/index.html")


@router.get("/stimulus")
def stimulus() -> Response:
    """Give the page that runs the typewriter, a speller or an oddball task."""
    return static_file("stimulus/index.html")


@router.get("/docs")
def reference() -> Response:
    """Give the API reference, where each route can be tried."""
    return static_file("reference/index.html")


@router.get("/static/{name:path}")
def static_file(name: str) -> Response:
    """Give one of the pages' files."""
    if not (path := _FILES.get(name)):
        raise NotFoundError(f"There is no file {name[:100]!r}. Reload the page; the dashboard is at /.")
    return Response(path.read_bytes(), media_type=_MEDIA_TYPES[Path(name).suffix])
