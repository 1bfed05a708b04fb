"""Runs every compiled part of the engine once, so that no real sample waits for the compiler."""

import threading
from functools import cache

import numpy as np

from bci_online.core.layout import Layout
from bci_online.core.markers import Cue, Marker, Stimulus
from bci_online.core.settings import EpochSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import Engine, ScoringPlan

_LOCK = threading.Lock()


def warm_up() -> None:
    """Compile the engine, or load it from numba's cache. Later calls return at once."""
    with _LOCK:
        _exercise()


@cache
def _exercise() -> None:
    """Cut an epoch plainly and by resampling, and end a stream that is in doubt."""
    layout = Layout("warm-up", 128.0, ("a", "b"), (1.0, 1.0), (0, 1))
    samples, stamps = np.ones((256, 2), np.float32), np.arange(256) / layout.rate
    stamps[-3:] += 1
    for rate in (128.0, 100.0):
        engine = Engine(
            layout,
            ScoringPlan(EpochCutter(layout, layout.labels, EpochSettings(), rate, 1.0, True)),
        )
        engine.add(Cue(Marker(0.5, "flash"), Stimulus("flash")))
        engine.push(samples, stamps)
        list(engine.flush())
