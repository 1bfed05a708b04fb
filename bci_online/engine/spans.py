"""Applies a recording's spans: the gaps that its file declares, and what the user excluded."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from bci_online.core.recording import Span
from bci_online.engine.dejitter import RESTART


class SpanIndex:
    """Spans, by the numbers of the samples that the engine is given."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self._spans = sorted(spans, key=lambda span: span.status != "gap")
        self._starts = np.array([span.start for span in self._spans], float)
        self._stops = np.array([span.stop for span in self._spans], float)
        self._restarts = sorted(int(span.stop) for span in spans if span.status == "gap")

    def flag_restarts(self, flags: np.ndarray, start: int, end: int) -> None:
        """Have the filter start afresh after each gap that ends among the samples `start` to `end`."""
        for sample in self._restarts[bisect_left(self._restarts, start) : bisect_left(self._restarts, end)]:
            flags[sample % len(flags)] |= RESTART

    def touched(self, start: int, end: int) -> Span | None:
        """Return a span that the samples `start` to `end` overlap or reach across. A gap goes first."""
        overlaps = (self._starts < end) & (self._stops > start)
        return self._spans[overlaps.argmax()] if overlaps.any() else None
