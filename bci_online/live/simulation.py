"""The simulated headset that a service can run itself, for a user who has no stream yet."""

import threading
from typing import Literal

from pydantic import BaseModel, Field

from bci_online.core import limits
from bci_online.core.errors import ConflictError
from bci_online.core.settings import Section, Text
from bci_online.sources.simulator import Headset, schedule
from bci_online.sources.simulator.live import LiveHeadset


class SimulatorStart(Section):
    """What to simulate. The keys are those of the command `simulate`."""

    name: Text = Field("Simulator", description="The EEG stream's name. The markers are NAME-markers.")
    paradigm: Literal["oddball", "speller", "rsvp", "errp"] = "oddball"
    channels: int = Field(8, ge=1, le=limits.MAX_CHANNELS)
    rate: float = Field(256.0, ge=limits.MIN_RATE, le=limits.MAX_RATE)
    seed: int = Field(0, ge=0, description="Chooses the person and the stimuli.")
    amplitude: float = Field(1.0, ge=0, le=1000, description="Scales the response; 0 for none.")
    follow: bool = Field(False, description="Send no markers, and respond to the targets of other programs.")
    text: Text = Field("HELLO", description="What the person spells or types.")


class SimulatorStatus(BaseModel):
    """Whether the simulator runs, and the names of its LSL streams."""

    running: bool = False
    eeg: str | None = None
    markers: str | None = None
    paradigm: str | None = None
    follow: bool = False
    text: str | None = None


class Simulation:
    """Starts and stops the service's one simulator. Any thread may call its methods."""

    def __init__(self) -> None:
        self.status = SimulatorStatus()
        self._headset: LiveHeadset | None = None
        self._lock = threading.Lock()

    def start(self, request: SimulatorStart) -> SimulatorStatus:
        """Stream EEG, with labelled markers unless the person follows others."""
        with self._lock:
            if self._headset:
                raise ConflictError("The simulator is already running. Stop it first.")
            person = Headset(request.channels, request.rate, request.seed, request.amplitude)
            if request.follow:
                live = LiveHeadset.following(request.name, person, request.paradigm, request.text)
            else:
                live = LiveHeadset(
                    request.name, person, schedule(request.paradigm, request.seed, text=request.text)
                )
            self._headset = live.start()
            self.status = SimulatorStatus(
                running=True,
                eeg=live.name,
                markers=None if request.follow else live.markers_name,
                paradigm=request.paradigm,
                follow=request.follow,
                text=request.text,
            )
            return self.status

    def stop(self) -> SimulatorStatus:
        """Take the streams off the network, if they are on it."""
        with self._lock:
            if self._headset:
                self._headset.stop()
            self._headset = None
            self.status = SimulatorStatus()
            return self.status
