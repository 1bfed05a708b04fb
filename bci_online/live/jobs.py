"""What runs in a worker process. Models come back through the data folder, not through the pipe."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.engine.kernels import make_scorer
from bci_online.live.calibration_views import Progress
from bci_online.pipeline import fitting, samples
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from bci_online.pipeline.epochs import Epochs, choose_channels, cut_recording, join
from bci_online.sources.files import load_recording
from bci_online.storage.registry import ModelRegistry
from calibration.evaluation.assess import trend


def fit(
    parts: Sequence[Path], settings: SessionSettings, priors: Sequence[Path], source: str, models: Path
) -> str:
    """Fit and store a model from a calibration's files. Return its id."""
    loaded = [fitting.load_prior(path, _for_files(settings)) for path in priors]
    model = fitting.calibrate(_epochs(parts, settings), settings, loaded, [source]).model
    make_scorer(model.form)  # Fills numba's cache, so that the service need not compile.
    ModelRegistry(models).add(model)
    return model.id


def progress(parts: Sequence[Path], settings: SessionSettings, priors: Sequence[Path]) -> Progress:
    """Cross-validate a calibration as far as it has come."""
    epochs = _epochs(parts, settings)
    loaded = [fitting.load_prior(path, _for_files(settings)) for path in priors]
    trainer, assessment = fitting.choose_trainer(epochs, settings, loaded)
    direction = trend(trainer, epochs.X, epochs.y, epochs.onsets, epochs.duration, assessment)
    return Progress(quality=fitting.quality_of(epochs, assessment), still_improving=direction.still_improving)


def update(model_id: str, batch: AdaptationBatch, models: Path) -> str:
    """Store a model that has also learned from `batch`. Return its id."""
    registry = ModelRegistry(models)
    model = adapt(registry.get(model_id), batch)
    registry.add(model)
    return model.id


def score_samples(model_id: str, body: bytes, models: Path) -> bytes:
    """Score a request that is too large to parse beside the scoring threads."""
    return samples.score_samples(ModelRegistry(models).get(model_id), body)


def _for_files(settings: SessionSettings) -> SessionSettings:
    """Drop what concerns the live streams: a session's files already have it applied."""
    markers = settings.markers.model_copy(update={"stream": None, "offset": None})
    return SessionSettings(markers=markers, calibration=settings.calibration)


def _epochs(parts: Sequence[Path], settings: SessionSettings) -> Epochs:
    """Cut the files of one person's calibration. One that adds nothing is passed over, with a warning."""
    settings, recordings, cuts, problems = _for_files(settings), [], [], []
    for path in parts:
        try:
            recording = load_recording(path, settings)
        except RefusalError as refusal:
            problems.append(str(refusal))
        else:
            recordings.append(replace(recording, file="the calibration"))
    if not (marked := [recording for recording in reversed(recordings) if recording.markers]):
        raise RefusalError("Too few trials: 0 targets and 0 non-targets. Run the stimulus program, then fit.")
    channels, warnings = choose_channels(marked)
    for recording in reversed(marked):
        try:
            cuts.append(cut_recording(recording, settings, channels, marked[0].layout.rate, False))
        except RefusalError as refusal:
            problems.append(str(refusal))
    if not cuts:
        raise RefusalError(problems[-1][0].upper() + problems[-1][1:])
    epochs = join(cuts, [*warnings, *(f"A part was left out: {problem}" for problem in problems)])
    return replace(epochs, groups=np.zeros_like(epochs.groups))
