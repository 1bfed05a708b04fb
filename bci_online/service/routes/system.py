"""Routes about the service itself."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pylsl import local_clock

from bci_online import __version__
from calibration import DETECTORS

router = APIRouter(tags=["service"])


@router.get("/v1/health")
async def health() -> dict[str, str]:
    """Answer while the service is alive. It needs no token."""
    return {"status": "ok", "version": __version__}


@router.get("/v1/time")
async def time() -> dict[str, float]:
    """Give the LSL clock, in seconds. Your offset is this less the middle of the request's round trip."""
    return {"time": local_clock()}


@router.get("/v1/detectors")
async def detectors() -> dict[str, list[str]]:
    """List the detectors, the default first."""
    return {"detectors": [*DETECTORS, "auto"]}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Give Prometheus metrics."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)
