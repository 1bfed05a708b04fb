"""A recording in memory, whatever file or simulator it came from."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from bci_online.core.events.rules import Rules
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker


class Span(NamedTuple):
    """The samples from `start` up to `stop`, which no epoch may touch. Those that do get the `status`.

    A span of no length lies between two samples, and only stops the epochs that reach across it.
    `reason` is the file's own word for it.
    """

    start: float
    stop: float
    status: Literal["gap", "excluded"]
    reason: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples and markers on one clock.

    Attributes
    ----------
    layout
        What the columns are.
    samples
        C-contiguous float32, (n_samples, n_columns), in the units that `layout` gives.
    stamps
        A float64 time in seconds for each sample, as stamped: jitter, gaps and jumps are the engine's job.
    markers
        In the order in which they were sent, on the clock of `stamps`.
    offset
        The marker offset, in seconds, of the session that wrote the file.
    positions
        Scalp positions by channel name, where the file has them: head coordinates in metres.
    warnings
        What was wrong with the file, and what was done about it.
    file
        The name of the file, if it came from one.
    spans
        The joins and pauses that the file declares, and the stretches that the user marked as bad.
    passband, rereferenced
        The filter, in hertz, and the new reference that the samples are known to have been given.
    rules
        What the events meant to the session that wrote the file.
    participant
        Whose EEG it is, if a session was told.
    date
        When it began, if the file says. A time with no zone is taken for UTC.
    """

    layout: Layout
    samples: np.ndarray
    stamps: np.ndarray
    markers: list[Marker]
    offset: float = 0.0
    positions: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    file: str = ""
    spans: tuple[Span, ...] = ()
    passband: tuple[float, float] = (0.0, math.inf)
    rereferenced: bool = False
    participant: str | None = None
    rules: Rules = field(default_factory=Rules)
    date: datetime | None = None

    @property
    def name(self) -> str:
        """What to call it in messages."""
        return self.file or self.layout.name
