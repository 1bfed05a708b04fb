"""Keeps a headset on LSL, and takes it again whenever it has gone."""

import logging
import socket
import threading
import time
from typing import Literal, Self

import numpy as np
from pylsl import local_clock

from bci_online.core.errors import RefusalError
from bci_online.sources.headsets.boards import find_board
from bci_online.sources.headsets.counter import CounterClock
from bci_online.sources.headsets.driver import Driver
from bci_online.sources.lsl.outlets import Outlets

State = Literal["connecting", "streaming", "lost"]

_OPENING_SECONDS = 40.0  # A Bluetooth driver searches for half a minute.
_SILENT_SECONDS = 3.0
_RETRY_SECONDS = 1.0
_TURN_SECONDS = 0.2

log = logging.getLogger(__name__)


def source_id_of(name: str, device: str | None) -> str:
    """Return what tells a board's stream from that of the same kind of board on another port or machine."""
    parts = find_board(name).layout.name, socket.gethostname(), device
    return "".join(filter(str.isprintable, "@".join(filter(None, parts))))[:200]


class HeadsetStream:
    """Streams a board from a thread. The LSL stream stays up while the board is away.

    Unless it is `patient`, it gives up if the very first attempt fails.

    Attributes
    ----------
    state, message
        Whether samples are coming, and if not, why.
    tried
        Set once the first attempt has brought samples, or has failed.
    """

    def __init__(self, name: str, device: str | None, patient: bool = True) -> None:
        self.board, self.device, self._patient = find_board(name), device, patient
        self._connection = self.board.connection(device)
        self.name = self.board.layout.name
        self.source_id = source_id_of(name, device)
        self.state: State = "connecting"
        self.message = f"Connecting to the {self.name}."
        self.tried = threading.Event()
        self._outlets = Outlets(self.name, self.board.layout, markers=False, source_id=self.source_id)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="headset", daemon=True)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Begin to look for the board."""
        self._thread.start()
        return self

    def stop(self) -> None:
        """Let go of the board, and close the stream."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._outlets.close()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with Driver(self.board, self._connection) as driver:
                    self._stream(driver)
            except RefusalError as cause:
                self._fail(str(cause))
            except Exception as error:  # A dead thread would be a silent failure.
                log.exception("Internal error while reading the headset.")
                self._fail(f"there was an internal error, {error!r}. Please report it")
            self._stopping.wait(_RETRY_SECONDS)

    def _stream(self, driver: Driver) -> None:
        clock, deadline = CounterClock(self.board.layout.rate), time.monotonic() + _OPENING_SECONDS
        while not self._stopping.is_set():
            if (rows := driver.read(_TURN_SECONDS)) is None:
                if time.monotonic() > deadline:  # Unplugging raises nothing.
                    self._fail("it sends no samples. Check its cable or receiver, and its battery")
                    return
                continue
            deadline = time.monotonic() + _SILENT_SECONDS
            unix, now = time.time(), local_clock()  # In this order, a delay between them makes nothing early.
            arrivals = now - np.clip(unix - rows[:, 1], 0, None)
            for samples, times in clock.add(rows[:, 2:].astype(np.float32), rows[:, 0], arrivals):
                self._outlets.push_samples(samples, times)
            if self.state != "streaming":
                layout = self.board.layout
                self.message = f"Streaming {self.name}: {len(layout.eeg)} channels at {layout.rate:g} Hz."
                self.state = "streaming"
                log.info("%s", self.message)
                self.tried.set()

    def _fail(self, cause: str) -> None:
        where = f" at {self.device}" if self.device else ""
        self.message = f"The {self.name}{where} cannot be read: {cause}."
        if self.state == "connecting" and not self._patient:
            self._stopping.set()
        elif self.state != "lost":
            log.warning("Warning: %s It is taken as soon as it is there.", self.message)
        self.state = "lost"
        self.tried.set()
