"""The early window: the start of the epochs, as much of it as keeps nearly all of a person's separation."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.trainer import Trainer
from calibration.detectors.base import Detector
from calibration.evaluation.assess import Assessment, assess
from calibration.registry import DEFAULT_DETECTOR, abilities_of


@dataclass(frozen=True, eq=False, kw_only=True)
class EarlyTrainer(Trainer):
    """Fits detectors that score `epochs`, which are the start of the samples in `whole`."""

    whole: np.ndarray

    def __call__(self, train: np.ndarray) -> Detector:
        """Return the detector fitted on the epochs `train`: on all of their samples, if it can shorten."""
        if not self.unfitted().abilities.shortens:
            return super().__call__(train)
        detector: Any = self.on_whole()(train)
        return detector.shorten(self.epochs.X.shape[2])

    def on_whole(self) -> Trainer:
        """Return the same trainer for the whole window."""
        plain = Trainer(**{name: value for name, value in vars(self).items() if name != "whole"})
        return replace(plain, epochs=replace(self.epochs, X=self.whole))

    def assess(self) -> Assessment:
        """Cross-validate the short window, with no test sample in the whole of any training epoch."""
        self.unfitted().check_size(*self.epochs.X.shape)
        epochs, duration = self.epochs, self.whole.shape[2] / self.epochs.rate
        return assess(self, epochs.X, epochs.y, epochs.onsets, duration, epochs.groups)


def with_early_window(trainer: Trainer) -> Trainer:
    """Return the trainer for the early window if its settings ask for one, and else `trainer` itself."""
    if not trainer.settings.early:
        return trainer
    epochs = trainer.epochs
    judge: Any = _judge(trainer)(np.arange(len(epochs.y)))
    n_times = judge.early_times()
    if n_times == epochs.X.shape[2]:
        return trainer
    short = replace(trainer, epochs=replace(epochs, X=epochs.X[:, :, :n_times]))
    return EarlyTrainer(**vars(short), whole=epochs.X)


def scored_window(trainer: Trainer) -> tuple[float, float]:
    """Return the window that the trainer's detectors score."""
    start, end = trainer.settings.window
    if not isinstance(trainer, EarlyTrainer):
        return start, end
    steps = 10 ** max(3, math.ceil(math.log10(2 * trainer.epochs.rate)))  # A step is under half a sample.
    return start, math.ceil(round((start + trainer.epochs.duration) * steps, 6)) / steps


def whole_statistics(trainer: Trainer, detector: Any) -> dict[str, np.ndarray]:
    """Return what a model keeps of the detector that `trainer` fitted. It covers the whole window."""
    abilities = abilities_of(trainer.name)
    if abilities.priors and isinstance(trainer, EarlyTrainer) and not abilities.shortens:
        detector = trainer.on_whole()(np.arange(len(trainer.epochs.y)))
    return dict(detector.statistics()) if abilities.priors else {}


def _judge(trainer: Trainer) -> Trainer:
    """Return the trainer whose detector chooses the window: the default's, unless this one can."""
    if abilities_of(trainer.name).shortens:
        return trainer
    settings = CalibrationSettings(band=trainer.settings.band, window=trainer.settings.window)
    return Trainer(DEFAULT_DETECTOR, trainer.epochs, settings, on_fit=trainer.on_fit)
