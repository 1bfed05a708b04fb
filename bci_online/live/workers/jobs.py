"""What runs in a worker process. Models come back through the data folder, not through the pipe."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.engine import warmup
from bci_online.engine.kernels import make_scorer
from bci_online.engine.ranker import Ranker
from bci_online.live.workers.orders import FitOrder, Progress
from bci_online.pipeline import fitting, ranking, samples
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from bci_online.pipeline.calibration_parts import Allowance, count_part, cut_parts
from bci_online.pipeline.learning import Learning
from bci_online.storage.calibrations import Tally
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


def report(order: FitOrder, path: Path) -> None:
    """Write the report of a fit. The same order gives the same model, so none is stored."""
    from bci_online.analysis.report import write_report

    write_report(_fit(order), {}, path)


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


def _fit(order: FitOrder) -> fitting.Fit:
    epochs = cut_parts(order.parts, order.settings)
    epochs = replace(epochs, warnings=(*order.warnings, *epochs.warnings))
    return fitting.calibrate(epochs, order.settings, _priors(order), [order.source])


def _priors(order: FitOrder) -> list[fitting.Prior]:
    return [fitting.load_prior(path, order.settings) for path in order.priors]
