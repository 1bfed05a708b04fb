"""Routes for the sessions' recordings."""

import os
from collections.abc import Iterator
from typing import Annotated, BinaryIO
from urllib.parse import quote

from fastapi import APIRouter, Path
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from bci_online.service.routes import TheManager
from bci_online.service.routes.models import Participant, is_of
from bci_online.storage.recordings import RecordingDescription

router = APIRouter(prefix="/v1/recordings", tags=["recordings"])

RecordingName = Annotated[str, Path(alias="name")]
_BINARY = "application/octet-stream"
_BLOCK_BYTES = 2**20


class Recordings(BaseModel):
    """The stored recordings, by name."""

    recordings: list[RecordingDescription]


@router.get("")
def recordings(manager: TheManager, participant: Participant = None) -> Recordings:
    """List the recordings in the data folder. Their names can be given as priors."""
    found = manager.folder.recordings.describe_all()
    return Recordings(recordings=[each for each in found if is_of(participant, each.participant)])


@router.get("/{name}/file", response_class=StreamingResponse, responses={200: {"content": {_BINARY: {}}}})
def download_recording(file_name: RecordingName, manager: TheManager) -> StreamingResponse:
    """Give a recording's XDF file. One that is being written is given as far as it has come."""
    file = manager.folder.recordings.path(file_name).open("rb")
    size, quoted = os.fstat(file.fileno()).st_size, quote(file_name, safe="")
    name = f'filename="{quoted}"' if quoted == file_name else f"filename*=utf-8''{quoted}"
    headers = {"Content-Length": str(size), "Content-Disposition": f"attachment; {name}"}
    return StreamingResponse(_blocks(file, size), media_type=_BINARY, headers=headers)


@router.delete("/{name}")
def delete_recording(file_name: RecordingName, manager: TheManager) -> dict[str, str]:
    """Delete a recording that is no longer being written."""
    manager.folder.recordings.delete(file_name)
    return {"deleted": file_name}


def _blocks(file: BinaryIO, size: int) -> Iterator[bytes]:
    with file:
        while block := file.read(min(_BLOCK_BYTES, size - file.tell())):
            yield block
