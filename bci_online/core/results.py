"""What comes out of the engine."""

from typing import Any, NamedTuple

import numpy as np

from bci_online.core.markers import Stimulus

_FIRST = ("seq", "time", "marker", "status", "score", "probability", "model", "warning", "id", "amplitude")
FIELDS = (*_FIRST, "detected")


class Result(NamedTuple):
    """The one result of a stimulus. `FIELDS` are public; the rest serve selection and calibration.

    `amplitude` is the trial's response as a multiple of its class's mean, where the model estimates that.
    `detected` is the decision, where a rate of false alarms was asked for.
    `epoch` is set, as (n_times, n_channels), only where the engine was asked to keep epochs.
    `order` is the place of its marker among those that the engine took in.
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
    amplitude: float | None
    stimulus: Stimulus
    epoch: np.ndarray | None = None
    order: int = 0
    detected: bool | None = None

    @property
    def has_epoch(self) -> bool:
        """Whether a sound epoch was cut, be it scored or not."""
        return self.status in ("ok", "no_model")

    def public(self) -> dict[str, Any]:
        """Return the fields that users see."""
        return dict(zip(_FIRST, self, strict=False), detected=self.detected)


class Told(NamedTuple):
    """An earlier result with the label that has now been told, and the label that it had before, if any.

    It is not `fair` if labels seem to be told only after some decisions.
    """

    result: Result
    before: int | None
    fair: bool = True


class Boundary(NamedTuple):
    """A ``select`` marker. It comes out after the results of the selection that it ends.

    `truth` is the item that the person was told to choose, from ``select/ITEM``.
    """

    time: float
    truth: int | None
