"""What the scores of held-out epochs say about a detector."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from calibration.evaluation.auc_interval import auc_interval
from calibration.evaluation.metrics import auc
from calibration.evaluation.proportions import wilson_interval
from calibration.evaluation.schemes import Timeline
from calibration.evaluation.splits import ordered_blocks

_N_STRETCHES = 10  # Wilcoxon's test cannot reach 0.05 with fewer than six pairs.


class Tested(NamedTuple):
    """The increasing indices of the epochs that one round tested, their scores, and what ranks them."""

    epochs: np.ndarray
    scores: np.ndarray
    ranks: np.ndarray

    def take(self, chosen: np.ndarray) -> "Tested":
        """Return the epochs at the positions `chosen`."""
        return Tested(*(values[chosen] for values in self))


class Estimate(NamedTuple):
    """A figure with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Performance:
    """Means over rounds. Intervals are those of one round: more rounds bring no more data.

    Attributes
    ----------
    target_rate, nontarget_rate, accuracy
        The shares of each class, and of all epochs, on the right side of the score 0.
    targets, nontargets
        How many of each a round tested.
    paired
        AUC, Peirce's score and accuracy, (n_stretches, 3), in stretches of time. Rounds share their epochs,
        so they are averaged within each stretch, and never count as pairs.
    """

    auc: Estimate
    target_rate: Estimate
    nontarget_rate: Estimate
    accuracy: Estimate
    targets: float
    nontargets: float
    paired: np.ndarray

    @property
    def peirce(self) -> float:
        """Peirce's skill score: the hit rate TP / (TP + FN), less the false-alarm rate FP / (FP + TN)."""
        return self.target_rate.value + self.nontarget_rate.value - 1


def pool(y: np.ndarray, tests: Sequence[np.ndarray], scores: Sequence[np.ndarray]) -> Tested:
    """Join the folds of a round.

    A fold that is rich in targets leaves its fit poor in them, which lowers all its scores and so the AUC.
    Each epoch is therefore ranked among the non-targets of its own fold, unless folds are single epochs.
    """
    epochs, joined = np.concatenate(tests), np.concatenate(scores)
    placed = (_placements(y[test], values) for test, values in zip(tests, scores, strict=True))
    ranks = np.concatenate(list(placed)) if len(epochs) > len(tests) else joined
    return Tested(epochs, joined, ranks).take(np.argsort(epochs))


def measure(timeline: Timeline, rounds: Sequence[Tested], groups: np.ndarray | None = None) -> Performance:
    """Summarise rounds that each tested both classes. `groups` is each epoch's recording."""
    y = timeline.y
    area = np.mean([_auc_estimate(timeline, tested, groups) for tested in rounds], axis=0)
    hits, passes, right = np.mean([_rates(y, tested) for tested in rounds], axis=0).tolist()
    nontargets, targets = np.mean([np.bincount(y[tested.epochs]) for tested in rounds], axis=0).tolist()
    return Performance(
        auc=Estimate(*area.tolist()),
        target_rate=Estimate(hits, *wilson_interval(hits, targets)),
        nontarget_rate=Estimate(passes, *wilson_interval(passes, nontargets)),
        accuracy=Estimate(right, *wilson_interval(right, targets + nontargets)),
        targets=targets,
        nontargets=nontargets,
        paired=_by_stretch(y, rounds),
    )


def _auc_estimate(timeline: Timeline, tested: Tested, groups: np.ndarray | None) -> Estimate:
    epochs, _, ranks = tested
    y, runs = timeline.y[epochs], None if groups is None else groups[epochs]
    interval = auc_interval(y, ranks, timeline.onsets[epochs], timeline.duration, runs)
    return Estimate(auc(y, ranks), *interval)


def _placements(y: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the share of the non-targets that each score beats, with ties counting half."""
    beaten = np.empty(len(y))
    beaten[y == 0] = rankdata(scores[y == 0]) - 0.5
    beaten[y == 1] = rankdata(scores)[y == 1] - rankdata(scores[y == 1])
    return np.full(len(y), 0.5) if y.all() else beaten / np.sum(y == 0)


def _rates(y: np.ndarray, tested: Tested) -> tuple[float, float, float]:
    is_target = y[tested.epochs] == 1
    right = (tested.scores > 0) == is_target
    return right[is_target].mean(), right[~is_target].mean(), right.mean()


def _by_stretch(y: np.ndarray, rounds: Sequence[Tested]) -> np.ndarray:
    epochs = np.unique(np.concatenate([tested.epochs for tested in rounds]))
    means = []
    for _, block in ordered_blocks(len(epochs), _N_STRETCHES, y=y[epochs]):
        ends = epochs[block[0]], epochs[block[-1]] + 1
        parts = [tested.take(np.arange(*np.searchsorted(tested.epochs, ends))) for tested in rounds]
        if figures := [_figures(y, part) for part in parts if 0 < y[part.epochs].sum() < len(part.epochs)]:
            means.append(np.mean(figures, axis=0))
    return np.reshape(means, (-1, 3))


def _figures(y: np.ndarray, tested: Tested) -> tuple[float, float, float]:
    hits, passes, right = _rates(y, tested)
    return auc(y[tested.epochs], tested.ranks), hits + passes - 1, right
