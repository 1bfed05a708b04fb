"""The mean epochs of a person's targets and non-targets."""

import numpy as np

from bci_online.core.results import Result, Told
from bci_online.engine.cutter import EpochKind

_RECENT_BYTES = 2**22  # Of the latest epochs, which a late label can still put into a mean.


class ClassAverages:
    """The sums of the epochs of each class, for as long as epochs keep their channels and window."""

    def __init__(self) -> None:
        self.kind: EpochKind | None = None
        self.sums = np.zeros(0, np.float32)
        self.counts = [0, 0]
        self._recent: dict[int, np.ndarray] = {}  # By the order of the marker.

    def add(self, result: Result, epoch: np.ndarray, kind: EpochKind) -> None:
        """Add a result's epoch. One of another kind starts the sums afresh."""
        if kind != self.kind:
            self.kind, self.sums, self.counts = kind, np.zeros((2, *epoch.shape), np.float32), [0, 0]
            self._recent.clear()
        self._recent[result.order] = epoch
        if (len(self._recent) - 1) * epoch.nbytes > _RECENT_BYTES:
            del self._recent[next(iter(self._recent))]
        self._count(result.stimulus.label, epoch, 1)

    def relabel(self, told: Told) -> None:
        """Move a recent epoch to the class that has been told."""
        if self.kind and (epoch := self._recent.get(told.result.order)) is not None:
            self._count(told.before, epoch, -1)
            self._count(told.result.stimulus.label, epoch, 1)

    def clear(self) -> None:
        """Start afresh."""
        self.kind = None

    def _count(self, label: int | None, epoch: np.ndarray, sign: int) -> None:
        if label is not None:
            self.sums[label] += sign * epoch
            self.counts[label] += sign
