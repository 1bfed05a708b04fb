"""A few bits for each trial, by which the same trial is known again in another file or in a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import count, takewhile

import numpy as np

from calibration.errors import CalibrationError

_MOST_STORED_BYTES = 2**22


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """The fingerprints of trials. They hold signs only, from which no EEG can be rebuilt.

    Attributes
    ----------
    times
        float64 (n_trials,): seconds of signal before each trial.
    channels
        uint32 (n_channels,): a hash of each channel's name.
    signs
        uint16 (n_trials, n_channels): each bit says whether the signal bends up in one tenth of a second.
    """

    times: np.ndarray
    channels: np.ndarray
    signs: np.ndarray

    def __len__(self) -> int:
        return len(self.times)

    def take(self, chosen: np.ndarray) -> "Fingerprints":
        """Return those of the trials that a mask or indices choose."""
        return Fingerprints(self.times[chosen], self.channels, self.signs[chosen])


def to_reference(sets: Sequence[Fingerprints]) -> dict[str, np.ndarray]:
    """Return arrays for a model's reference. A long line of priors loses its oldest, which come last."""
    sizes = np.cumsum([each.times.nbytes + each.signs.nbytes for each in sets])
    return {
        f"trials.{number}.{field.name}": getattr(each, field.name)
        for number, each in enumerate(sets)
        if number == 0 or sizes[number] <= _MOST_STORED_BYTES
        for field in fields(each)
    }


def from_reference(reference: Mapping[str, np.ndarray]) -> list[Fingerprints]:
    """Return the sets of fingerprints in a model's reference, which is not trusted."""
    sets = [
        Fingerprints(*(reference[f"trials.{number}.{field.name}"] for field in fields(Fingerprints)))
        for number in takewhile(lambda number: f"trials.{number}.times" in reference, count())
    ]
    for each in sets:
        shapes = each.times.shape, each.channels.shape
        if each.signs.dtype != np.uint16 or tuple((size,) for size in each.signs.shape) != shapes:
            raise CalibrationError("The fingerprints of its trials have the wrong shape.")
    return sets
