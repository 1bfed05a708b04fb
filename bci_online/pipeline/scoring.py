"""Plays a recording through the engine, as a live session would have got it."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bci_online.core.events.interpreter import Interpreter, Reading, interpret, late_labels
from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Boundary, Result, Told
from bci_online.core.settings import SessionSettings
from bci_online.engine.engine import PUSH_SECONDS, Engine, ScoringPlan
from bci_online.pipeline.adaptation import AdaptationBatch, adapt, check_adaptive, new_owner
from bci_online.pipeline.cautions import scoring_warnings, stimulus_warnings
from bci_online.pipeline.health import RecordingWatch
from bci_online.pipeline.too_early import FITTED_ON_ONE, MOST_EPOCHS, early_samples, early_separation
from bci_online.pipeline.verdicts import Verdicts
from bci_online.sources.arrivals import arrivals, clock_jumps
from bci_online.sources.channels import check_rate

_LEAP_SECONDS = 60.0


class Events(NamedTuple):
    """A reading of each of a recording's markers, and the rules that gave them."""

    readings: list[Reading]
    rules: Rules


def read_events(recording: Recording, settings: SessionSettings, model: Model | None = None) -> Events:
    """Interpret a recording's events: by the user's rules, over the recording's, over the model's."""
    rules = settings.markers.rules().over(recording.rules)
    rules = rules.over(model.rules) if model else rules
    return Events(interpret(recording.markers, rules), rules)


class ScoringRun:
    """One pass of a recording through a model, whose health is watched, and which adapts if it is asked to.

    Iterate over it for a result for each stimulus and a boundary for each ``select``, timed from the first
    sample. With `keep_epochs`, each result holds its epoch.

    Attributes
    ----------
    model
        The model that scores the next epoch.
    owner
        What makes a model that learns here the model of the recording's participant.
    events
        What the recording's events mean.
    health
        Says whether the model is `unwell` now and, afterwards, gives `warnings`. It sees every output by
        itself. A caller that makes selections gives it those.
    verdicts
        Makes the decisions, if the settings ask for them.
    told
        The results that have had a late label, by their order. One that is yielded has only its marker's.
    """

    def __init__(
        self, recording: Recording, model: Model, settings: SessionSettings, keep_epochs: bool = False
    ) -> None:
        if settings.adaptation.enabled:
            check_adaptive(model)
        if settings.false_alarms is not None:
            model.score_for(settings.false_alarms)
        self.model = self._first_model = model
        self.verdicts = Verdicts(settings.false_alarms, settings.adaptation.enabled)
        self.told: dict[int, Result] = {}
        self.owner = new_owner(model, settings.participant or recording.participant, settings.note)
        self._recording = recording
        self._adaptation = settings.adaptation
        self._keep_epochs = keep_epochs
        self._batch = AdaptationBatch()
        plan = ScoringPlan.of(model, recording.layout)
        self.events = read_events(recording, settings, model)
        self._early_rows = early_samples(len(plan.cutter.epoch), model.info.rate, model.info.window[0])
        self._early: deque[tuple[np.ndarray, int]] = deque(maxlen=MOST_EPOCHS)  # Of each labelled epoch.
        self._engine = make_engine(recording, plan, settings, keep_epochs or settings.adaptation.enabled)
        self.health = RecordingWatch(self._engine, _origin(recording), settings.selection)

    def __iter__(self) -> Iterator[Result | Boundary]:
        events, labels = self.events, late_labels(self.events.readings, _origin(self._recording))
        if labels:  # None may count before its time.
            events = events._replace(readings=interpret(self._recording.markers, events.rules, told=False))
        for late in labels.values():
            self.verdicts.note(late)
        for output in play(self._recording, self._engine, events):
            if isinstance(output, Result):
                self._tell(self.verdicts.due_before(output))
                output = self.verdicts.decide(output, self.model)
                self.verdicts.keep(output)
                if output.score is not None and (label := output.stimulus.label) is not None:
                    self._early.append((self._engine.plan.cutter.epoch.take(self._early_rows, 0).T, label))
            self.health.add(output)
            if self._adaptation.enabled and isinstance(output, Result):
                self._adapt(output)
                output = output if self._keep_epochs else output._replace(epoch=None)
            yield output
        self._tell(self.verdicts.due())

    def use(self, model: Model) -> None:
        """Score with `model` from the next epoch on."""
        self._engine.use(ScoringPlan.of(model, self._recording.layout))
        self.model = model

    def warnings(self, results: Sequence[Result], selecting: bool = False) -> list[str]:
        """Return, after the pass, all that the user must know of the stimuli, the results and the health."""
        return [
            *stimulus_warnings(self._recording, *self.events, selecting),
            *scoring_warnings(self._recording, self._first_model, results),
            *self._too_early(),
            *self.health.warnings(),
            *self.verdicts.warnings,
        ]

    def _tell(self, labels: list[Told]) -> None:
        for told in labels:
            self.told[told.result.order] = told.result._replace(epoch=None)
            self.health.relabel(told)
            if self._adaptation.enabled:
                self._batch.relabel(told)

    def _too_early(self) -> Sequence[str]:
        values, labels = (np.array([each[part] for each in self._early]) for part in (0, 1))
        found = early_separation(values, labels, self._recording.name)
        return found or [FITTED_ON_ONE] * self.model.info.separates_early

    def _adapt(self, result: Result) -> None:
        self._batch.add(result)
        if self.health.unwell:
            self._batch = AdaptationBatch()
        elif len(self._batch) >= self._adaptation.every:
            self.use(adapt(self.model, self._batch, **self.owner))
            self._batch = AdaptationBatch()


def score_recording(
    recording: Recording, model: Model, settings: SessionSettings | None = None
) -> list[Result | Boundary]:
    """Return the outputs of a `ScoringRun`."""
    return list(ScoringRun(recording, model, settings or SessionSettings()))


def marker_offset(recording: Recording, settings: SessionSettings) -> float:
    """Return the user's marker offset, or else that of the session that wrote the recording."""
    return recording.offset if settings.markers.offset is None else settings.markers.offset


def make_engine(
    recording: Recording, plan: ScoringPlan, settings: SessionSettings, keep_epochs: bool = False
) -> Engine:
    """Return an engine for this recording. A configured marker offset replaces the recorded one."""
    check_rate(recording.layout)
    offset = marker_offset(recording, settings)
    return Engine(recording.layout, plan, offset, keep_epochs)


def play(recording: Recording, engine: Engine, events: Events) -> Iterator[Result | Boundary]:
    """Feed the whole recording to `engine`, and yield its output, timed from the first sample."""
    first = _origin(recording)
    meaning = Interpreter(events.rules).meaning  # A stimulus may be called ``bad`` or ``edge``.
    engine.avoid([span for span in recording.spans if not meaning(Marker(0.0, span.reason))])
    for output in _feed(recording, engine, events.readings):
        yield output._replace(time=output.time - first)


def _origin(recording: Recording) -> float:
    return float(recording.stamps[0]) if len(recording.stamps) else 0.0


def _feed(recording: Recording, engine: Engine, readings: Sequence[Reading]) -> Iterator[Result | Boundary]:
    stamps, steps = recording.stamps, np.diff(recording.stamps)
    samples = np.require(recording.samples, np.float32, ["C", "W"])
    jumps = clock_jumps(recording)
    rows = arrivals(recording, jumps)
    order = np.argsort(rows, kind="stable")
    # A marker comes just before the chunk with its sample, but after the sample at which the clock moved.
    moves = np.union1d(jumps, np.flatnonzero(steps > _LEAP_SECONDS) + 1)
    regular = np.arange(0, len(stamps), int(PUSH_SECONDS * recording.layout.rate))
    edges = np.unique(np.concatenate([regular, moves, moves + 1, [len(stamps)]])).astype(int)

    def add(indices: np.ndarray) -> None:
        for index in sorted(indices.tolist()):
            if cue := readings[index].cue:
                engine.add(cue)

    done = 0
    for start, end in pairwise(edges):
        due = int(np.searchsorted(rows, end, sorter=order))
        add(order[done:due])
        done = due
        engine.push(samples[start:end], np.array(stamps[start:end], float))
        yield from engine.results()
    add(order[done:])
    yield from engine.flush()
