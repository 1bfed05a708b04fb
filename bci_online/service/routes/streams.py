"""Routes that show the LSL streams, and that start the service's own: a headset, or the simulator."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from bci_online.core.errors import ConflictError
from bci_online.core.settings import EegSettings
from bci_online.live.headset import HeadsetStart, HeadsetStatus, KnownHeadsets, known_headsets
from bci_online.live.simulation import SimulatorStart, SimulatorStatus
from bci_online.service.routes import TheManager
from bci_online.sources.lsl.survey import survey

router = APIRouter(prefix="/v1", tags=["streams"])


@router.get("/streams")
def streams(
    seconds: Annotated[
        float, Query(ge=0, le=10, description="Listen for so long, to see what is wrong.")
    ] = 0,
) -> dict[str, list[dict[str, Any]]]:
    """List the visible LSL streams, each with its `warnings` and a suggested `preset`. It takes a moment."""
    return {"streams": survey(seconds, EegSettings())}


@router.get("/headsets")
def list_headsets() -> KnownHeadsets:
    """List the headsets that the service can read by itself, through BrainFlow."""
    return known_headsets()


@router.get("/headset")
async def get_headset(manager: TheManager) -> HeadsetStatus:
    """Say whether the service is reading a headset, and how that is going."""
    return manager.headset.status


@router.post("/headset")
def start_headset(request: HeadsetStart, manager: TheManager) -> HeadsetStatus:
    """Read a headset, and stream it on LSL. The answer comes at once; the state tells when it is there."""
    _check_outlets(manager)
    return manager.headset.connect(request)


@router.delete("/headset")
def stop_headset(manager: TheManager) -> HeadsetStatus:
    """Let go of the headset."""
    return manager.headset.disconnect()


@router.get("/simulator")
async def get_simulator(manager: TheManager) -> SimulatorStatus:
    """Say whether the service's simulator is running."""
    return manager.simulation.status


@router.post("/simulator")
def start_simulator(manager: TheManager, request: SimulatorStart | None = None) -> SimulatorStatus:
    """Stream a simulated headset on LSL: with a task and markers of its own, or following other programs."""
    _check_outlets(manager)
    return manager.simulation.start(request or SimulatorStart())


@router.delete("/simulator")
def stop_simulator(manager: TheManager) -> SimulatorStatus:
    """Stop the simulator."""
    return manager.simulation.stop()


def _check_outlets(manager: TheManager) -> None:
    if not manager.resources.outlets:
        raise ConflictError(
            "Its EEG would go out on LSL, which --no-outlets forbids. Start without that flag."
        )
