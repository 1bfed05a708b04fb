"""Brings samples, and markers from every source, onto one clock and into the engine."""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from bci_online.core.events.interpreter import Reading
from bci_online.core.events.rules import Rules
from bci_online.core.labels import Label
from bci_online.core.markers import Marker, Stimulus
from bci_online.core.results import Boundary, Result
from bci_online.engine.engine import BUFFER_SECONDS, Engine
from bci_online.live.feed.tickets import Event, Ticket
from bci_online.live.scoring.events import SessionEvents
from bci_online.sources.lsl.inlets import MarkerInlet
from bci_online.sources.lsl.live_clock import ClockAligner, Sender
from bci_online.sources.triggers import Triggers
from bci_online.storage.recorder import Recorder

Chunk = tuple[np.ndarray, np.ndarray]


class EngineInput:
    """All that goes into the engine, and from there to the recorders. The scoring loop guards it.

    A marker that is a late label goes to `take_label` instead of the engine.

    Attributes
    ----------
    events
        Their interpreter, and what has come so far.
    watcher
        Called with each event as it comes.
    """

    def __init__(self, engine: Engine, rules: Rules, take_label: Callable[[Label], None]) -> None:
        self.events = SessionEvents(rules, None)
        self._take_label = take_label
        self.watcher: Callable[[Reading], None] | None = None
        self._recorders: list[Recorder] = []
        self.feed_into(engine)

    def feed_into(self, engine: Engine) -> None:
        """Start afresh with the engine of a new connection."""
        self._engine = engine
        self._untimed: deque[Marker] = deque()  # Triggers, each with its sample's number in place of a time.
        self.aligner = ClockAligner(engine.layout.rate)
        self.restart_triggers()
        self.follow_rules()

    def follow_rules(self, own: Rules | None = None) -> None:
        """Read the events to come by the rules of the engine's model, beneath the user's `own`."""
        if self.events.follow(self._engine.plan.model, own):
            for recorder in self._recorders:
                recorder.note_rules(self.events.rules)

    def restart_triggers(self) -> None:
        """Forget the trigger channel's level, since another column now holds it."""
        self._triggers = Triggers(self._engine.layout)
        self._triggers_from: int | None = None  # The first sample that they got.

    def attach(self, recorder: Recorder, with_buffer: bool) -> None:
        """Give `recorder` all that follows, and perhaps the samples that the engine still holds."""
        if with_buffer and self._engine.clock.head:
            recorder.samples(*self._engine.tail(BUFFER_SECONDS))
        recorder.note_rules(self.events.rules)
        self._recorders.append(recorder)

    def detach(self, recorder: Recorder) -> None:
        """Give `recorder` nothing more."""
        self._recorders.remove(recorder)

    def push(self, chunk: Chunk, sender: Sender, now: float) -> list[Chunk]:
        """Give samples to the engine. Return the chunks to `follow_up`, once the results have gone out."""
        chunks = self.aligner.chunks(*chunk, sender, now)
        for values, stamps in chunks:
            self._engine.push(_as_float32(values), stamps)
        return chunks

    def follow_up(self, chunks: list[Chunk]) -> None:
        """Record the chunks that were just pushed, and take the markers from their trigger channel."""
        end = self._engine.clock.head - sum(len(stamps) for _, stamps in chunks)
        for values, stamps in chunks:
            start, end = end, end + len(stamps)
            if self._recorders:
                kept = _as_float32(values).copy(), stamps.copy()
                for recorder in self._recorders:
                    recorder.samples(*kept)
            if self._engine.layout.trigger is not None:
                first = self._triggers_from = start if self._triggers_from is None else self._triggers_from
                self._untimed += (m._replace(time=first + m.time) for m in self._triggers.feed(values))
        self._add_triggers()

    def flush(self, order: float = math.inf) -> Iterator[Result | Boundary]:
        """Do as `Engine.flush`, with the triggers that were waiting for the time of their sample."""
        self._engine.clock.settle()
        self._add_triggers()
        return self._engine.flush(order)

    def take_markers(self, inlet: MarkerInlet, now: float) -> bool:
        """Take the markers that have come on LSL. Return whether there were any."""
        markers = [] if inlet.lost or self.aligner.listening else inlet.poll()
        for marker in markers:
            time = self.aligner.marker("the markers", marker.time, inlet.sender, now)
            self._add(marker._replace(time=time))
        return bool(markers)

    def add_event(self, event: Event, now: float) -> tuple[Ticket, int]:
        """Take a client's event. Return its ticket, and its order among the markers."""
        time = self.aligner.marker("the events", now if event.time is None else event.time, Sender(), now)
        stimulus = self._add(event.at(time))
        scored = bool(stimulus and stimulus.kind != "select")
        return Ticket(event.marker, time, event.id, scored), self._engine.order

    def record(self, marker: Marker) -> None:
        """Give a marker to the recorders."""
        for recorder in self._recorders:
            recorder.marker(marker)

    def _add_triggers(self) -> None:
        """Add the triggers whose samples have their final time. A sample's own stamp may be far from it."""
        clock = self._engine.clock
        while self._untimed and self._untimed[0].time < clock.settled:
            marker = self._untimed.popleft()
            kept = max(int(marker.time), clock.oldest)  # One that was long in doubt may be too late.
            time = float(clock.time_of(np.array(kept))) - (kept - marker.time) / clock.rate
            self._add(marker._replace(time=time))

    def _add(self, marker: Marker) -> Stimulus | None:
        self.record(marker)
        if (label := Label.parse(marker.time, marker.text)) and not self.events.rules.match(marker).stimulus:
            self._take_label(label)
            return None
        reading = self.events.read(marker)
        if reading.cue:
            self._engine.add(reading.cue)
        if self.watcher:
            self.watcher(reading)
        return reading.stimulus


def _as_float32(values: np.ndarray) -> np.ndarray:
    if values.dtype.char == "f":
        return values
    with np.errstate(over="ignore"):
        return values.astype(np.float32)
