"""The one engine behind live sessions, `score`, and the cutting of calibration epochs."""

import math
from bisect import insort
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from bci_online.core import limits
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker, MarkerMap, MarkerTranslator, Stimulus
from bci_online.core.model import Model
from bci_online.core.results import Boundary, Result
from bci_online.engine.band import BandPass
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.jit import exact
from bci_online.engine.kernels import Scorer, make_scorer
from bci_online.engine.timebase import TimeBase

BUFFER_SECONDS = 30.0  # How late a marker may come.
PUSH_SECONDS = 2.0  # The longest chunk that `Engine.push` takes.
HORIZON_SECONDS = 600.0  # A marker further ahead of the EEG is not waited for.
_COUNTED_MARKERS = 200  # Distinct texts, so that a sender of free text cannot fill the memory.


@dataclass(frozen=True)
class ScoringPlan:
    """What to do with each stimulus: cut it, and score it if there is a scorer.

    A model that does not fit the stream still lends its marker map, and `mismatch_reason` says what is wrong.
    """

    cutter: EpochCutter
    model: Model | None = None
    scorer: Scorer | None = None
    mismatch_reason: str | None = None

    @classmethod
    def of(cls, model: Model, layout: Layout) -> "ScoringPlan":
        """Fit a model to a stream and warm its kernel, or refuse. This may be slow; using it is not."""
        info = model.info
        cutter = EpochCutter(layout, info.channels, info, info.rate, info.amplitude, info.self_scaling)
        return cls(cutter, model, make_scorer(model.form))


@dataclass(order=True, slots=True)
class _Waiting:
    segment: int
    time: float
    order: int
    marker: Marker = field(compare=False)
    stimulus: Stimulus = field(compare=False)
    onset: int | str | None = field(default=None, compare=False)  # A sample, or why there is none.


class Engine:
    """Takes chunks and markers, and gives every stimulus exactly one result.

    It is causal, clocked by the samples' stamps, and blind to chunk boundaries. It is not thread-safe.

    Parameters
    ----------
    layout, plan
        The stream, and what to do with its epochs.
    markers
        The user's marker map. It goes before the model's own.
    offset
        Seconds to add to a marker's time to get the stimulus's time in the EEG.
    keep_epochs
        Give each result a copy of its epoch.
    """

    def __init__(
        self,
        layout: Layout,
        plan: ScoringPlan,
        markers: MarkerMap,
        offset: float = 0.0,
        keep_epochs: bool = False,
    ) -> None:
        self.layout, self.seq, self.order = layout, 0, 0
        self.clock = TimeBase(layout.rate, round((BUFFER_SECONDS + PUSH_SECONDS) * layout.rate))
        self.raw = np.zeros((self.clock.capacity, len(layout.labels)), np.float32)
        self.ignored: Counter[str] = Counter()
        self._markers, self._offset, self._keep_epochs = markers, offset, keep_epochs
        self.band = BandPass(plan.cutter.kind.band, layout.rate, self.raw, 0)
        self._waiting: list[_Waiting] = []
        self._held: list[_Waiting] = []  # These came while the clock seemed to jump: their segment is open.
        self.marker_map, self._translate = markers, MarkerTranslator(markers)
        self.use(plan)

    @property
    def pending(self) -> int:
        """How many markers are waiting for their samples."""
        return len(self._waiting) + len(self._held)

    @property
    def needed(self) -> float:
        """How many more samples complete the next epoch; infinite while that is not known."""
        onset = self._waiting[0].onset if self._waiting else None
        return (
            max(1, onset + self.plan.cutter.after - self.clock.head) if isinstance(onset, int) else math.inf
        )

    def continue_from(self, earlier: "Engine") -> None:
        """Go on counting results and markers from where another engine stopped."""
        self.seq, self.order, self.ignored = earlier.seq, earlier.order, earlier.ignored

    def tail(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Return a copy of the newest samples and their stamps, as they came."""
        first = max(self.clock.oldest, self.clock.head - round(seconds * self.layout.rate))
        rows = np.arange(first, self.clock.head) % self.clock.capacity
        return self.raw[rows], self.clock.stamps[rows]

    def use(self, plan: ScoringPlan) -> None:
        """Treat every stimulus that has no result yet by `plan`."""
        if plan.cutter.kind.band != self.band.edges:
            self.band = BandPass(plan.cutter.kind.band, self.layout.rate, self.raw, self.clock.oldest)
            self.band.advance(self.clock.head, self.clock.flags)
        self.plan = plan
        marker_map = plan.model.markers_under(self._markers) if plan.model else self._markers
        if marker_map != self.marker_map:
            self.marker_map, self._translate = marker_map, MarkerTranslator(marker_map)

    def add(self, marker: Marker) -> Stimulus | None:
        """Take in a marker, and return what it means. Any but a stimulus or ``select`` is only counted."""
        stimulus = self._translate(marker)
        if stimulus is None:
            known = marker.text in self.ignored or len(self.ignored) < _COUNTED_MARKERS
            self.ignored[marker.text if known else "(others)"] += 1
            return None
        self.order += 1
        waiting = _Waiting(
            len(self.clock.segments) - 1, marker.time + self._offset, self.order, marker, stimulus
        )
        if self.pending >= limits.MAX_PENDING_MARKERS:
            self._refuse(waiting, "overload")
        elif self.clock.settled and not waiting.time <= self.clock.last_stamp + HORIZON_SECONDS:
            self._refuse(waiting, "no_data")
        elif self.clock.jumping:
            self._held.append(waiting)
        else:
            insort(self._waiting, waiting)
        return stimulus

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        """Take in at most `PUSH_SECONDS` of C-contiguous float32 samples, with their float64 stamps."""
        clock, first = self.clock, not self.clock.settled
        _store(self.raw, clock.head, samples)
        clock.extend(stamps)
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
        return self._result(_Waiting(0, 0.0, 0, Marker(0.0, ""), Stimulus("flash"), onset), 0)

    def flush(self, order: float = math.inf) -> Iterator[Result | Boundary]:
        """Yield what is ready, and refuse the other markers up to `order`: their samples are not coming."""
        self.clock.settle()
        self._release()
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
        return (
            waiting.stimulus.kind == "select" or waiting.onset + self.plan.cutter.after <= self.clock.settled
        )

    def _resolve(self, waiting: _Waiting) -> Result | Boundary:
        if waiting.stimulus.kind == "select":
            return Boundary(waiting.marker.time, waiting.stimulus.code)
        self.seq += 1
        return self._result(waiting, self.seq)

    def _result(self, waiting: _Waiting, seq: int) -> Result:
        marker, stimulus, onset = waiting.marker, waiting.stimulus, waiting.onset
        status, warning = self._cut(onset) if isinstance(onset, int) else (str(onset), None)
        epoch = self.plan.cutter.epoch.copy() if self._keep_epochs and status == "ok" else None
        outcome = self._score(warning) if status == "ok" else (status, None, None, None, warning)
        return Result(seq, marker.time, marker.text, *outcome, marker.id, stimulus, epoch, waiting.order)

    def _score(self, warning: str | None) -> tuple[str, float | None, float | None, str | None, str | None]:
        """Return the status, score, probability, model and warning of the epoch just cut."""
        plan = self.plan
        if plan.model is None or plan.scorer is None:
            return "no_model", None, None, None, plan.mismatch_reason or warning
        score = float(plan.scorer(plan.cutter.epoch))
        if not math.isfinite(score):
            return "bad_data", None, None, None, "the signal is too large to score"
        return "ok", score, plan.model.probability(score), plan.model.id, warning

    def _cut(self, onset: int) -> tuple[str, str | None]:
        cutter, clock = self.plan.cutter, self.clock
        start = onset + min(cutter.before, 0)
        if start < clock.oldest:
            return ("too_late" if clock.oldest else "no_data"), None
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
