"""One fit and its test: the piece of work that is handed to another process or machine."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.analysis.comparison.request import Candidate
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.early import with_early_window
from bci_online.pipeline.epochs import Epochs
from bci_online.pipeline.trainer import Trainer
from calibration.errors import CalibrationError


class Task(NamedTuple):
    """A fold of one cohort, by its number, for one detector."""

    cohort: int
    candidate: Candidate
    settings: CalibrationSettings
    train: np.ndarray
    test: np.ndarray
    prior: Sequence[dict[str, np.ndarray]] = ()


class Outcome(NamedTuple):
    """The test epochs' scores and the seconds that the fit took, or why there are none."""

    scores: np.ndarray
    seconds: float = 0.0
    error: str | None = None


def run_task(epochs: Epochs, task: Task) -> Outcome:
    """Fit and score. A failure is an outcome too, so that it costs no other detector its results."""
    try:
        return _fit_and_score(epochs, task)
    except Exception as error:  # noqa: BLE001
        cause = str(error) if isinstance(error, CalibrationError) else f"{type(error).__name__}: {error}"
        return Outcome(np.empty(0), error=" ".join(cause.split()))


def _fit_and_score(epochs: Epochs, task: Task) -> Outcome:
    candidate, started = task.candidate, time.perf_counter()
    settings = task.settings.model_copy(update={"params": candidate.params})
    if candidate.with_others and not task.prior:
        raise CalibrationError("Nobody else suits as a prior.")
    trainer = Trainer(candidate.name, epochs.take(task.train), settings, task.prior, own=candidate.own)
    trainer = with_early_window(trainer)
    slope, intercept = 1.0, 0.0
    if candidate.name == "auto":  # Folds may pick different detectors, so their scores become log odds.
        trainer, assessment = trainer.settle(nested=False)
        slope, intercept = assessment.slope, assessment.intercept
    detector = trainer(np.arange(len(task.train)))
    seconds = time.perf_counter() - started
    scores = slope * detector.decision_function(epochs.X[task.test, :, : detector.n_times_]) + intercept
    if not np.isfinite(scores).all():
        raise CalibrationError("Its scores are not finite.")
    return Outcome(scores, seconds)
