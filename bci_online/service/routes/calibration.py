"""Routes that calibrate inside a running session."""

import asyncio
import time

from fastapi import APIRouter
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from bci_online.core.errors import OtherPersonError, RefusalError
from bci_online.core.settings import CalibrationSettings
from bci_online.live.calibration.views import CalibrationStart, CalibrationStatus, FitRequest
from bci_online.service import schemas
from bci_online.service.routes import TheManager, TheSession

router = APIRouter(prefix="/v1/sessions/{name}/calibration", tags=["calibration"])

_RECOUNT_SECONDS = 10.0


@router.post("")
def start_calibration(session: TheSession, request: CalibrationStart | None = None) -> CalibrationStatus:
    """Start to collect the stimuli marked target and nontarget, or resume."""
    session.calibration.start(request or CalibrationStart())
    return session.calibration.status()


@router.get("")
async def get_calibration(session: TheSession) -> CalibrationStatus:
    """Give the counts, the AUC so far, and whether more trials still help."""
    deadline = time.monotonic() + _RECOUNT_SECONDS
    while session.calibration.counting and time.monotonic() < deadline:
        await asyncio.sleep(0.05)
    return await run_in_threadpool(session.calibration.status)


@router.patch("")
def change_calibration(session: TheSession, request: CalibrationSettings) -> CalibrationStatus:
    """Change some of the calibration's settings, such as its priors. The trials stay."""
    session.calibration.change(request)
    return session.calibration.status()


@router.delete("")
def discard_calibration(session: TheSession) -> CalibrationStatus:
    """Discard the trials collected."""
    session.calibration.discard()
    return session.calibration.status()


@router.post("/fit")
def fit_calibration(
    session: TheSession, manager: TheManager, request: FitRequest | None = None
) -> schemas.Fitted:
    """Fit a model while scoring goes on, and activate it. The answer comes when that is done."""
    request, person = request or FitRequest(), session.person
    model_id = session.calibration.fit(request)
    model = manager.folder.models.describe(model_id)
    if request.activate:
        try:
            session.activate(model_id, fitted_for=person)
        except RefusalError as refusal:
            kind = OtherPersonError if isinstance(refusal, OtherPersonError) else RefusalError
            raise kind(f"The model {model_id} was stored but not activated. {refusal}") from None
    if rate := session.settings.false_alarms:
        try:
            manager.folder.models.get(model_id).score_for(rate)
        except RefusalError as refusal:
            model = model.model_copy(update={"warnings": (*model.warnings, f"It decides nothing. {refusal}")})
    quality = model.quality
    return schemas.Fitted(
        **dict(model), active=request.activate, auc=quality.auc, auc_interval=quality.auc_interval
    )


@router.delete("/fit")
def cancel_fit(session: TheSession) -> CalibrationStatus:
    """End the running fit, whose request is then refused with the code `cancelled`. The trials stay."""
    session.calibration.cancel_fit()
    return session.calibration.status()


@router.get("/report", response_class=HTMLResponse)
async def calibration_report(session: TheSession) -> HTMLResponse:
    """Give the report of the last fit or, until there is one, of the trials so far. It takes some seconds."""
    return HTMLResponse(await asyncio.to_thread(session.calibration.reports.latest))
