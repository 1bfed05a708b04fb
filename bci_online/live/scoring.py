"""A session's scoring thread: it waits for samples, and for nothing else."""

import logging
import math
import threading
from collections.abc import Callable, Iterator

import numpy as np
from pydantic_core import to_json
from pylsl import local_clock

from bci_online.core.markers import Marker, Stimulus
from bci_online.core.results import Boundary, Result
from bci_online.engine.engine import Engine
from bci_online.live.publisher import Publisher
from bci_online.sources.lsl.inlets import EegInlet, MarkerInlet
from bci_online.sources.lsl.live_clock import ClockAligner
from bci_online.sources.triggers import TriggerDecoder
from bci_online.storage.recorder import Recorder

_IDLE_SECONDS = 0.1
_REHEARSAL_SECONDS = 0.0015  # Any earlier, and the caches have gone cold again.
_TURN_SECONDS = 0.1  # After scoring for so long, samples are taken in again: a slow model cannot stop that.

log = logging.getLogger(__name__)


class ScoringLoop:
    """Moves samples and markers into the engine, and its outputs to the publisher.

    Other threads hold `lock` to touch the engine or the publisher, briefly and never across I/O.

    Attributes
    ----------
    eeg, markers
        The open inlets, which another thread supplies.
    recorders
        Each gets every chunk and marker that the engine gets.
    listeners
        Each is called with every result, after it has gone out.
    last_chunk_at
        When the last chunk came, or the inlet was opened.
    failure, failing
        The last unexpected error, and whether the latest turn met one.
    """

    def __init__(self, engine: Engine, publisher: Publisher, stall_seconds: float) -> None:
        self.engine, self.publisher = engine, publisher
        self.lock = threading.RLock()
        self.eeg: EegInlet | None = None
        self.markers: MarkerInlet | None = None
        self.recorders: list[Recorder] = []
        self.listeners: list[Callable[[Result], None]] = []
        self.aligner, self._triggers = ClockAligner(engine.layout.rate), TriggerDecoder()
        self.last_chunk_at = local_clock()
        self.failure: str | None = None
        self.failing = False
        self._stall_seconds = stall_seconds
        self._waiting_since = (
            self.last_chunk_at,
            0,
        )  # From this time, the markers up to this order wait for samples.
        self._needed, self._chunk_size, self._polled = math.inf, 0, 0.0
        self._stopping = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="scoring", daemon=True)

    @property
    def stalled(self) -> bool:
        """Whether samples have stopped coming."""
        return (
            self.eeg is not None and self.eeg.lost
        ) or local_clock() - self.last_chunk_at > self._stall_seconds

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def stop(self) -> None:
        """Stop the thread, and give every waiting stimulus its result."""
        self._stopping = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join()
        with self.lock:
            self._emit(self.engine.flush())
            self.eeg = self.markers = None

    def replace_engine(self, engine: Engine) -> None:
        """End the present connection's results, and get ready for the next. Call it under `lock`."""
        self._emit(self.engine.flush())
        engine.continue_from(self.engine)
        self.engine, self.eeg = engine, None
        self.aligner, self._triggers = ClockAligner(engine.layout.rate), TriggerDecoder()
        self._waiting_since = local_clock(), engine.order

    def listen_to(self, inlet: EegInlet) -> None:
        """Start pulling from an open inlet."""
        self.last_chunk_at, self.eeg = local_clock(), inlet
        self._wake.set()

    def add(self, marker: Marker) -> Stimulus | None:
        """Give a marker, on the engine's clock, to the engine and the recorders. Call it under `lock`."""
        for recorder in self.recorders:
            recorder.marker(marker)
        return self.engine.add(marker)

    def _run(self) -> None:
        busy = False
        while not self._stopping:
            try:
                busy, self.failing = self._turn(0.0 if busy else _IDLE_SECONDS), False
            except Exception as error:  # A dead thread would be a silent failure.
                if self.failure != (failure := f"Internal error while scoring: {error!r}. Please report it."):
                    log.exception("Internal error while scoring.")
                self.failure, self.failing, busy = failure, True, False
                self._wake.wait(_IDLE_SECONDS)

    def _turn(self, timeout: float) -> bool:
        """Take in what has come and send out what is ready. Return whether more is ready."""
        inlet, chunk = self.eeg, None
        if inlet and not inlet.lost:
            chunk = self._pull(inlet, timeout)
        elif self._wake.wait(timeout):
            self._wake.clear()
        now = local_clock()
        with self.lock:
            chunks = self._push(inlet, *chunk, now) if chunk and inlet and inlet is self.eeg else []
            busy = self._emit(self.engine.results(), now if chunks else None, now + _TURN_SECONDS)
            for values, stamps in chunks:  # Whatever can wait comes after the results.
                self._follow_up(values, stamps, now)
            if not chunk and now - self._waiting_since[0] > self._stall_seconds:
                self._emit(self.engine.flush(self._waiting_since[1]))
                self._waiting_since = now, self.engine.order
            self._needed = self.engine.needed
            return self._take_markers(now) or busy

    def _pull(self, inlet: EegInlet, timeout: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Wait for samples. If the next chunk should end an epoch, rehearse just before it is due."""
        if self._needed <= self._chunk_size:
            due = self.last_chunk_at + self._chunk_size / inlet.layout.rate
            if 0 < (early := due - _REHEARSAL_SECONDS - local_clock()) < timeout:
                if chunk := inlet.pull(early, self._needed):
                    return chunk
                with self.lock:
                    to_json(self.engine.rehearse().public())
        return inlet.pull(timeout, self._needed)

    def _push(
        self, inlet: EegInlet, values: np.ndarray, stamps: np.ndarray, now: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        chunks = self.aligner.chunks(values, stamps, inlet.sender, now)
        for values, stamps in chunks:
            self.engine.push(_as_float32(values), stamps)
        return chunks

    def _follow_up(self, values: np.ndarray, stamps: np.ndarray, now: float) -> None:
        self.last_chunk_at, self._waiting_since = now, (now, self.engine.order)
        if self._needed > len(stamps):  # Else the pull stopped at the epoch's end, short of the chunk's.
            self._chunk_size = len(stamps)
        for recorder in self.recorders:
            recorder.samples(_as_float32(values).copy(), stamps.copy())
        if (column := self.engine.layout.trigger) is not None:
            for marker in self._triggers.feed(values[:, column], stamps):
                self.add(marker if math.isfinite(marker.time) else marker._replace(time=now))

    def _take_markers(self, now: float) -> bool:
        inlet = self.markers
        if inlet is None or not (inlet.has_markers() or now - self._polled > _IDLE_SECONDS):
            return False
        self._polled = now
        markers = [] if inlet.lost or self.aligner.listening else inlet.poll()
        for stamp, text in markers:
            self.add(
                Marker(self.aligner.marker("the markers", stamp, inlet.sender, now), text, inlet.zero_based)
            )
        return bool(markers)

    def _emit(
        self, outputs: Iterator[Result | Boundary], arrival: float | None = None, deadline: float = math.inf
    ) -> bool:
        for output in outputs:
            self.publisher.publish(output, self.engine.plan, arrival)
            if isinstance(output, Result):
                for listener in self.listeners:
                    listener(output)
            if local_clock() > deadline:
                return True
        return False


def _as_float32(values: np.ndarray) -> np.ndarray:
    if values.dtype.char == "f":
        return values
    with np.errstate(over="ignore"):
        return values.astype(np.float32)
