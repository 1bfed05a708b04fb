"""Copies of a scoring loop's state, which other threads may read at leisure."""

from dataclasses import dataclass

import numpy as np

from bci_online.core.events.interpreter import Reading
from bci_online.core.events.rules import Rules
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.core.results import Result
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.engine.quality import QUALITY_SECONDS
from bci_online.live.scoring.engine_input import EngineInput
from bci_online.live.scoring.publisher import Publisher
from bci_online.pipeline.verdicts import Standing, Verdicts
from bci_online.storage.recorder import Recorder


@dataclass(frozen=True, eq=False)
class LoopSnapshot:
    """A scoring loop at one moment."""

    layout: Layout
    plan: ScoringPlan
    recent: np.ndarray
    """The last seconds of raw samples, (n_samples, n_columns)."""
    samples: int
    measured_rate: float | None
    gaps: int
    lost_seconds: float
    lag: float
    newest_stamp: float
    clock_warnings: list[str]
    pending: int
    """How many markers are waiting for their samples."""
    ignored: dict[str, int]
    seen: dict[str, int]
    latest: dict[str, Marker]
    """The latest event with each text that was seen."""
    events: list[Reading]
    fresh_events: list[Reading]
    """Those of the recent `events` that were read by the present rules."""
    rules: Rules
    statuses: dict[str, int]
    latencies: list[float]
    last_result: Result | None
    recorder: Recorder | None
    decisions: Standing

    @classmethod
    def of(
        cls, engine: Engine, publisher: Publisher, source: EngineInput, verdicts: Verdicts
    ) -> "LoopSnapshot":
        """Copy from a loop's parts, while nothing changes them."""
        clock, aligner = engine.clock, source.aligner
        return cls(
            layout=engine.layout,
            plan=engine.plan,
            recent=engine.tail(QUALITY_SECONDS)[0],
            samples=clock.head,
            measured_rate=clock.measured_rate(clock.settled),
            gaps=clock.gaps[0],
            lost_seconds=clock.gaps[1],
            lag=aligner.lag,
            newest_stamp=aligner.newest,
            clock_warnings=list(aligner.warnings.values()),
            pending=engine.pending,
            ignored=dict(source.events.ignored),
            seen=dict(source.events.seen),
            latest=dict(source.events.latest),
            events=list(source.events.recent),
            fresh_events=source.events.under_present_rules(),
            rules=source.events.rules,
            statuses=dict(publisher.statuses),
            latencies=list(publisher.latencies),
            last_result=publisher.last,
            recorder=publisher.recorder,
            decisions=verdicts.standing(),
        )
