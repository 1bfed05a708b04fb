"""A session's scoring thread: it waits for samples, and for nothing else."""

import logging
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Protocol

from pydantic_core import to_json
from pylsl import local_clock

from bci_online.core.events.interpreter import Reading
from bci_online.core.events.rules import Rules
from bci_online.core.layout import Layout
from bci_online.core.results import Boundary, Result, Told
from bci_online.core.settings import SessionSettings
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.engine.excerpt import Excerpt
from bci_online.live.feed.tickets import Event
from bci_online.live.scoring.crowd import CROWD
from bci_online.live.scoring.engine_input import Chunk, EngineInput
from bci_online.live.scoring.intake import Admission, ClosingError, EventIntake
from bci_online.live.scoring.labels import Judge, Truth
from bci_online.live.scoring.publisher import Publisher
from bci_online.live.scoring.relay import Relay
from bci_online.live.scoring.snapshot import LoopSnapshot
from bci_online.sources.lsl.inlets import EegInlet, MarkerInlet
from bci_online.storage.recorder import Recorder

_IDLE_SECONDS = 0.1
_POLL_SECONDS = 0.25  # How often a silent marker stream is asked whether it has gone.
_REHEARSAL_SECONDS = 0.0015  # Any earlier, and the caches have gone cold again.
_STUCK_SECONDS = 3.0
_TURN_SECONDS = 0.1  # After scoring for so long, samples are taken in again: a slow model cannot stop that.

log = logging.getLogger(__name__)


class Follower(Protocol):
    """Whoever is given the loop's outputs. Its methods are called under the loop's lock."""

    def arrive(self, after_order: int) -> None:
        """Begin. The markers up to `after_order` were another's."""

    def take(self, output: Result | Boundary, plan: ScoringPlan) -> None:
        """Post an output to the relay. The epoch of a result is still in the plan's cutter."""

    def take_label(self, told: Told) -> None:
        """Post a late label to the relay."""


class ScoringLoop:
    """Moves samples and markers into the engine, and its outputs to the publisher and then to the relay.

    It owns the engine. Any thread may call its methods, which may wait while an epoch is scored. The
    exceptions are `submit` and the properties: they never wait, so an event loop can use them.
    """

    def __init__(self, engine: Engine, publisher: Publisher, settings: SessionSettings) -> None:
        self.relay = Relay()
        self._engine = engine
        self._publisher = publisher
        self._stall_seconds = settings.eeg.stall_seconds
        self._lock = threading.Lock()  # Never held across I/O.
        self._eeg: EegInlet | None = None
        self._markers: MarkerInlet | None = None
        self._input = EngineInput(
            engine, settings.markers.rules(), lambda label: self._judge.verdicts.note(label)
        )
        self._judge: Judge = Judge(
            publisher.feed, self._input.record, lambda: self._engine.waiting_markers(), self._announce
        )
        self._listeners: list[Callable[[Result | Told], None]] = []
        self._follower: Follower | None = None
        self._intake = EventIntake(publisher.feed, self._input.add_event)
        self._snapshot = LoopSnapshot.of(engine, publisher, self._input, self._judge.verdicts)
        self._turn_began = math.inf  # While the thread is working on a turn.
        self._last_chunk_at = local_clock()
        self._last_poll_at = 0.0
        self._waiting_since = self._last_chunk_at, 0  # A time, and the last marker that was waiting then.
        self._needed = math.inf  # How many more samples complete the next epoch.
        self._chunk_size = 0
        self._failure: str | None = None
        self._failing = False
        self._stopping = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="scoring", daemon=True)

    @property
    def eeg(self) -> EegInlet | None:
        """The open EEG inlet."""
        return self._eeg

    @property
    def markers(self) -> MarkerInlet | None:
        """The open marker inlet."""
        return self._markers

    @property
    def layout(self) -> Layout:
        """The columns of the present stream."""
        return self._engine.layout

    @property
    def plan(self) -> ScoringPlan:
        """What is done with each stimulus."""
        return self._engine.plan

    @property
    def rules(self) -> Rules:
        """How events are read: by the user's rules, and then the model's."""
        return self._input.events.rules

    @property
    def pending(self) -> int:
        """How many markers are waiting for their samples."""
        return self._engine.pending

    @property
    def order(self) -> int:
        """The place of the latest stimulus or ``select`` marker among all that have come."""
        return self._engine.order

    @property
    def samples(self) -> int:
        """How many samples have come since the EEG connected."""
        return self._engine.clock.head

    @property
    def last_chunk_at(self) -> float:
        """When the last chunk came, or the inlet was opened."""
        return self._last_chunk_at

    @property
    def stalled(self) -> bool:
        """Whether samples have stopped coming."""
        inlet = self._eeg
        return bool(inlet and inlet.lost) or local_clock() - self._last_chunk_at > self._stall_seconds

    @property
    def stuck(self) -> bool:
        """Whether one turn has been going on for so long that nobody should wait for its end."""
        return local_clock() - self._turn_began > _STUCK_SECONDS

    @property
    def failure(self) -> str | None:
        """The last unexpected error."""
        return self._failure or self.relay.failure

    @property
    def failing(self) -> bool:
        """Whether the latest turn met an unexpected error."""
        return self._failing

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def stop(self) -> None:
        """Stop the thread, give every waiting stimulus its result, and let go of the inlets."""
        self._stopping = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join()
        with self._lock:
            self._emit(self._input.flush())
            self._eeg = self._markers = None
        self._take_submitted()

    def add_listener(self, listener: Callable[[Result | Told], None]) -> None:
        """Have `listener` called under the lock with every result that has gone out, and every late label."""
        with self._lock:
            self._listeners.append(listener)

    def watch_events(self, watcher: Callable[[Reading], None] | None) -> None:
        """Have `watcher`, in place of any other, called with each event as it comes. It must not wait."""
        self._input.watcher = watcher

    def hand_over(self, follower: Follower, plan: ScoringPlan) -> Recorder | None:
        """Go on for another person, who gets nothing that has come so far. Return the recorder to close."""
        with self._lock:
            self._take_markers(local_clock())
            self._engine.hand_over()
            self._engine.use(plan)
            self._input.follow_rules()
            self._publisher.hand_over(self._engine.order)
            self._follower = follower
            follower.arrive(self._engine.order)
            return self._record_to(None)

    def give_up_waiting(self) -> None:
        """Give every waiting stimulus its result now."""
        with self._lock:
            self._emit(self._input.flush())

    def submit(self, events: Sequence[Event]) -> Future[Admission]:
        """Take in a client's events: now or, if an epoch is being scored, straight after it."""
        admission = self._intake.submit(events)
        self._take_submitted()
        return admission

    def label(self, truths: Sequence[Truth]) -> None:
        """Take in the truth about earlier events, or refuse all of it."""
        with self._lock:
            if self._stopping:
                raise ClosingError
            self._take_markers(local_clock())
            self._judge.take(truths)

    def decide_by(self, settings: SessionSettings) -> None:
        """Make decisions from now on as these settings say, or make none."""
        with self._lock:
            self._judge.follow(self._engine.plan.model, settings)

    def swap_plan(self, plan: ScoringPlan, event: str) -> None:
        """Treat every stimulus that has no result yet by `plan`, and note `event` in the recording."""
        with self._lock:
            self._engine.use(plan)
            self._input.follow_rules()
            self._judge.follow(plan.model)
            self._publisher.note_model(event, plan, self._engine.seq)

    def replace_engine(self, engine: Engine, recorder: Recorder | None) -> Recorder | None:
        """End this connection's results, and get ready for the next. Return the recorder to close."""
        with self._lock:
            self._emit(self._input.flush())
            engine.continue_from(self._engine)
            self._engine = engine
            self._input.feed_into(engine)
            inlet, self._eeg = self._eeg, None
            self._waiting_since = local_clock(), engine.order
            old = self._record_to(recorder)
            self._publisher.note_model("connected", engine.plan, engine.seq)
        del inlet  # Closing an inlet can take long, so it happens here, outside the lock.
        return old

    def reconfigure(self, layout: Layout, plan: ScoringPlan, settings: SessionSettings) -> None:
        """Go on with the same stream under other settings. No sample and no marker is lost."""
        markers = settings.markers
        with self._lock:
            if layout.triggers != self._engine.layout.triggers:
                self._input.restart_triggers()
            self._stall_seconds = settings.eeg.stall_seconds
            self._engine.reconfigure(layout, plan, markers.offset or 0.0, settings.adaptation.enabled)
            self._input.follow_rules(markers.rules())

    def record_to(self, recorder: Recorder | None) -> Recorder | None:
        """Go on in another recording, or in none. Return the recorder to close.

        It starts with the present person's buffer and waiting markers, so that it has their epochs.
        """
        with self._lock:
            old = self._record_to(recorder, with_buffer=True)
            if recorder:
                for marker in self._engine.waiting_markers():
                    recorder.marker(marker)
            self._publisher.note_model("settings", self._engine.plan, self._engine.seq)
        return old

    def attach_recorder(self, recorder: Recorder) -> int:
        """Give `recorder` the buffer, and all that follows. Return the order of the first marker it gets."""
        with self._lock:
            self._input.attach(recorder, with_buffer=True)
            return self._engine.order + 1

    def detach_recorder(self, recorder: Recorder) -> None:
        """Give `recorder` nothing more."""
        with self._lock:
            self._input.detach(recorder)

    def listen_to(self, inlet: EegInlet | MarkerInlet) -> None:
        """Start pulling from an open inlet, unless the loop has stopped."""
        with self._lock:
            if self._stopping:
                return
            if isinstance(inlet, MarkerInlet):
                replaced: object = self._markers
                self._markers = inlet
            else:
                replaced = self._eeg
                self._last_chunk_at = local_clock()
                self._eeg = inlet
        del replaced  # Closing an inlet can take long, so it happens here, outside the lock.
        self._wake.set()

    def drop_markers(self) -> None:
        """Take what the marker stream has sent so far, and listen to it no more."""
        with self._lock:
            self._take_markers(local_clock())
            inlet, self._markers = self._markers, None
        del inlet

    def refresh_clocks(self) -> None:
        """Measure the offsets of the senders' clocks again. This may be slow, and holds up nothing."""
        for clock in (self._eeg, self._markers, self._input.aligner):
            if clock:
                clock.refresh()

    def snapshot(self) -> LoopSnapshot:
        """Return a copy of the loop's state or, while the loop is stuck, the last copy."""
        while not self._lock.acquire(timeout=0.0 if self.stuck else _IDLE_SECONDS):
            if self.stuck:
                return self._snapshot
        try:
            self._snapshot = LoopSnapshot.of(self._engine, self._publisher, self._input, self._judge.verdicts)
            return self._snapshot
        finally:
            self._lock.release()

    def excerpt(self, after: int, seconds: float, rate: float) -> Excerpt:
        """Return band-passed samples from number `after` on; see `Excerpt.of`."""
        with self._lock:
            return Excerpt.of(self._engine, after, seconds, rate)

    def _record_to(self, recorder: Recorder | None, with_buffer: bool = False) -> Recorder | None:
        self._judge.restart(self._engine.plan.model)
        if old := self._publisher.record_to(recorder):
            self._input.detach(old)
        if recorder:
            self._input.attach(recorder, with_buffer)
        return old

    def _take_submitted(self) -> None:
        """Take in the submitted events if the lock is free. The scoring thread calls this after each turn."""
        while self._intake.has_submissions and self._lock.acquire(blocking=False):
            try:
                self._intake.admit_next(self._engine.pending, self._stopping)
            finally:
                self._lock.release()

    @CROWD.joined()
    def _run(self) -> None:
        busy = False
        while not self._stopping:
            try:
                busy = self._turn(0.0 if busy else _IDLE_SECONDS)
                self._failing = False
            except Exception as error:  # A dead thread would be a silent failure.
                failure = f"Internal error while scoring: {error!r}. Please report it."
                if failure != self._failure:
                    log.exception("Internal error while scoring.")
                self._failure = failure
                self._failing = True
                busy = False
                self._wake.wait(_IDLE_SECONDS)
            self._turn_began = math.inf
            self._take_submitted()

    def _turn(self, timeout: float) -> bool:
        """Take in what has come and send out what is ready. Return whether more is ready."""
        inlet, chunk = self._eeg, None
        if inlet and not inlet.lost:
            chunk = self._pull(inlet, timeout)
        elif self._wake.wait(timeout):
            self._wake.clear()
        now = self._turn_began = local_clock()
        with self._lock:
            chunks = (
                self._input.push(chunk, inlet.sender, now) if chunk and inlet and inlet is self._eeg else []
            )
            busy = self._emit(self._engine.results(), now if chunks else None, now + _TURN_SECONDS)
            for _, stamps in chunks:  # Whatever can wait comes after the results.
                self._note_chunk(len(stamps), now)
            self._input.follow_up(chunks)
            if not chunk and now - self._waiting_since[0] > self._stall_seconds:
                self._emit(self._input.flush(self._waiting_since[1]))
                self._waiting_since = now, self._engine.order
            self._needed = self._engine.needed
            return self._take_markers(now) or busy

    def _pull(self, inlet: EegInlet, timeout: float) -> Chunk | None:
        """Wait for samples. If the next chunk should end an epoch, rehearse just before it is due."""
        pace = CROWD.pace
        if pace.rehearses and self._needed <= self._chunk_size:
            due = self._last_chunk_at + self._chunk_size / inlet.layout.rate
            if 0 < (early := due - _REHEARSAL_SECONDS - local_clock()) < timeout:
                if chunk := inlet.pull(early, self._needed):
                    return chunk
                with self._lock:
                    to_json(self._engine.rehearse().public())
        quarter = self._engine.plan.cutter.after / inlet.layout.rate / 4  # So a marker is seen in good time.
        return inlet.pull(timeout, self._needed, min(pace.batch_seconds, quarter))

    def _note_chunk(self, size: int, now: float) -> None:
        self._last_chunk_at = now
        self._waiting_since = now, self._engine.order
        if self._needed > size:  # Else the pull stopped at the epoch's end, short of the chunk's.
            self._chunk_size = size

    def _take_markers(self, now: float) -> bool:
        inlet = self._markers
        if inlet is None or not (inlet.has_markers() or now - self._last_poll_at > _POLL_SECONDS):
            return False
        self._last_poll_at = now
        return self._input.take_markers(inlet, now)

    def _emit(
        self, outputs: Iterator[Result | Boundary], arrival: float | None = None, deadline: float = math.inf
    ) -> bool:
        for output in outputs:
            if isinstance(output, Result):
                output = self._judge.decide(output, self._engine.plan.model)
            with self.relay.sending:
                if isinstance(output, Result):
                    self._publisher.publish(output, arrival)
                if self._follower:
                    self._follower.take(output, self._engine.plan)
            if isinstance(output, Result):
                self._judge.verdicts.keep(output)
                for listener in self._listeners:
                    listener(output)
            if local_clock() > deadline:
                return True
        self._judge.settle()
        return False

    def _announce(self, told: Told) -> None:
        if self._follower:
            self._follower.take_label(told)
        for listener in self._listeners:
            listener(told)
