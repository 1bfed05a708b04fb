"""Routes for the stored models."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from bci_online.core.errors import RefusalError
from bci_online.core.names import same_name
from bci_online.pipeline.samples import Samples, score_samples
from bci_online.service import schemas
from bci_online.service.routes import TheManager, json_response
from bci_online.storage.model_file import decode_model
from bci_online.storage.registry import ModelDescription

router = APIRouter(prefix="/v1/models", tags=["models"])

ModelId = Annotated[str, Path(alias="id")]
Participant = Annotated[str | None, Query(description="Give only this participant's, in any letter case.")]
_BINARY = "application/octet-stream"
_IN_PROCESS_BYTES = 2**20  # Parsing more would hold up the scoring threads.


class ListedModel(ModelDescription):
    """A stored model in the list."""

    trials_of: list[str] = Field(description="The sessions whose present calibration it has learned from.")


class Models(BaseModel):
    """The stored models, newest first."""

    models: list[ListedModel]
    warnings: list[str]


class ScoredSamples(schemas.Scores):
    """The results of a request's onsets."""

    warnings: list[str] = Field(description="Signs that the model does not suit these samples.")


def is_of(wanted: str | None, participant: str | None) -> bool:
    """Tell whether `participant` passes the filter `wanted`. An empty name asks for the nameless."""
    return wanted is None or same_name(wanted, participant)


def _body(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


@router.get("")
def list_models(manager: TheManager, participant: Participant = None) -> Models:
    """List the stored models, newest first."""
    models, warnings = manager.folder.models.describe_all()
    own = {session.name: session.calibration.own_models() for session in manager.sessions()}
    listed = [
        ListedModel(**vars(model), trials_of=[name for name, ids in own.items() if model.id in ids])
        for model in models
        if is_of(participant, model.participant)
    ]
    return Models(models=listed, warnings=warnings)


@router.post("", status_code=201, openapi_extra=_body(_BINARY, {"type": "string", "format": "binary"}))
async def upload_model(request: Request, manager: TheManager) -> ModelDescription:
    """Store a model file, sent as the body or as the one file of a form."""
    model = await run_in_threadpool(decode_model, await _uploaded(request), "The upload")
    await run_in_threadpool(manager.folder.models.add, model, uploaded=True)
    return await run_in_threadpool(manager.folder.models.describe, model.id)


@router.get("/{id}")
def describe_model(model_id: ModelId, manager: TheManager) -> ModelDescription:
    """Give a model's channels, quality and provenance."""
    return manager.folder.models.describe(model_id)


@router.delete("/{id}")
def delete_model(model_id: ModelId, manager: TheManager) -> dict[str, str]:
    """Delete a model that no session is using."""
    manager.resources.delete_model(model_id)
    return {"deleted": model_id}


@router.get("/{id}/file", response_class=FileResponse, responses={200: {"content": {_BINARY: {}}}})
def download_model(model_id: ModelId, manager: TheManager) -> FileResponse:
    """Give a model's file."""
    path = manager.folder.models.path(model_id)
    return FileResponse(path, media_type=_BINARY, filename=path.name)


@router.get("/{id}/report", response_class=HTMLResponse)
async def model_report(model_id: ModelId, manager: TheManager) -> HTMLResponse:
    """Give a model's report. Without its calibration's trials, it shows only what the model holds."""
    models, run = manager.folder.models, manager.resources.workers.run
    models.path(model_id)
    for session in manager.sessions():
        if session.calibration.reports.has_trials_of(model_id):
            return HTMLResponse(await asyncio.to_thread(session.calibration.reports.of_model, model_id))
    return HTMLResponse(await asyncio.to_thread(run, "report", model_id, None, models.folder, lane="request"))


@router.post(
    "/{id}/score",
    response_model=ScoredSamples,
    openapi_extra=_body("application/json", Samples.model_json_schema()),
)
async def score_with_model(model_id: ModelId, request: Request, manager: TheManager) -> Response:
    """Filter, cut and score raw samples, as a session would."""
    models, body = manager.folder.models, await request.body()
    model = await run_in_threadpool(models.get, model_id)
    if len(body) <= _IN_PROCESS_BYTES:
        return json_response(await run_in_threadpool(score_samples, model, body))
    run = manager.resources.workers.run  # It waits on asyncio's threads, and leaves those of the routes free.
    return json_response(
        await asyncio.to_thread(run, "score_samples", model_id, body, models.folder, lane="request")
    )


async def _uploaded(request: Request) -> bytes:
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        return await request.body()
    async with request.form(max_files=1, max_fields=10) as form:
        for value in form.values():
            if isinstance(value, UploadFile):
                return await value.read()
    raise RefusalError("The form holds no file. Attach the model, or send it as the body.")
