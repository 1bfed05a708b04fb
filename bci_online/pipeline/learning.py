"""Lets a model learn from its own selections. Files and live sessions both come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bci_online.core.model import Model
from bci_online.engine.kernels import make_scorer
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from calibration.selection.finished import FinishedSelection, refit_evidence

_N_FOLDS = 3
_LEAST_ATTENTION = 0.2  # A selection that is less likely than this to have been attended teaches nothing.
_LEAST_SHARE = 0.02
_SURE_SHARE = 0.9  # Only a flash whose class is this sure helps to set thresholds.

# The selections that stay open to a new judgement. Older ones are learned for good.
_OPEN_SELECTIONS = 12
_OPEN_BYTES = 64_000_000


@dataclass(frozen=True, eq=False)
class Learning:
    """A model, with what it needs to learn from further selections. It never changes.

    Each update starts again from `base`, so a selection that is later judged otherwise leaves no trace of
    the first judgement.

    Attributes
    ----------
    model
        The latest model.
    base
        The model without `finished`.
    finished
        The latest selections, each as last judged by a model that had not learned from it.
    """

    model: Model
    base: Model
    finished: tuple[FinishedSelection, ...] = ()

    @classmethod
    def starting(cls, model: Model) -> "Learning":
        """Return the state before any selection."""
        return cls(model, model)

    def log_ratios(self) -> dict[int, np.ndarray]:
        """Return what is now thought of each open selection, for `Typewriter.judge_again`."""
        return {each.number: each.log_ratios for each in self.finished}

    def instructive(self, finished: Sequence[FinishedSelection]) -> list[FinishedSelection]:
        """Return the selections that somebody may have attended to, and that were cut for this model."""
        shape = self.model.form.n_times, self.model.form.n_channels
        return [t for t in finished if t.posterior.sum() >= _LEAST_ATTENTION and t.epochs[0].shape == shape]

    def with_epochs_of(self, finished: Sequence[FinishedSelection]) -> "Learning":
        """Return the state with the epochs of these selections alone, so that they need not be sent."""
        epochs = {each.number: each.epochs for each in finished}
        return replace(
            self, finished=tuple(replace(t, epochs=epochs.get(t.number, ())) for t in self.finished)
        )

    def after(self, new: Sequence[FinishedSelection], **owner: Any) -> "Learning":
        """Return the state with a model that has also learned from `new`. Its parent is the present one.

        `owner` is as for `adapt`.
        """
        base, finished = self._closing_oldest(new)
        finished = _held_out(base, finished) if len(finished) > 1 else finished
        evidence = refit_evidence(base.evidence, self.model.evidence, finished)
        finished = [each.judged(evidence) for each in finished]
        learned, flashes = _taught(base, finished), sum(len(each.times) for each in new)
        model = self.model.child(
            learned.form, learned.statistics, flashes, learned.held_out, evidence=evidence.to_json(), **owner
        )
        return Learning(model, base, tuple(finished))

    def _closing_oldest(self, new: Sequence[FinishedSelection]) -> tuple[Model, list[FinishedSelection]]:
        """Return the base and the open selections, after moving into it those for which there is no room."""
        finished, closed = [*self.finished, *new], []
        while len(finished) > _N_FOLDS and (
            len(finished) > _OPEN_SELECTIONS
            or sum(e.nbytes for t in finished for e in t.epochs) > _OPEN_BYTES
        ):
            closed.append(finished.pop(0))
        if not closed:
            return self.base, finished
        taught = _taught(self.base, closed)
        base = self.base.child(
            taught.form, taught.statistics, 0, taught.held_out, evidence=self.model.info.evidence
        )
        return base, finished


def _held_out(base: Model, finished: Sequence[FinishedSelection]) -> list[FinishedSelection]:
    """Score each selection with a model that has learned only from others. Else it would confirm itself."""
    scored = list(finished)
    for fold in range(min(_N_FOLDS, len(finished))):
        score = make_scorer(_taught(base, [t for k, t in enumerate(finished) if k % _N_FOLDS != fold]).form)
        for k in range(fold, len(finished), _N_FOLDS):
            scored[k] = replace(finished[k], scores=np.array([score(epoch) for epoch in finished[k].epochs]))
    return scored


def _taught(base: Model, finished: Sequence[FinishedSelection]) -> Model:
    """Return `base` after learning each flash as a non-target and as a target, as far as either is likely."""
    batch = AdaptationBatch()
    for each in finished:
        for label, shares in enumerate(each.shares()):
            for flash in np.flatnonzero(shares >= _LEAST_SHARE):
                batch.epochs.append(each.epochs[flash].T)
                batch.labels.append(label)
                batch.scores.append(each.scores[flash] if shares[flash] >= _SURE_SHARE else np.nan)
                batch.weights.append(float(shares[flash]))
    return adapt(base, batch) if batch else base
