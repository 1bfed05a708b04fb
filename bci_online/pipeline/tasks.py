"""Names the task of a calibration, by its stimuli, so that a model can be called by it."""

from collections.abc import Iterable

import numpy as np

from bci_online.pipeline.epochs import Epochs

_RAPID_SECONDS = 0.26
_MOST_CODES = 100  # More than any speller has rows and columns.


def task_of(epochs: Epochs, senders_markers: Iterable[str]) -> str:
    """Return ``errors``, ``speller``, ``rapid series`` or ``oddball``."""
    if any("error" in marker.casefold() for marker in (*senders_markers, epochs.first_target)):
        return "errors"
    shown = {stimulus.code for stimulus in epochs.stimuli if stimulus.code is not None}
    if 1 < len(shown) <= _MOST_CODES or any(len(stimulus.items or ()) > 1 for stimulus in epochs.stimuli):
        return "speller"
    return "rapid series" if np.median(np.diff(epochs.onsets)) < _RAPID_SECONDS else "oddball"
