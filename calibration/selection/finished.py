"""Finished selections, kept so that a model can learn from them and a better one can judge them again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log

import numpy as np

from calibration.selection.accumulator import NOTHING, Accumulator
from calibration.selection.evidence import CLIP, Evidence
from calibration.selection.fit import drift

_KNOWN_FLASHES = 50.0  # The earlier mean and scale count as this many flashes.
_N_LEVELS = 80


@dataclass(frozen=True, eq=False)
class FinishedSelection:
    """The scored flashes of one selection, up to its choice.

    Attributes
    ----------
    number
        Tells it from other selections.
    times, shown, epochs
        For each flash: its onset, a boolean for each item, and its epoch as the engine cut it.
    prior
        Each item's probability beforehand, given that one is attended.
    scores, log_ratios
        Each flash's score from a model that had not learned from it, and what they say of each item.
    nothing
        The probability beforehand that nobody attends.
    """

    number: int
    times: np.ndarray
    shown: np.ndarray
    epochs: tuple[np.ndarray, ...]
    prior: np.ndarray
    scores: np.ndarray
    log_ratios: np.ndarray
    nothing: float = NOTHING

    @property
    def posterior(self) -> np.ndarray:
        """Each item's probability. It never takes attention for granted, whatever the selection did."""
        odds = self._log_odds(self.log_ratios)
        return np.exp(odds - np.logaddexp.reduce(odds))[:-1]

    def shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each flash's probability of being an attentive person's non-target, and their target."""
        posterior = self.posterior
        targets = self.shown @ posterior
        return np.clip(posterior.sum() - targets, 0, 1), np.clip(targets, 0, 1)

    def judged(self, evidence: Evidence) -> "FinishedSelection":
        """Return the selection with what its scores say under `evidence`."""
        return replace(self, log_ratios=self._accumulate(evidence).log_ratios())

    def log_likelihoods(self, evidence: Evidence, effects: np.ndarray) -> np.ndarray:
        """Return how well each effect size explains the scores, whichever item was attended, if any."""
        ratios = self._accumulate(evidence).log_ratios_at(effects)
        return np.array([np.logaddexp.reduce(self._log_odds(row)) for row in ratios])

    def _log_odds(self, log_ratios: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.append(np.log((1 - self.nothing) * self.prior) + log_ratios, log(self.nothing))

    def _accumulate(self, evidence: Evidence) -> Accumulator:
        accumulator = Accumulator(self.prior)
        for time, score, shown in zip(self.times.tolist(), self.scores.tolist(), self.shown, strict=True):
            accumulator.add(time, score, shown, evidence)
        return accumulator


def refit_evidence(calibrated: Evidence, latest: Evidence, finished: Sequence[FinishedSelection]) -> Evidence:
    """Return the distribution of the selections' scores, without taking their choices for the truth.

    The chosen item is the one whose flashes scored best, so its scores overstate the effect. Instead the
    effect's likelihood is summed over all items, and weighed against what `calibrated` says of it. That
    also does not depend on why the flashes stopped.
    """
    scaled = _rescaled(latest, finished)
    effects = np.linspace(0, calibrated.effect + 5 * calibrated.spread, _N_LEVELS)
    log_weights = -0.5 * ((effects - calibrated.effect) / calibrated.spread) ** 2
    log_weights += sum(each.log_likelihoods(scaled, effects) for each in finished)
    weights = np.exp(log_weights - np.logaddexp.reduce(log_weights))
    effect = float(weights @ effects)
    return replace(
        scaled, effect=effect, spread=float(np.sqrt(weights @ (effects - effect) ** 2 + drift(effect)))
    )


def _rescaled(old: Evidence, finished: Sequence[FinishedSelection]) -> Evidence:
    """Return `old` with the non-targets' mean, and the deviation within the classes."""
    z = (np.concatenate([each.scores for each in finished]) - old.mean) / old.scale
    z = np.clip(z, -1.5 * CLIP, old.effect + 1.5 * CLIP)
    shares = np.hstack([each.shares() for each in finished])
    means = shares @ z / np.maximum(shares.sum(axis=1), 1e-9)
    squares = np.sum(shares * (z - means[:, None]) ** 2)
    mean = shares[0] @ z / (shares[0].sum() + _KNOWN_FLASHES)
    variance = (squares + _KNOWN_FLASHES) / (shares.sum() + _KNOWN_FLASHES)
    return replace(old, mean=float(old.mean + old.scale * mean), scale=float(old.scale * np.sqrt(variance)))
