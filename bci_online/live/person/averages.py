"""The mean epochs of a person's targets and non-targets."""

import numpy as np

from bci_online.engine.cutter import EpochKind


class ClassAverages:
    """The sums of the epochs of each class, for as long as epochs keep their channels and window."""

    def __init__(self) -> None:
        self.kind: EpochKind | None = None
        self.sums = np.zeros(0, np.float32)
        self.counts = [0, 0]

    def add(self, label: int, epoch: np.ndarray, kind: EpochKind) -> None:
        """Add an epoch. One of another kind starts the sums afresh."""
        if kind != self.kind:
            self.kind, self.sums, self.counts = kind, np.zeros((2, *epoch.shape), np.float32), [0, 0]
        self.sums[label] += epoch
        self.counts[label] += 1

    def clear(self) -> None:
        """Start afresh."""
        self.kind = None
