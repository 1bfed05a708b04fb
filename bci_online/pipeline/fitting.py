"""From labelled epochs to a model with cross-validated quality and calibrated probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model, ModelInfo, Provenance, Quality
from bci_online.core.recording import Recording
from bci_online.core.settings import CalibrationSettings, SessionSettings
from bci_online.pipeline.epochs import Epochs, cut_recording
from bci_online.pipeline.priors import prior_statistics
from bci_online.sources.files import load_recording
from bci_online.storage.model_file import is_model_file, load_model
from calibration import make_detector
from calibration.detectors.base import Detector
from calibration.evaluation.assess import Assessment, assess, check_counts
from calibration.registry import DEFAULT_DETECTOR, takes_priors
from calibration.selection import fit_evidence

Prior = Model | Recording


@dataclass(frozen=True, eq=False)
class Trainer:
    """Fits one kind of detector on any subset of the epochs: call it with their indices."""

    name: str
    epochs: Epochs
    settings: CalibrationSettings
    prior: Sequence[dict[str, np.ndarray]] = ()

    def __call__(self, train: np.ndarray) -> Detector:
        """Return the detector fitted on the epochs `train`."""
        epochs, extras = self.epochs, dict[str, Any]()
        if self.settings.reject_outliers:
            from calibration.features.outliers import find_outliers

            train = train[~find_outliers(epochs.X[train], epochs.y[train], epochs.rate)]
        if self.prior:
            extras["prior"] = self.prior
        if self.name == "robust-lmm" and epochs.groups.any():
            extras["groups"] = epochs.groups[train]
        params = self.settings.params | {"sfreq": epochs.rate, "tmin": epochs.tmin}
        detector = make_detector(self.name, **params)
        return detector.fit(epochs.X[train], epochs.y[train], **extras)

    def assess(self) -> Assessment:
        """Cross-validate over blocks of time."""
        epochs = self.epochs
        return assess(self, epochs.X, epochs.y, epochs.onsets, epochs.duration, epochs.groups)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, with what a report needs to show how it came about."""

    model: Model
    epochs: Epochs
    detector: Detector
    assessment: Assessment
    trainer: Trainer


def load_prior(path: Path, settings: SessionSettings) -> Prior:
    """Read a model or a recording, whichever `path` is."""
    return load_model(path) if is_model_file(path) else load_recording(path, settings)


def calibrate(
    epochs: Epochs, settings: SessionSettings, priors: Sequence[Prior] = (), sources: Sequence[str] = ()
) -> Fit:
    """Fit a model to `epochs`. `sources` name where they came from, for its provenance."""
    trainer, assessment = choose_trainer(epochs, settings, priors)
    detector: Any = trainer(np.arange(len(epochs.y)))
    form, markers = detector.compile(), settings.markers.marker_map()
    quality = quality_of(epochs, assessment)
    info = ModelInfo(
        band=settings.calibration.band,
        window=settings.calibration.window,
        detector=trainer.name,
        params=settings.calibration.params,
        form=form.kind,
        channels=epochs.channels,
        rate=epochs.rate,
        amplitude=epochs.amplitude,
        self_scaling=epochs.self_scaling,
        marker_map=markers.table,
        marker_dialect=markers.dialect,
        slope=assessment.slope,
        intercept=assessment.intercept,
        evidence=fit_evidence(assessment.scores, epochs.y, epochs.onsets, epochs.groups).to_json(),
        quality=quality,
        warnings=epochs.warnings if quality.above_chance else (*epochs.warnings, _chance_warning(quality)),
        provenance=Provenance(
            sources=tuple(sources),
            priors=tuple(p.id if isinstance(p, Model) else p.name for p in priors),
        ),
        participant=settings.participant,
        note=settings.note,
    )
    statistics = detector.statistics() if takes_priors(trainer.name) else {}
    return Fit(Model(info, form, statistics), epochs, detector, assessment, trainer)


def choose_trainer(
    epochs: Epochs, settings: SessionSettings, priors: Sequence[Prior]
) -> tuple[Trainer, Assessment]:
    """Return the trainer that the settings ask for, with its cross-validation."""
    check_counts(epochs.y)
    name = settings.calibration.detector
    if name == "auto" and not priors:
        from calibration.evaluation.choice import CANDIDATES, choose

        if settings.calibration.params:
            raise RefusalError("The detector auto takes no params. Name the detector that they are for.")
        trainers = {name: Trainer(name, epochs, settings.calibration) for name in CANDIDATES}
        name, assessment = choose(trainers, epochs.X, epochs.y, epochs.onsets, epochs.duration, epochs.groups)
        return trainers[name], assessment
    name = DEFAULT_DETECTOR if name == "auto" else name
    if priors and not takes_priors(name):
        raise RefusalError(
            f"{name} takes no prior. Use the detector {DEFAULT_DETECTOR}, or leave the prior out."
        )
    prior = list(map(partial(_statistics, name=name, epochs=epochs, settings=settings), priors))
    trainer = Trainer(name, epochs, settings.calibration, prior)
    return trainer, trainer.assess()


def quality_of(epochs: Epochs, assessment: Assessment) -> Quality:
    """Return the summary of a cross-validation."""
    targets = int(epochs.y.sum())
    return Quality(
        auc=assessment.auc,
        auc_interval=assessment.interval,
        above_chance=assessment.above_chance,
        targets=targets,
        nontargets=len(epochs.y) - targets,
    )


def _statistics(prior: Prior, name: str, epochs: Epochs, settings: SessionSettings) -> dict[str, np.ndarray]:
    if isinstance(prior, Model):
        return prior_statistics(prior, name, epochs.channels, settings.calibration)
    theirs = cut_recording(prior, settings, epochs.channels, epochs.rate, epochs.self_scaling)
    detector: Any = Trainer(name, theirs, settings.calibration)(np.arange(len(theirs.y)))
    return dict(detector.statistics())


def _chance_warning(quality: Quality) -> str:
    low, high = quality.auc_interval
    return (
        f"This model is no better than chance: AUC {quality.auc:.2f}, 95% interval {low:.2f} to {high:.2f}. "
        "Check the electrodes, the markers' timing and the person's attention, or record more trials."
    )
