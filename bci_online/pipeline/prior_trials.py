"""Adds priors to a fit, but no trial that the fit already has: it would be tested after being trained on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from bci_online.core.fingerprints import Fingerprints, from_reference
from bci_online.core.model import Model
from bci_online.core.provenance import Contribution
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.contributions import as_prior, parts_of
from bci_online.pipeline.early import with_early_window
from bci_online.pipeline.epochs import cut_recording, join
from bci_online.pipeline.lab import Lab, Need
from bci_online.pipeline.priors import CarriedPrior, carry_model, carry_statistics, usable_channels
from bci_online.pipeline.shared_trials import shared_with
from bci_online.pipeline.tasks import task_of
from bci_online.pipeline.trainer import Trainer
from calibration.evaluation.assess import Assessment
from calibration.limits import MIN_TRIALS
from calibration.registry import abilities_of
from calibration.robust.likeness import NoiseProbe

Prior = Model | Recording | Lab

_REMEDY = "It was left out, since it would overstate the quality. Give a prior from another day or person."
_CAUTION = "If it was fitted on this recording, leave it out: that AUC is too high."
_CLEAR_EXCESS = 0.15  # A sound prior now and then lifts the AUC by less than this, and is kept.
# Other trials of the same person reached a likeness of 0.38, and once 0.5. Half the same trials give 0.7.
_SOME_LIKENESS, _CLEAR_LIKENESS = 0.4, 0.6
_SAME_LEVEL = 1e-3  # Another file format moves a recording's level by less than this share.


def with_priors(
    alone: Trainer, priors: Sequence[Prior], settings: SessionSettings
) -> tuple[Trainer, Assessment]:
    """Return the trainer with the priors added, and its assessment. Its epochs carry the warnings."""
    alone, chosen = _with_labs_chosen(alone, priors, settings)
    trainer = with_early_window(add_priors(alone, chosen, settings))
    models = (each for each in chosen if isinstance(each, Model) and each.id in trainer.prior_names)
    doubtful = [model for model in models if _lacks_fingerprints(model)]
    assessment = trainer.assess()
    if not doubtful or (excess := _excess(assessment, doubtful, alone)) <= 0:
        return trainer, assessment
    holds = "probably holds" if excess > _CLEAR_EXCESS else "may hold"
    findings = [
        f"The prior model {prior.id} {holds} some of the same trials: with it the AUC is "
        f"{assessment.auc:.2f}, more than it or these trials can explain."
        for prior in doubtful
    ]
    if excess <= _CLEAR_EXCESS:
        return _warned(trainer, *(f"{finding} {_CAUTION}" for finding in findings)), assessment
    warned = _warned(alone, *(f"{finding} {_REMEDY}" for finding in findings))
    return with_priors(warned, [prior for prior in chosen if prior not in doubtful], settings)


def add_priors(alone: Trainer, priors: Sequence[Prior], settings: SessionSettings) -> Trainer:
    """Return the trainer with those of the priors that are not known to hold its trials."""
    trainer, chosen = _with_labs_chosen(alone, priors, settings)
    for prior in {p.id if isinstance(p, Model) else id(p): p for p in chosen}.values():
        if isinstance(prior, Recording):
            trainer = _add_recording(trainer, prior, settings)
        elif finding := _sharing(prior, alone):
            trainer = _warned(trainer, f"The prior model {prior.id} {finding}. {_REMEDY}")
        else:
            trainer = _add_model(trainer, prior)
            if _likeness(prior, alone) > _SOME_LIKENESS:
                finding = "may hold some of the same trials: its mean response has noise like theirs"
                trainer = _warned(trainer, f"The prior model {prior.id} {finding}. {_CAUTION}")
    return trainer


def _with_labs_chosen(
    trainer: Trainer, priors: Sequence[Prior], settings: SessionSettings
) -> tuple[Trainer, list[Model | Recording]]:
    """Return the priors with each lab's suitable people in its place, and the trainer with the warnings."""
    chosen = [prior for prior in priors if not isinstance(prior, Lab)]

    def objection(model: Model) -> str | None:
        return "they hold this calibration's own trials" if _sharing(model, trainer) else None

    for lab in (prior for prior in priors if isinstance(prior, Lab)):
        task = task_of(trainer.epochs, settings.markers.rules().over(trainer.epochs.rules).table)
        need = Need(trainer.name, trainer.settings, trainer.epochs.channels, task)
        members, warnings = lab.choose(need, objection, [each for each in chosen if isinstance(each, Model)])
        trainer, chosen = _warned(trainer, *warnings), [*chosen, *members]
    return trainer, chosen


def _add_model(trainer: Trainer, model: Model) -> Trainer:
    carried = carry_model(model, trainer.name, trainer.epochs.channels, trainer.settings)
    return _extended(trainer, model.id, carried, from_reference(model.reference), as_prior(model))


def _add_recording(trainer: Trainer, recording: Recording, settings: SessionSettings) -> Trainer:
    ours, name = trainer.epochs, f"The prior {recording.name}"
    seen = [*filter(None, [ours.fingerprints]), *trainer.prior_trials]
    channels = usable_channels(recording, trainer.name, ours.channels)
    theirs = cut_recording(recording, settings, channels, ours.rate, ours.self_scaling)
    given, theirs = len(theirs.y), join([replace(theirs, name=name)], (), seen)
    trainer = _warned(trainer, *theirs.warnings)
    if len(theirs.y) < given and np.bincount(theirs.y, minlength=2).min() < MIN_TRIALS:
        return trainer
    detector: Any = Trainer(trainer.name, theirs, trainer.settings)(np.arange(len(theirs.y)))
    statistics, trials = dict(detector.statistics()), [*filter(None, [theirs.fingerprints])]
    carried = carry_statistics(name, statistics, channels, trainer.name, ours.channels)
    parts = parts_of(trainer.name, statistics, trials)
    person = Contribution(participant=recording.participant, source=recording.name, own=False, parts=parts)
    return _extended(trainer, recording.name, carried, trials, [person])


def _extended(
    trainer: Trainer,
    name: str,
    carried: CarriedPrior,
    trials: Sequence[Fingerprints],
    people: Sequence[Contribution],
) -> Trainer:
    return replace(
        _warned(trainer, *carried.warnings),
        prior=[*trainer.prior, carried.statistics],
        prior_trials=[*trainer.prior_trials, *trials],
        prior_names=[*trainer.prior_names, name],
        prior_people=[*trainer.prior_people, *people],
    )


def _sharing(model: Model, trainer: Trainer) -> str | None:
    """Say how a model is known to hold some of the trainer's trials, if it is."""
    info, known, epochs = model.info, from_reference(model.reference), trainer.epochs
    same_counts = (info.quality.nontargets, info.quality.targets) == tuple(np.bincount(epochs.y, minlength=2))
    same_level = not info.self_scaling and abs(epochs.amplitude / info.amplitude - 1) < _SAME_LEVEL
    if known and epochs.fingerprints is not None:
        if count := shared_with(epochs.fingerprints, known).sum():
            return f"was fitted on {count} of the same trials"
    elif same_counts and same_level:
        return "was fitted on the same trials"
    if _likeness(model, trainer) > _CLEAR_LIKENESS:
        return "holds some of the same trials, since its mean response has their noise"
    return None


def _lacks_fingerprints(model: Model) -> bool:
    """Tell whether it has such trials: it is of format 1, has adapted, or had a prior of format 1."""
    provenance, known = model.info.provenance, from_reference(model.reference)
    priors = {each.source for each in provenance.people if not each.own}
    return bool(provenance.adapted_epochs) or len(known) <= len(priors)


def _likeness(model: Model, trainer: Trainer) -> float:
    """Return how like the trainer's trials the noise is in a model that lacks fingerprints."""
    read = getattr(abilities_of(trainer.name).statistics, "mean_responses", None)
    if not (read and _lacks_fingerprints(model)):
        return 0.0
    epochs = trainer.epochs
    carried = carry_model(model, trainer.name, epochs.channels, trainer.settings)
    return NoiseProbe(epochs.X, epochs.y, epochs.rate, epochs.tmin).likeness(*read(carried.statistics))


def _excess(assessment: Assessment, doubtful: Sequence[Model], alone: Trainer) -> float:
    """Judge models with trials that have no fingerprints: those of format 1, and those that have adapted.

    A model that holds the tested trials lifts the AUC above its own interval, and above that of the trials.
    Return by how much, in normal deviates.
    """
    explained = min(model.info.quality.auc_interval[1] for model in doubtful)
    if assessment.auc > explained:
        explained = max(explained, alone.assess().interval[1])
    found, bound = ndtri(np.clip([assessment.auc, explained], 0.001, 0.999))
    return float(found - bound)


def _warned(trainer: Trainer, *warnings: str) -> Trainer:
    epochs = trainer.epochs
    return replace(trainer, epochs=replace(epochs, warnings=tuple(dict.fromkeys(epochs.warnings + warnings))))
