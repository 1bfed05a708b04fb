"""A simulated person who looks at a rapid series of pictures."""

from dataclasses import replace
from functools import cache

import numpy as np

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from tests.helpers import recording

WANTED, PICTURES = 10, 100


@cache
def rapid_model():
    settings = SessionSettings()
    calibration = recording(1, 50, "rsvp", amplitude=1.5)
    return calibrate(cut_recordings([calibration], settings), settings).model


def series(kind="flash", seconds=42):
    """Return a series in which the pictures 1 to `WANTED` are the targets. `kind` None keeps the labels."""
    recorded, rng = recording(2, seconds, "rsvp", amplitude=1.5), np.random.default_rng(0)
    pools, markers = {"target": [], "nontarget": []}, []
    for marker in recorded.markers:
        if not (pool := pools[marker.text]):
            first, last = (1, WANTED) if marker.text == "target" else (WANTED + 1, PICTURES)
            pool += rng.permutation(np.arange(first, last + 1)).tolist()
        markers.append(marker._replace(text=f"{kind or marker.text}/{pool.pop()}"))
    return replace(recorded, markers=markers)
