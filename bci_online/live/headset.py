"""The headset that a service can read by itself, with no other program."""

import logging
import threading
from collections.abc import Collection
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from bci_online.core.errors import ConflictError, RefusalError, StorageError
from bci_online.core.settings import Section, Text
from bci_online.sources.headsets.boards import boards
from bci_online.sources.headsets.stream import HeadsetStream, source_id_of
from bci_online.storage.files import delete_file, write_atomically
from bci_online.storage.folder import DataFolder

log = logging.getLogger(__name__)


class HeadsetStart(Section):
    """Which headset to read. The keys are those of the command `headset`."""

    name: Text = Field(description="One of those that GET /v1/headsets lists.")
    device: Text | None = Field(None, description="Its serial port, Bluetooth address or serial number.")


class HeadsetStatus(BaseModel):
    """Whether the service reads a headset, and how that is going."""

    state: Literal["off", "connecting", "streaming", "lost"] = "off"
    message: str | None = None
    name: str | None = None
    device: str | None = None
    eeg: str | None = Field(None, description="The source id of its LSL stream, for a session's settings.")


class KnownHeadset(BaseModel):
    """A headset that BrainFlow can read."""

    name: str
    channels: list[str]
    rate: float
    needs_port: bool


class KnownHeadsets(BaseModel):
    """The headsets that BrainFlow can read, or why there are none."""

    headsets: list[KnownHeadset] = []
    warning: str | None = None


def known_headsets() -> KnownHeadsets:
    """List the headsets."""
    try:
        found = boards().values()
    except RefusalError as refusal:
        return KnownHeadsets(warning=str(refusal))
    return KnownHeadsets(
        headsets=[
            KnownHeadset(
                name=b.name, channels=[*b.layout.labels], rate=b.layout.rate, needs_port=b.needs_port
            )
            for b in found
        ]
    )


class OwnHeadset:
    """Starts and stops the service's one headset. Any thread may call its methods."""

    def __init__(self, folder: DataFolder) -> None:
        self._kept = folder.root / "headset.json"
        self._stream: HeadsetStream | None = None
        self._lock = threading.Lock()

    @property
    def status(self) -> HeadsetStatus:
        """How it is going. Reading it never waits."""
        if (now := self._stream) is None:
            return HeadsetStatus()
        return HeadsetStatus(
            state=now.state, message=now.message, name=now.board.name, device=now.device, eeg=now.source_id
        )

    def start(self, name: str, device: str | None) -> HeadsetStatus:
        """Read a headset from now on, or as soon as it is there."""
        with self._lock:
            if self._stream:
                raise ConflictError(f"The service is already reading a {self._stream.name}. Stop that first.")
            self._stream = HeadsetStream(name, device).start()
            return self.status

    def connect(self, wanted: HeadsetStart) -> HeadsetStatus:
        """Start a headset, and keep the choice for `resume`."""
        status = self.start(wanted.name, wanted.device)
        try:
            write_atomically(self._kept, wanted.model_dump_json().encode())
        except StorageError as error:
            log.warning("Warning: The headset must be connected again after a restart. %s", error)
        return status

    def disconnect(self) -> HeadsetStatus:
        """Stop the headset, and forget the choice."""
        status = self.stop()
        delete_file(self._kept)
        return status

    def resume(self, streams: Collection[str | None]) -> None:
        """Start the headset of the last run again, if it gives one of these streams."""
        try:
            kept = HeadsetStart.model_validate_json(self._kept.read_bytes())
            if source_id_of(kept.name, kept.device) in streams:
                self.start(kept.name, kept.device)
        except FileNotFoundError:
            return
        except (OSError, ValidationError):
            log.warning("Warning: %s cannot be read. Connect the headset again.", self._kept)
        except RefusalError as refusal:
            log.warning("Warning: The last headset was not connected again. %s", refusal)

    def stop(self) -> HeadsetStatus:
        """Let go of the headset, if there is one."""
        with self._lock:
            if self._stream:
                self._stream.stop()
            self._stream = None
            return self.status
