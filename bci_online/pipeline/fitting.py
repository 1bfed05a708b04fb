"""From labelled epochs to a model with cross-validated quality and calibrated probabilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.fingerprints import to_reference
from bci_online.core.model import Model, ModelInfo, Quality
from bci_online.core.names import same_name
from bci_online.core.notices import code_of
from bci_online.core.provenance import Contribution, Provenance
from bci_online.core.recording import Recording
from bci_online.core.settings import CalibrationSettings, SessionSettings
from bci_online.pipeline.early import scored_window, whole_statistics, with_early_window
from bci_online.pipeline.epochs import Epochs
from bci_online.pipeline.lab import Lab, check_detector, is_lab
from bci_online.pipeline.own_detectors import checked_form, own_params
from bci_online.pipeline.prior_trials import Prior, with_priors
from bci_online.pipeline.priors import carry_model, usable_channels
from bci_online.pipeline.tasks import task_of
from bci_online.pipeline.trainer import Trainer
from bci_online.sources.files import load_recording
from bci_online.storage.model_file import is_model_file, load_model
from calibration.decision import HeldOut
from calibration.detectors.base import Detector
from calibration.evaluation.assess import Assessment, check_counts
from calibration.health.background import Background
from calibration.registry import DEFAULT_DETECTOR, abilities_of, name_of
from calibration.selection import fit_evidence


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, with what a report needs to show how it came about."""

    model: Model
    epochs: Epochs
    detector: Detector
    assessment: Assessment
    trainer: Trainer
    false_alarms: float | None = None


def load_prior(path: Path, settings: SessionSettings) -> Prior:
    """Read a model, a recording or a folder of models, whichever `path` is."""
    if is_lab(path):
        return Lab(path)
    return load_model(path) if is_model_file(path) else read_prior(partial(load_recording, path), settings)


def check_prior(prior: Prior, settings: CalibrationSettings, channels: Sequence[str]) -> None:
    """Refuse a prior that a fit with these settings would refuse. Without `channels`, any will do."""
    detector = DEFAULT_DETECTOR if settings.detector == "auto" else settings.detector
    _check_takes_priors(detector)
    if isinstance(prior, Lab):
        check_detector(detector)
    elif isinstance(prior, Model):
        carry_model(prior, detector, channels or prior.info.channels, settings)
    elif channels:
        usable_channels(prior, detector, channels)


def read_prior(read: Callable[[SessionSettings], Recording], settings: SessionSettings) -> Recording:
    """Read a prior's recording. One from another cap need not have the channels that the fit is to use."""
    try:
        return read(settings)
    except RefusalError:
        if not settings.eeg.channels:
            raise
    return read(settings.model_copy(update={"eeg": settings.eeg.model_copy(update={"channels": ()})}))


def calibrate(
    epochs: Epochs,
    settings: SessionSettings,
    priors: Sequence[Prior] = (),
    sources: Sequence[str] = (),
    own: Detector | None = None,
    on_fit: Callable[[], None] | None = None,
) -> Fit:
    """Fit a model to `epochs`. `sources` name where they came from; `own` and `on_fit` are a `Trainer`'s."""
    trainer, assessment = choose_trainer(epochs, settings, priors, own, on_fit)
    epochs, rules = trainer.epochs, settings.markers.rules().over(trainer.epochs.rules)
    detector: Any = trainer(np.arange(len(epochs.y)))
    form = detector.compile() if own is None else checked_form(detector, epochs.X)
    quality = quality_of(epochs, assessment)
    info = ModelInfo(
        band=settings.calibration.band,
        window=scored_window(trainer),
        detector=trainer.name,
        params=settings.calibration.params if own is None else own_params(own),
        form=form.kind,
        channels=epochs.channels,
        rate=epochs.rate,
        amplitude=epochs.amplitude,
        self_scaling=epochs.self_scaling,
        marker_map=rules.table,
        marker_dialect=rules.dialect,
        separates_early="too_early" in map(code_of, epochs.warnings),
        marker_code=rules.code,
        marker_first_item=rules.first_item if rules.code else None,
        slope=assessment.slope,
        intercept=assessment.intercept,
        evidence=fit_evidence(assessment.scores, epochs.y, epochs.onsets, epochs.groups).to_json(),
        quality=quality,
        warnings=epochs.warnings if quality.above_chance else (*epochs.warnings, _chance_warning(quality)),
        provenance=Provenance(
            sources=tuple(sources),
            priors=tuple(trainer.prior_names),
            people=tuple(dict.fromkeys([*_own_people(epochs, settings), *trainer.prior_people])),
        ),
        participant=settings.participant,
        note=settings.note,
        task=task_of(epochs, rules.table),
    )
    statistics = whole_statistics(trainer, detector)
    reference = to_reference([*filter(None, [epochs.fingerprints]), *trainer.prior_trials])
    reference |= HeldOut.of(assessment.scores_for(detector, epochs.X, epochs.y), epochs.y).arrays()
    reference |= Background.of(epochs.X, epochs.onsets, epochs.rate).arrays()
    return Fit(
        Model(info, form, statistics, reference=reference),
        epochs,
        detector,
        assessment,
        trainer,
        settings.false_alarms,
    )


def choose_trainer(
    epochs: Epochs,
    settings: SessionSettings,
    priors: Sequence[Prior],
    own: Detector | None = None,
    on_fit: Callable[[], None] | None = None,
) -> tuple[Trainer, Assessment]:
    """Return the trainer that the settings ask for, with its cross-validation."""
    check_counts(epochs.y)
    name = settings.calibration.detector if own is None else name_of(type(own))
    name = DEFAULT_DETECTOR if name == "auto" and priors else name
    trainer = Trainer(name, epochs, settings.calibration, own=own, on_fit=on_fit)
    if not priors:
        return with_early_window(trainer).settle()
    _check_takes_priors(name)
    return with_priors(trainer, priors, settings)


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


def _check_takes_priors(detector: str) -> None:
    if not abilities_of(detector).priors:
        raise RefusalError(
            f"{detector} takes no prior. Use the detector {DEFAULT_DETECTOR}, or leave the prior out."
        )


def _own_people(epochs: Epochs, settings: SessionSettings) -> list[Contribution]:
    """Return whose the epochs are. A recording that names nobody is the fit's participant's."""
    named = {"participant": settings.participant}
    people = [each if each.participant else each.model_copy(update=named) for each in epochs.people]
    if people and (
        not settings.participant or any(same_name(p.participant, settings.participant) for p in people)
    ):
        return people
    return [Contribution(participant=settings.participant), *people]


def _chance_warning(quality: Quality) -> str:
    low, high = quality.auc_interval
    return (
        f"This model is no better than chance: AUC {quality.auc:.2f}, 95% interval {low:.2f} to {high:.2f}. "
        "Check the electrodes, the markers' timing and the person's attention, or record more trials."
    )
