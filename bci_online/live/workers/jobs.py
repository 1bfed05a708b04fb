"""What runs in a worker process. Models come back through the data folder, not through the pipe."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.settings import CalibrationSettings, SessionSettings
from bci_online.engine import warmup
from bci_online.engine.kernels import make_scorer
from bci_online.engine.ranker import Ranker
from bci_online.live.workers.orders import FitOrder, Progress
from bci_online.pipeline import fitting, ranking, samples
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from bci_online.pipeline.calibration_parts import Allowance, count_part, cut_parts
from bci_online.pipeline.lab import Lab
from bci_online.pipeline.learning import Learning
from bci_online.storage.calibrations import Tally
from bci_online.storage.files import write_atomically
from bci_online.storage.registry import ModelRegistry
from calibration import make_detector
from calibration.evaluation.assess import trend
from calibration.ranking.standing import Standing
from calibration.registry import DEFAULT_DETECTOR
from calibration.selection.finished import FinishedSelection


def warm_up() -> None:
    """Load, or on a new installation compile, what the first fit would otherwise wait for."""
    warmup.warm_up()
    noise = np.random.default_rng(0).standard_normal((20, 2, 80), np.float32)
    make_scorer(make_detector(DEFAULT_DETECTOR, sfreq=100.0).fit(noise, np.arange(20) % 2).compile())


def fit(order: FitOrder, models: Path) -> str:
    """Fit and store a model from a calibration's files. Return its id."""
    model = _fit(order).model
    make_scorer(model.form)  # Fills numba's cache, so that the service need not compile.
    ModelRegistry(models).add(model)
    return model.id


def check_priors(paths: Sequence[Path], settings: CalibrationSettings, channels: Sequence[str]) -> None:
    """Refuse priors that a fit on these channels, if they are known, would refuse."""
    for path in paths:
        fitting.check_prior(
            fitting.load_prior(path, SessionSettings(calibration=settings)), settings, channels
        )


def preview(order: FitOrder) -> bytes:
    """Return the report of a fit that is not stored."""
    from bci_online.analysis.report import fit_report

    return fit_report(_fit(order), {})


def report(model_id: str, order: FitOrder | None, models: Path) -> bytes:
    """Return a stored model's report. If `order` gives that model again, it has the trials, and is kept."""
    from bci_online.analysis.report import fit_report, model_report

    registry = ModelRegistry(models)
    model, path = registry.get(model_id), registry.report_path(model_id)
    with suppress(OSError):
        return path.read_bytes()
    with suppress(RefusalError):
        again = order and _fit(order, model.info.provenance.priors)
        if again and again.model.info.quality == model.info.quality:
            page = fit_report(replace(again, model=model), {})
            with suppress(RefusalError):
                write_atomically(registry.report_path(model_id), page)
            return page
    return model_report(model)


def progress(order: FitOrder) -> Progress:
    """Cross-validate a calibration as far as it has come, or its latest trials if it is long."""
    allowance = Allowance()
    epochs = cut_parts(order.parts, order.settings, allowance)
    trainer, assessment = fitting.choose_trainer(epochs, order.settings, _priors(order))
    epochs = trainer.epochs
    helps = trend(trainer, epochs.X, epochs.y, epochs.onsets, epochs.duration, assessment).still_improving
    return Progress(
        quality=fitting.quality_of(epochs, assessment),
        still_improving=None if helps and allowance.exceeded else helps,  # The rest may have done that.
        partial=allowance.exceeded,
        priors=tuple(trainer.prior_people),
    )


def count(parts: Sequence[tuple[Path, float]], settings: SessionSettings) -> list[Tally | RefusalError]:
    """Count the trials in each of a calibration's files, up to the marker at the time that goes with it."""
    tallies: list[Tally | RefusalError] = []
    for path, until in parts:
        try:
            tallies.append(count_part(path, settings, until))
        except RefusalError as refusal:
            tallies.append(refusal)
    return tallies


def update(model_id: str, batch: AdaptationBatch, owner: dict[str, Any], models: Path) -> str:
    """Store a model that has also learned from `batch`. Return its id."""
    registry = ModelRegistry(models)
    model = adapt(registry.get(model_id), batch, **owner)
    registry.add(model)
    return model.id


def learn(
    learning: Learning, new: Sequence[FinishedSelection], owner: dict[str, Any], models: Path
) -> Learning:
    """Store a model that has also learned from these selections. Return the new state, without epochs."""
    learned = learning.after(new, **owner)
    ModelRegistry(models).add(learned.model)
    return learned.with_epochs_of(())


def assess_ranking(ranker: Ranker) -> ranking.Assessed:
    """Work out a ranking from its flashes."""
    return ranking.assess(ranker)


def plan_pictures(ranker: Ranker, standing: Standing, count: int, pace: float) -> list[int]:
    """Choose the pictures to show next."""
    return ranker.plan(standing, count, pace)


def score_samples(model_id: str, body: bytes, models: Path) -> bytes:
    """Score a request that is too large to parse beside the scoring threads."""
    return samples.score_samples(ModelRegistry(models).get(model_id), body)


def _fit(order: FitOrder, lab: Collection[str] | None = None) -> fitting.Fit:
    epochs = cut_parts(order.parts, order.settings, sizes=order.sizes)
    epochs = replace(epochs, warnings=(*order.warnings, *epochs.warnings))
    fit = fitting.calibrate(epochs, order.settings, _priors(order, lab), [order.source])
    provenance = fit.model.info.provenance.model_copy(update={"recorded": order.recorded})
    info = fit.model.info.model_copy(update={"provenance": provenance})
    return replace(fit, model=replace(fit.model, info=info, text=""))


def _priors(order: FitOrder, lab: Collection[str] | None = None) -> list[fitting.Prior]:
    """Return the order's priors. `lab` names the models that a lab had for an earlier fit."""
    priors = [fitting.load_prior(path, order.settings) for path in order.priors]
    for prior in priors:
        if isinstance(prior, Lab) and lab is not None:
            prior.entries = [entry for entry in prior.entries if entry.id in lab]
    return priors
