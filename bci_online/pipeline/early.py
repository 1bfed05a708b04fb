"""The early window: the start of the epochs, as much of it as keeps nearly all of a person's separation."""

import math
from dataclasses import replace
from typing import Any

from bci_online.core.settings import EpochSettings
from bci_online.pipeline.epochs import Epochs


def early_epochs(epochs: Epochs, judge: Any) -> Epochs:
    """Return a view of the epochs that ends where `judge`, a detector that is fitted on them, has enough."""
    return replace(epochs, X=epochs.X[:, :, : judge.early_times()])


def window_of(epochs: Epochs, cut: EpochSettings) -> tuple[float, float]:
    """Return the window that gives the epochs' samples: that of `cut`, unless they were shortened."""
    n_times, start = epochs.X.shape[2], cut.window[0]
    if n_times == cut.n_times(epochs.rate):
        return cut.window
    digits = max(3, math.ceil(math.log10(2 * epochs.rate)))  # Rounding up adds less than half a sample.
    return start, math.ceil(round((start + epochs.duration) * 10**digits, 6)) / 10**digits
