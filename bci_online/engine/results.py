"""What comes out of the engine."""

from typing import Any, NamedTuple

import numpy as np

from bci_online.engine.markers import Stimulus

FIELDS = ("seq", "time", "marker", "status", "score", "probability", "model", "warning", "id")


class Result(NamedTuple):
    """The one result of a stimulus. `FIELDS` are public; the rest serve selection and calibration.

    `epoch` is set, as (n_times, n_channels), only where the engine was asked to keep epochs.
    """

    seq: int
    time: float
    marker: str
    status: str
    score: float | None
    probability: float | None
    model: str | None
    warning: str | None
    id: str | None
    stimulus: Stimulus
    epoch: np.ndarray | None = None

    def public(self) -> dict[str, Any]:
        """Return the fields that users see."""
        return dict(zip(FIELDS, self, strict=False))


class Boundary(NamedTuple):
    """A ``select`` marker. It comes out after the results of the selection that it ends.

    `truth` is the item that the person was told to choose, from ``select/ITEM``.
    """

    time: float
    truth: int | None
