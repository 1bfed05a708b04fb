"""Copies a stretch of the band-passed signal out of the engine, thinned to a low rate."""

from dataclasses import dataclass

import numpy as np

from bci_online.core.layout import Layout
from bci_online.engine.engine import Engine, ScoringPlan


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Every `step`-th band-passed sample of a stream."""

    layout: Layout
    plan: ScoringPlan
    offset: float
    """The seconds from a marker to its EEG."""
    values: np.ndarray
    """(n_samples, n_columns), in the stream's own units."""
    times: np.ndarray
    step: int
    end: int
    """The number of the first sample that had not yet settled: the `after` of the next excerpt."""

    @classmethod
    def of(cls, engine: Engine, after: int, seconds: float, rate: float) -> "Excerpt":
        """Copy from sample number `after` on, at about `rate` hertz, and at most the last `seconds`."""
        clock, layout = engine.clock, engine.layout
        step = max(1, round(layout.rate / rate))
        earliest = max(clock.settled - int(seconds * layout.rate), engine.first_sample)
        first = max(after if after <= clock.settled else 0, earliest)
        rows = np.arange(-(-first // step) * step, clock.settled, step) % clock.capacity
        return cls(
            layout, engine.plan, engine.offset, engine.band.ring[rows], clock.times[rows], step, clock.settled
        )
