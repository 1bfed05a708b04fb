"""Lets a model learn from its own selections. Files and live sessions both come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_online.core.model import Model
from bci_online.engine.kernels import make_scorer
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from calibration.selection.trial import Trial, refit_evidence

_N_FOLDS = 3
_LEAST_ATTENTION = 0.2  # A selection that is less likely than this to have been attended teaches nothing.
_LEAST_SHARE = 0.02

# The selections that stay open to a new judgement. Older ones are learned for good.
_OPEN_TRIALS = 12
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
        The model without `trials`.
    trials
        The latest selections, each as last judged by a model that had not learned from it.
    """

    model: Model
    base: Model
    trials: tuple[Trial, ...] = ()

    @classmethod
    def starting(cls, model: Model) -> "Learning":
        """Return the state before any selection."""
        return cls(model, model)

    def log_ratios(self) -> dict[int, np.ndarray]:
        """Return what is now thought of each open selection, for `Typewriter.judge_again`."""
        return {trial.number: trial.log_ratios for trial in self.trials}

    def instructive(self, trials: Sequence[Trial]) -> list[Trial]:
        """Return the trials that somebody may have attended to, and that were cut for this model."""
        shape = self.model.form.n_times, self.model.form.n_channels
        return [t for t in trials if t.posterior.sum() >= _LEAST_ATTENTION and t.epochs[0].shape == shape]

    def with_epochs_of(self, trials: Sequence[Trial]) -> "Learning":
        """Return the state with the epochs of these trials and no others, so that they need not be sent."""
        epochs = {trial.number: trial.epochs for trial in trials}
        return replace(self, trials=tuple(replace(t, epochs=epochs.get(t.number, ())) for t in self.trials))

    def after(self, new: Sequence[Trial]) -> "Learning":
        """Return the state with a model that has also learned from `new`. Its parent is the present one."""
        base, trials = self._closing_oldest(new)
        trials = _held_out(base, trials) if len(trials) > 1 else trials
        evidence = refit_evidence(base.evidence, self.model.evidence, trials)
        trials = [trial.judged(evidence) for trial in trials]
        learned, flashes = _taught(base, trials), sum(len(trial.times) for trial in new)
        model = self.model.child(learned.form, learned.statistics, flashes, evidence=evidence.to_json())
        return Learning(model, base, tuple(trials))

    def _closing_oldest(self, new: Sequence[Trial]) -> tuple[Model, list[Trial]]:
        """Return the base and the open trials, after moving into it those for which there is no room."""
        trials, closed = [*self.trials, *new], []
        while len(trials) > _N_FOLDS and (
            len(trials) > _OPEN_TRIALS or sum(e.nbytes for t in trials for e in t.epochs) > _OPEN_BYTES
        ):
            closed.append(trials.pop(0))
        if not closed:
            return self.base, trials
        taught = _taught(self.base, closed)
        return self.base.child(taught.form, taught.statistics, 0, evidence=self.model.info.evidence), trials


def _held_out(base: Model, trials: Sequence[Trial]) -> list[Trial]:
    """Score each trial with a model that has learned only from others. Else it would confirm itself."""
    scored = list(trials)
    for fold in range(min(_N_FOLDS, len(trials))):
        score = make_scorer(_taught(base, [t for k, t in enumerate(trials) if k % _N_FOLDS != fold]).form)
        for k in range(fold, len(trials), _N_FOLDS):
            scored[k] = replace(trials[k], scores=np.array([score(epoch) for epoch in trials[k].epochs]))
    return scored


def _taught(base: Model, trials: Sequence[Trial]) -> Model:
    """Return `base` after learning each flash as a non-target and as a target, as far as either is likely."""
    batch = AdaptationBatch()
    for trial in trials:
        for label, shares in enumerate(trial.shares()):
            for flash in np.flatnonzero(shares >= _LEAST_SHARE):
                batch.epochs.append(trial.epochs[flash].T)
                batch.labels.append(label)
                batch.weights.append(float(shares[flash]))
    return adapt(base, batch) if batch else base
