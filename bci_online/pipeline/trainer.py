"""Fits a detector on any subset of some epochs: one of ours, a user's own, or the one that `auto` picks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from bci_online.core.errors import RefusalError
from bci_online.core.fingerprints import Fingerprints
from bci_online.core.provenance import Contribution
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.electrodes import positions_for_fit
from bci_online.pipeline.epochs import Epochs
from calibration.detectors.base import Detector
from calibration.evaluation.assess import Assessment, assess
from calibration.registry import build_detector


@dataclass(frozen=True, eq=False)
class Trainer:
    """Fits one kind of detector on any subset of the epochs: call it with their indices.

    Attributes
    ----------
    prior, prior_trials, prior_names, prior_people
        The statistics of each prior, the trials that those came from, what it is called, and whose it is.
    own
        A user's detector, of which each fit takes a copy. Without one, `name` says which of ours is meant.
    on_fit
        Called after each fit.
    """

    name: str
    epochs: Epochs
    settings: CalibrationSettings
    prior: Sequence[dict[str, np.ndarray]] = ()
    prior_trials: Sequence[Fingerprints] = ()
    own: Detector | None = None
    on_fit: Callable[[], None] | None = None
    prior_names: Sequence[str] = ()
    prior_people: Sequence[Contribution] = ()

    def __call__(self, train: np.ndarray) -> Detector:
        """Return the detector fitted on the epochs `train`."""
        epochs, extras = self.epochs, dict[str, Any]()
        if self.settings.reject_outliers:
            from calibration.features.outliers import find_outliers

            train = train[~find_outliers(epochs.X[train], epochs.y[train], epochs.rate)]
        detector = self.unfitted()
        if self.prior:
            extras["prior"] = self.prior
        if detector.abilities.groups and np.ptp(epochs.groups):
            extras["groups"] = epochs.groups[train]
        if detector.abilities.positions:
            extras["positions"] = positions_for_fit(epochs.channels, epochs.positions)
        whole = self.own is None and np.array_equal(train, np.arange(len(epochs.y)))  # Ours change no input.
        detector.fit(epochs.X if whole else epochs.X[train], epochs.y[train], **extras)
        if self.on_fit:
            self.on_fit()
        return detector

    def unfitted(self) -> Detector:
        """Return a new detector for these epochs."""
        timing: dict[str, Any] = {"sfreq": self.epochs.rate, "tmin": self.epochs.tmin}
        if self.own is not None:
            return clone(self.own).set_params(**timing)
        return build_detector(self.name, self.settings.params | timing)

    def assess(self) -> Assessment:
        """Cross-validate over blocks of time."""
        epochs = self.epochs
        self.unfitted().check_size(*epochs.X.shape)
        return assess(self, epochs.X, epochs.y, epochs.onsets, epochs.duration, epochs.groups)

    def settle(self, nested: bool = True) -> tuple["Trainer", Assessment]:
        """Return the trainer of the detector that is meant, which `auto` must pick, and its assessment.

        Where that is `nested`, its AUC allows for the luck of having picked the best.
        """
        if self.name != "auto":
            return self, self.assess()
        from calibration.evaluation.choice import CANDIDATES, choose, pick

        if self.settings.params:
            raise RefusalError("The detector auto takes no params. Name the detector that they are for.")
        epochs, trainers = self.epochs, {name: replace(self, name=name) for name in CANDIDATES}
        data = (epochs.X, epochs.y, epochs.onsets, epochs.duration, epochs.groups)
        if not nested:
            return trainers[pick(trainers, np.arange(len(epochs.y)), *data)].settle()
        name, assessment = choose(trainers, *data)
        return trainers[name], assessment
