"""Reads an MNE ``Epochs`` as a detector's input, without importing MNE for those who have none."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.errors import CalibrationError

_MICROVOLTS = 1e6


@dataclass(frozen=True)
class EpochLayout:
    """What the axes of an array of epochs mean. An array has no channel names."""

    sfreq: float
    tmin: float
    ch_names: tuple[str, ...] | None

    def require_like(self, other: "EpochLayout", whose: str) -> None:
        """Refuse these epochs unless they were cut as `other`, which belongs to `whose`."""
        if not np.isclose(self.sfreq, other.sfreq, rtol=1e-4, atol=0):
            raise CalibrationError(
                f"The epochs have a rate of {self.sfreq:g} Hz, but {whose} has sfreq={other.sfreq:g}. "
                "Resample them to that rate."
            )
        if abs(self.tmin - other.tmin) > 0.51 / self.sfreq:
            raise CalibrationError(
                f"The epochs start at {self.tmin:g} s, but {whose} has tmin={other.tmin:g}. "
                "Cut them from that time."
            )
        if other.ch_names and self.ch_names != other.ch_names:
            raise CalibrationError(
                f"The epochs' good EEG channels are {', '.join(self.ch_names or ())}, but {whose} has "
                f"the channels {', '.join(other.ch_names)}. Pick those, in that order."
            )


def read_epochs(X: Any) -> tuple[Any, EpochLayout | None]:
    """Return the good EEG channels of an ``Epochs`` in microvolts, with their layout. An array passes.

    A list of ``Epochs`` is joined, since that is what scikit-learn's cross-validation makes of one.
    """
    kind = getattr(sys.modules.get("mne.epochs"), "BaseEpochs", ())
    parts = _parts(X)
    if not parts or not all(isinstance(part, kind) for part in parts):
        return X, None
    layout, *others = map(_layout, parts)
    for other in others:
        other.require_like(layout, "the first Epochs in the list")
    if len({len(part.times) for part in parts}) > 1:
        raise CalibrationError("The Epochs in the list differ in length. Crop them to one window.")
    data = np.concatenate([part.get_data(layout.ch_names, verbose="error") for part in parts])
    data *= _MICROVOLTS
    return data, layout


def electrode_sites(X: Any, names: Sequence[str]) -> np.ndarray:
    """Return the named channels' positions in what `read_epochs` has read. MNE writes 0 or NaN for none."""
    sites = {channel["ch_name"]: channel["loc"][:3] for channel in _parts(X)[0].info["chs"]}
    return np.array([sites[name] for name in names])


def _parts(X: Any) -> Sequence[Any]:
    return X if isinstance(X, list | tuple) else [X]


def _layout(epochs: Any) -> EpochLayout:
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    names = tuple(name for name, kind in kinds if kind == "eeg" and name not in epochs.info["bads"])
    if not names:
        raise CalibrationError("The epochs have no good EEG channel. Set their channels' type to eeg.")
    return EpochLayout(float(epochs.info["sfreq"]), float(epochs.tmin), names)
