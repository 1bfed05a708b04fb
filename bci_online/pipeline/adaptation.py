"""Lets a model go on learning from the epochs that it has scored."""

from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.names import same_name
from bci_online.core.notices import code_of
from bci_online.core.results import Result, Told
from calibration.registry import DEFAULT_DETECTOR, abilities_of, detector_class


def check_adaptive(model: Model) -> None:
    """Refuse a model that cannot go on learning."""
    if not (model.statistics and abilities_of(model.info.detector).adapts):
        raise RefusalError(f"A {model.info.detector} model cannot adapt. Calibrate with {DEFAULT_DETECTOR}.")


def new_owner(model: Model, participant: str | None, note: str | None) -> dict[str, str | None]:
    """Return what changes in a model's description when it learns from this person. It becomes theirs."""
    is_theirs = not participant or same_name(participant, model.info.participant)
    return {} if is_theirs else {"participant": participant, "note": note}


class AdaptationBatch:
    """Epochs that have been scored, and are waiting to be learned from.

    Attributes
    ----------
    epochs, labels
        Each is (n_channels, n_times), with 1 for a target, 0 for a non-target and -1 if that is unknown.
    weights
        How much each epoch counts, from 0 to 1. If it is empty, all count in full.
    scores
        Each one's score from a model that had not learned from it, or NaN if it is not to set thresholds.
    repeats
        How many were learned from before, when they lacked their label.
    """

    def __init__(self) -> None:
        self.epochs: list[np.ndarray] = []
        self.labels: list[int] = []
        self.weights: list[float] = []
        self.scores: list[float] = []
        self.repeats = 0
        self._places: dict[int, int] = {}  # By the order of the marker.

    def __len__(self) -> int:
        return len(self.labels)

    def add(self, result: Result) -> None:
        """Keep the epoch of a result that was scored with nothing amiss."""
        if result.epoch is not None and result.status == "ok" and code_of(result.warning) != "flat":
            self._places[result.order] = len(self)
            self.epochs.append(result.epoch.T)
            self.scores.append(np.nan if result.score is None else result.score)
            self.labels.append(-1 if result.stimulus.label is None else result.stimulus.label)

    def relabel(self, told: Told) -> None:
        """Give an epoch its late label. One that has left the batch comes back with it."""
        result, count = told.result, len(self)
        if result.order not in self._places:
            self.add(result)
            self.repeats += len(self) - count
        if (place := self._places.get(result.order)) is not None:
            self.labels[place] = int(result.stimulus.kind == "target")
            self.scores[place] = self.scores[place] if told.fair else np.nan


def adapt(model: Model, batch: AdaptationBatch, **owner: Any) -> Model:
    """Return a new model that has also learned from `batch`. `owner` is what `new_owner` gives.

    The labelled epochs were scored before they were learned from, so their scores renew the threshold.
    """
    detector = copy(_detector_of(model))  # Learning replaces a detector's state, and changes none in place.
    detector.partial_fit(np.stack(batch.epochs), np.array(batch.labels), sample_weight=batch.weights or None)
    held_out = model.held_out.after(np.array(batch.scores), np.array(batch.labels))
    return model.child(
        detector.compile(), detector.statistics(), len(batch) - batch.repeats, held_out, **owner
    )


@lru_cache(maxsize=2)
def _detector_of(model: Model) -> Any:
    """Rebuild a model's detector. That takes as long as an update, and one model may get many."""
    kind: Any = detector_class(model.info.detector)
    return kind.from_statistics(model.statistics)
