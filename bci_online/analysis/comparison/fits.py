"""One fit and its test: the piece of work that is handed to another process or machine."""

import time
from typing import NamedTuple

import numpy as np

from bci_online.analysis.comparison.request import Candidate
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.epochs import Epochs
from bci_online.pipeline.fitting import Trainer
from calibration.errors import CalibrationError
from calibration.evaluation.choice import CANDIDATES, pick


class Task(NamedTuple):
    """A fold of one cohort, by its number, for one detector."""

    cohort: int
    candidate: Candidate
    settings: CalibrationSettings
    train: np.ndarray
    test: np.ndarray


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
    name, started = task.candidate.name, time.perf_counter()
    settings = task.settings.model_copy(update={"params": task.candidate.params})
    slope, intercept = 1.0, 0.0
    if name == "auto":
        name, slope, intercept = _chosen(epochs.take(task.train), settings)
    detector = Trainer(name, epochs, settings)(task.train)
    seconds = time.perf_counter() - started
    scores = slope * detector.decision_function(epochs.X[task.test]) + intercept
    if not np.isfinite(scores).all():
        raise CalibrationError("Its scores are not finite.")
    return Outcome(scores, seconds)


def _chosen(epochs: Epochs, settings: CalibrationSettings) -> tuple[str, float, float]:
    """Return the detector that auto picks, and the line to its log odds: folds may pick different ones."""
    trainers = {name: Trainer(name, epochs, settings) for name in CANDIDATES}
    everything = np.arange(len(epochs.y))
    name = pick(trainers, everything, epochs.X, epochs.y, epochs.onsets, epochs.duration, epochs.groups)
    assessment = trainers[name].assess()
    return name, assessment.slope, assessment.intercept
