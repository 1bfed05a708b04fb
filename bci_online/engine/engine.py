"""The one engine behind live sessions, `score`, and the cutting of calibration epochs."""

import math
from bisect import insort
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bci_online.core import limits
from bci_online.core.layout import Layout
from bci_online.core.markers import Cue, Marker, Stimulus
from bci_online.core.model import Model
from bci_online.core.notices import extended
from bci_online.core.recording import Span
from bci_online.core.results import Boundary, Result
from bci_online.engine.band import BandPass
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.jit import exact
from bci_online.engine.kernels import AmplitudeReader, Scorer, make_amplitude_reader, make_scorer
from bci_online.engine.spans import SpanIndex
from bci_online.engine.timebase import TimeBase

BUFFER_SECONDS = 30.0  # How late a marker may come.
PUSH_SECONDS = 2.0  # The longest chunk that `Engine.push` takes.
HORIZON_SECONDS = 600.0  # A marker further ahead of the EEG is not waited for.
_DOUBT_SECONDS = 15.0  # How long the first stimuli whose items are in doubt wait for that to clear.


@dataclass(frozen=True)
class ScoringPlan:
    """What to do with each stimulus: cut it, and score it if there is a scorer.

    A model that does not fit the stream still lends its rules, and `mismatch_reason` says what is wrong.
    """

    cutter: EpochCutter
    model: Model | None = None
    scorer: Scorer | None = None
    mismatch_reason: str | None = None
    amplitude_reader: AmplitudeReader | None = None

    @classmethod
    def of(cls, model: Model, layout: Layout) -> "ScoringPlan":
        """Fit a model to a stream and warm its kernel, or refuse. This may be slow; using it is not."""
        info = model.info
        cutter = EpochCutter(layout, info.channels, info, info.rate, info.amplitude, info.self_scaling)
        return cls(cutter, model, make_scorer(model.form), amplitude_reader=make_amplitude_reader(model.form))


@dataclass(order=True, slots=True)
class _Waiting:
    segment: int
    time: float
    order: int
    cue: Cue = field(compare=False)
    onset: int | str | None = field(default=None, compare=False)  # A sample, or why there is none.


class Engine:
    """Takes chunks and cues, and gives every stimulus exactly one result.

    It is causal, clocked by the samples' stamps, and blind to chunk boundaries. It is not thread-safe.

    Parameters
    ----------
    layout, plan
        The stream, and what to do with its epochs.
    offset
        Seconds to add to a marker's time to get the stimulus's time in the EEG.
    keep_epochs
        Give each result a copy of its epoch.
    """

    def __init__(
        self,
        layout: Layout,
        plan: ScoringPlan,
        offset: float = 0.0,
        keep_epochs: bool = False,
    ) -> None:
        self.layout, self.seq, self.order = layout, 0, 0
        self.clock = TimeBase(layout.rate, round((BUFFER_SECONDS + PUSH_SECONDS) * layout.rate))
        self.raw = np.zeros((self.clock.capacity, len(layout.labels)), np.float32)
        self._offset, self._keep_epochs = offset, keep_epochs
        self.band = BandPass(plan.cutter.kind.band, layout.rate, self.raw, 0)
        self._waiting: list[_Waiting] = []
        self._held: list[_Waiting] = []  # These came while the clock seemed to jump: their segment is open.
        self._spans: SpanIndex | None = None
        self._is_patient = True
        self._first_sample = self._first_order = 0  # Of the present person.
        self.use(plan)

    @property
    def pending(self) -> int:
        """How many markers are waiting for their samples."""
        return len(self._waiting) + len(self._held)

    @property
    def offset(self) -> float:
        """The seconds from a marker's time to its stimulus's time in the EEG."""
        return self._offset

    @property
    def needed(self) -> float:
        """How many more samples complete the next epoch; infinite while that is not known."""
        onset = self._waiting[0].onset if self._waiting else None
        return (
            max(1, onset + self.plan.cutter.after - self.clock.head) if isinstance(onset, int) else math.inf
        )

    def continue_from(self, earlier: "Engine") -> None:
        """Go on counting results and markers from where another engine stopped."""
        self.seq, self.order = earlier.seq, earlier.order

    def avoid(self, spans: Sequence[Span]) -> None:
        """Let no epoch touch these spans of a recording that will be played from its first sample."""
        self._spans = SpanIndex(spans) if spans else None

    def reconfigure(self, layout: Layout, plan: ScoringPlan, offset: float, keep_epochs: bool) -> None:
        """Go on with the same samples under other settings. `layout` has the same columns and rate.

        Markers that are waiting keep their meaning and their onset.
        """
        self.layout = layout
        self._offset = offset
        self._keep_epochs = keep_epochs
        self.use(plan)

    @property
    def first_sample(self) -> int:
        """The oldest sample that is still kept, and is of the present person."""
        return max(self.clock.oldest, self._first_sample)

    def hand_over(self) -> None:
        """Another person's EEG follows. Only the markers that are waiting may still use what has come."""
        self._first_sample, self._first_order = self.clock.head, self.order + 1

    def waiting_markers(self) -> list[Marker]:
        """Return the present person's markers that have no result yet, in the order in which they came."""
        waiting = sorted((*self._waiting, *self._held), key=lambda each: each.order)
        return [each.cue.marker for each in waiting if each.order >= self._first_order]

    def tail(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Return a copy of the newest samples and their stamps, as they came."""
        first = max(self.first_sample, self.clock.head - round(seconds * self.layout.rate))
        rows = np.arange(first, self.clock.head) % self.clock.capacity
        return self.raw[rows], self.clock.stamps[rows]

    def use(self, plan: ScoringPlan) -> None:
        """Treat every stimulus that has no result yet by `plan`."""
        if plan.cutter.kind.band != self.band.edges:
            self.band = BandPass(plan.cutter.kind.band, self.layout.rate, self.raw, self.clock.oldest)
            self.band.advance(self.clock.head, self.clock.flags)
        self.plan = plan

    def add(self, cue: Cue) -> None:
        """Take in a stimulus or ``select``."""
        self.order += 1
        waiting = _Waiting(len(self.clock.segments) - 1, cue.marker.time + self._offset, self.order, cue)
        if self.pending >= limits.MAX_PENDING_MARKERS:
            self._refuse(waiting, "overload")
        elif self.clock.settled and not waiting.time <= self.clock.last_stamp + HORIZON_SECONDS:
            self._refuse(waiting, "no_data")
        elif self.clock.jumping:
            self._held.append(waiting)
        else:
            insort(self._waiting, waiting)

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        """Take in at most `PUSH_SECONDS` of C-contiguous float32 samples, with their float64 stamps."""
        clock, first = self.clock, not self.clock.settled
        _store(self.raw, clock.head, samples)
        clock.extend(stamps)
        if self._spans:
            self._spans.flag_restarts(clock.flags, clock.head - len(stamps), clock.head)
        self.band.advance(clock.head, clock.flags)
        if self._held and not clock.jumping:
            self._release()
        if first and clock.settled:
            self._give_up(lambda waiting: waiting.time > clock.latest + HORIZON_SECONDS)

    def results(self) -> Iterator[Result | Boundary]:
        """Yield what is ready, in order of onset. A caller may stop early and ask again later."""
        while self._waiting and self._ready(self._waiting[0]):
            yield self._resolve(self._waiting.pop(0))
        if self._waiting and self.band.has_levels:  # Now, so that no epoch waits for it.
            self.plan.cutter.prepare(self.band, self.clock.head)

    def rehearse(self) -> Result:
        """Go through the motions of a chunk and a result on the newest samples, and change nothing.

        After a few idle milliseconds the processor's caches are cold, and the real thing takes many times
        longer than it does straight after this.
        """
        self.push(self.raw[:0], self.clock.stamps[:0])
        onset = self.clock.settled - max(self.plan.cutter.after, 1)
        return self._result(_Waiting(0, 0.0, 0, Cue(Marker(0.0, ""), Stimulus("flash")), onset), 0)

    def flush(self, order: float = math.inf) -> Iterator[Result | Boundary]:
        """Yield what is ready, and refuse the other markers up to `order`: their samples are not coming."""
        self.clock.settle()
        self._release()
        self._is_patient &= not any(waiting.cue.doubt for waiting in self._waiting)
        yield from self.results()
        self._give_up(lambda waiting: waiting.order <= order)
        yield from self.results()

    def _give_up(self, chosen: Callable[[_Waiting], bool]) -> None:
        lost = [waiting for waiting in self._waiting if chosen(waiting)]
        self._waiting = [waiting for waiting in self._waiting if not chosen(waiting)]
        for waiting in lost:
            self._refuse(waiting, "no_data")

    def _refuse(self, waiting: _Waiting, status: str) -> None:
        waiting.segment, waiting.onset = -1, status  # Segment -1 goes to the front of the queue.
        insort(self._waiting, waiting)

    def _release(self) -> None:
        for waiting in self._held:
            waiting.segment = len(self.clock.segments) - 1
            insort(self._waiting, waiting)
        self._held.clear()

    def _ready(self, waiting: _Waiting) -> bool:
        if waiting.onset is None:
            waiting.onset = self.clock.locate(waiting.time, waiting.segment)
        if not isinstance(waiting.onset, int):
            return waiting.onset is not None
        if waiting.cue.doubt and self._is_patient:
            if self.clock.settled < waiting.onset + _DOUBT_SECONDS * self.layout.rate:
                return False
            self._is_patient = False
        return (
            waiting.cue.stimulus.kind == "select"
            or waiting.onset + self.plan.cutter.after <= self.clock.settled
        )

    def _resolve(self, waiting: _Waiting) -> Result | Boundary:
        if waiting.cue.stimulus.kind == "select":
            return Boundary(waiting.cue.marker.time, waiting.cue.stimulus.code)
        self.seq += 1
        result = self._result(waiting, self.seq)
        if doubt := waiting.cue.doubt:
            warning = extended(result.warning, doubt)
            return result._replace(stimulus=Stimulus(result.stimulus.kind), warning=warning)
        return result

    def _result(self, waiting: _Waiting, seq: int) -> Result:
        marker, stimulus, onset = waiting.cue.marker, waiting.cue.stimulus, waiting.onset
        status, warning = self._cut(onset, waiting.order) if isinstance(onset, int) else (str(onset), None)
        epoch = self.plan.cutter.epoch.copy() if self._keep_epochs and status == "ok" else None
        outcome = self._score(warning) if status == "ok" else (status, None, None, None, warning)
        read, score = self.plan.amplitude_reader, outcome[1]
        amplitude = read(self.plan.cutter.epoch, score) if read and score is not None else None
        return Result(
            seq, marker.time, marker.text, *outcome, marker.id, amplitude, stimulus, epoch, waiting.order
        )

    def _score(self, warning: str | None) -> tuple[str, float | None, float | None, str | None, str | None]:
        """Return the status, score, probability, model and warning of the epoch just cut."""
        plan = self.plan
        if plan.model is None or plan.scorer is None:
            return "no_model", None, None, None, plan.mismatch_reason or warning
        score = float(plan.scorer(plan.cutter.epoch))
        if not math.isfinite(score):
            return "bad_data", None, None, None, "the signal is too large to score"
        return "ok", score, plan.model.probability(score), plan.model.id, warning

    def _cut(self, onset: int, order: int) -> tuple[str, str | None]:
        cutter, clock = self.plan.cutter, self.clock
        start = onset + min(cutter.before, 0)
        if start < clock.oldest:
            return ("too_late" if clock.oldest else "no_data"), None
        if start < self._first_sample and order >= self._first_order:
            return "too_late", "the epoch begins before the change of participant"
        if self._spans and (span := self._spans.touched(start, onset + max(cutter.after, 1))):
            return span.status, None
        fault = clock.fault(start, onset + max(cutter.after, 1))
        if fault == "rate_mismatch":
            sent = clock.measured_rate(onset + max(cutter.after, 1)) or 0
            return fault, f"the stream declares {clock.rate:g} Hz but sends {sent:.0f} Hz"
        if fault:
            return fault, None
        valid, warning = cutter.cut(self.band, self.raw, onset)
        return ("ok" if valid else "bad_data"), warning


@exact
def _store(ring: np.ndarray, head: int, samples: np.ndarray) -> None:
    for i in range(len(samples)):
        row = ring[(head + i) % len(ring)]
        for c in range(min(len(row), samples.shape[1])):
            row[c] = samples[i, c]
