"""Carries what one model has learned into another: priors and adaptation."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import numpy as np

from bci_online.engine.layout import channel_key, listed
from bci_online.engine.results import Result
from bci_online.errors import RefusalError
from bci_online.model import Model
from bci_online.settings import Cut

# The detectors whose models carry statistics, with the NumPy-only module that knows their arrays.
_STATISTICS = {"robust-lmm": "calibration.robust.statistics", "mixed-effects": "calibration.mixed.statistics"}
_ADAPTIVE = "robust-lmm"


def takes_priors(detector: str) -> bool:
    """Tell whether a detector's models carry statistics, and its fits can use them."""
    return detector in _STATISTICS


def check_statistics(model: Model) -> None:
    """Refuse statistics that do not suit the model that they came with."""
    if model.statistics and takes_priors(model.info.detector):
        _module(model).check_statistics(model.statistics, len(model.info.channels))


def prior_statistics(model: Model, detector: str, channels: Sequence[str], cut: Cut) -> dict[str, np.ndarray]:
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
    return dict(_module(model).pick_channels(model.statistics, order))


def check_adaptive(model: Model) -> None:
    """Refuse a model that cannot go on learning."""
    if model.info.detector != _ADAPTIVE or not model.statistics:
        raise RefusalError(f"A {model.info.detector} model cannot adapt. Calibrate with {_ADAPTIVE}.")


class Batch:
    """Epochs that have been scored, and are waiting to be learned from."""

    def __init__(self) -> None:
        self.epochs: list[np.ndarray] = []
        self.labels: list[int] = []

    def __len__(self) -> int:
        return len(self.labels)

    def add(self, result: Result) -> None:
        """Keep the epoch of a result that was scored with nothing amiss."""
        if result.epoch is not None and result.status == "ok" and "flat" not in (result.warning or ""):
            self.epochs.append(result.epoch.T)
            self.labels.append(-1 if result.stimulus.label is None else result.stimulus.label)


def adapt(model: Model, batch: Batch) -> Model:
    """Return a new model that has also learned from `batch`."""
    from calibration.detectors.robust_lmm import RobustLMM

    info = model.info
    detector = RobustLMM.from_statistics(model.statistics)
    detector.partial_fit(np.stack(batch.epochs), np.array(batch.labels))
    form, seen = detector.compile(), info.provenance.adapted_epochs + len(batch)
    provenance = info.provenance.model_copy(update={"parent": model.id, "adapted_epochs": seen})
    return Model(
        info.model_copy(update={"form": form.kind, "provenance": provenance}), form, detector.statistics()
    )


def _module(model: Model) -> ModuleType:
    return import_module(_STATISTICS[model.info.detector])
