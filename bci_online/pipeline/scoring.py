"""Plays a recording through the engine, as a live session would have got it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.engine import PUSH_SECONDS, Engine, ScoringPlan
from bci_online.pipeline.adaptation import AdaptationBatch, adapt, check_adaptive
from bci_online.sources.arrivals import arrivals, clock_jumps
from bci_online.sources.channels import check_rate

_LEAP_SECONDS = 60.0


def score_recording(
    recording: Recording, model: Model, settings: SessionSettings | None = None
) -> list[Result | Boundary]:
    """Return a result for each stimulus and a boundary for each ``select``, timed from the first sample."""
    settings = settings or SessionSettings()
    adapting = settings.adaptation.enabled
    if adapting:
        check_adaptive(model)
    engine = make_engine(recording, ScoringPlan.of(model, recording.layout), settings, keep_epochs=adapting)
    outputs, batch = list[Result | Boundary](), AdaptationBatch()
    for output in play(recording, engine):
        if adapting and isinstance(output, Result):
            batch.add(output)
            output = output._replace(epoch=None)
        outputs.append(output)
        if len(batch) >= settings.adaptation.every:
            model, batch = adapt(model, batch), AdaptationBatch()
            engine.use(ScoringPlan.of(model, recording.layout))
    return outputs


def make_engine(
    recording: Recording, plan: ScoringPlan, settings: SessionSettings, keep_epochs: bool = False
) -> Engine:
    """Return an engine for this recording. A configured marker offset replaces the recorded one."""
    check_rate(recording.layout)
    offset = recording.offset if settings.markers.offset is None else settings.markers.offset
    engine = Engine(recording.layout, plan, settings.markers.marker_map(), offset, keep_epochs)
    engine.expect(recording)
    return engine


def play(recording: Recording, engine: Engine) -> Iterator[Result | Boundary]:
    """Feed the whole recording to `engine`, and yield its output, timed from the first sample."""
    first = float(recording.stamps[0]) if len(recording.stamps) else 0.0
    for output in _feed(recording, engine):
        yield output._replace(time=output.time - first)


def _feed(recording: Recording, engine: Engine) -> Iterator[Result | Boundary]:
    stamps, steps = recording.stamps, np.diff(recording.stamps)
    samples = np.require(recording.samples, np.float32, ["C", "W"])
    jumps = clock_jumps(recording)
    rows = arrivals(recording, jumps)
    order = np.argsort(rows, kind="stable")
    # A marker comes just before the chunk with its sample, but after the sample at which the clock moved.
    moves = np.union1d(jumps, np.flatnonzero(steps > _LEAP_SECONDS) + 1)
    regular = np.arange(0, len(stamps), int(PUSH_SECONDS * recording.layout.rate))
    edges = np.unique(np.concatenate([regular, moves, moves + 1, [len(stamps)]])).astype(int)
    done = 0
    for start, end in pairwise(edges):
        due = int(np.searchsorted(rows, end, sorter=order))
        for index in np.sort(order[done:due]):
            engine.add(recording.markers[index])
        done = due
        engine.push(samples[start:end], np.array(stamps[start:end], float))
        yield from engine.results()
    for index in np.sort(order[done:]):
        engine.add(recording.markers[index])
    yield from engine.flush()
