"""Routes that show the LSL streams, and that simulate some."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from bci_online.core.settings import EegSettings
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


@router.get("/simulator")
async def get_simulator(manager: TheManager) -> SimulatorStatus:
    """Say whether the service's simulator is running."""
    return manager.simulation.status


@router.post("/simulator")
def start_simulator(manager: TheManager, request: SimulatorStart | None = None) -> SimulatorStatus:
    """Stream a simulated headset on LSL, with target and nontarget markers."""
    return manager.simulation.start(request or SimulatorStart())


@router.delete("/simulator")
def stop_simulator(manager: TheManager) -> SimulatorStatus:
    """Stop the simulator."""
    return manager.simulation.stop()
