"""Carries what one model has learned into the fit of another."""

from collections.abc import Sequence

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.layout import channel_key, listed
from bci_online.core.model import Model
from bci_online.core.settings import EpochSettings
from calibration.registry import statistics_module


def prior_statistics(
    model: Model, detector: str, channels: Sequence[str], cut: EpochSettings
) -> dict[str, np.ndarray]:
    """Return a model's statistics as the prior of a fit on `channels`, or refuse."""
    info, name = model.info, f"The prior model {model.id}"
    if info.detector != detector or not model.statistics:
        raise RefusalError(f"{name} is a {info.detector}, not a {detector}. Give its recording as the prior.")
    if (info.band, info.window) != (cut.band, cut.window):
        raise RefusalError(
            f"{name} has the band {list(info.band)} and the window {list(info.window)}, unlike this fit. "
            "Calibrate with those, or give its recording as the prior."
        )
    keys = [channel_key(label) for label in info.channels]
    if missing := [label for label in channels if channel_key(label) not in keys]:
        raise RefusalError(f"{name} has no channel {listed(missing)}. Leave it out with --channels.")
    order = [keys.index(channel_key(label)) for label in channels]
    return dict(statistics_module(detector).pick_channels(model.statistics, order))
