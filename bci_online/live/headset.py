"""The headset that a service can read by itself, with no other program."""

import threading
from typing import Literal

from pydantic import BaseModel, Field

from bci_online.core.errors import ConflictError, RefusalError
from bci_online.core.settings import Section, Text
from bci_online.sources.headsets.boards import boards
from bci_online.sources.headsets.stream import HeadsetStream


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

    def __init__(self) -> None:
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

    def stop(self) -> HeadsetStatus:
        """Let go of the headset, if there is one."""
        with self._lock:
            if self._stream:
                self._stream.stop()
            self._stream = None
            return self.status
