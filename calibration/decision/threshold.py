"""The score that a chosen share of non-targets will pass.

A detector scores its own training epochs too well, so a threshold from those gives about twice the false
alarms. This one is a quantile of held-out scores, as in split conformal prediction.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from calibration.errors import CalibrationError
from calibration.evaluation.proportions import wilson_interval

_NAMES = ("scores.nontargets", "scores.targets", "scores.assumed")
_DOUBT = 0.05
_LEAST_KEPT = 400  # Of each class, before new scores push old ones out.
_MOST_ASSUMED = 3000
_WORTH = 0.5  # Of a held-out trial, beside an independent one: folds share their training, and EEG drifts.
_NORMAL = NormalDist()


class Threshold(NamedTuple):
    """A score above which a trial is detected, and what that should give on new trials.

    Attributes
    ----------
    score : float
        A trial with a higher score is detected.
    hit_rate, hit_interval : float, and a pair of them
        The share of targets that should pass, and its 95% interval.
    false_alarms, false_alarm_interval : float, and a pair of them
        The share of non-targets that should pass, as it was asked for, and its 95% interval.
    approximate : bool
        Whether the scores were taken to be normal, since the model's format kept none.
    """

    score: float
    hit_rate: float
    hit_interval: tuple[float, float]
    false_alarms: float
    false_alarm_interval: tuple[float, float]
    approximate: bool


def needed_nontargets(false_alarms: float) -> int:
    """Return how many non-targets vouch for a rate.

    With fewer, there is over a 5% chance that even the highest of their scores is passed more often.
    """
    return math.ceil(min(math.log(_DOUBT) / math.log1p(-false_alarms), 1e15))


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each class's scores from detectors that had not learned from them, the oldest first.

    The first `assumed` of the non-targets' were not seen, but stand for a normal distribution.
    """

    nontargets: np.ndarray
    targets: np.ndarray
    assumed: int = 0

    @classmethod
    def of(cls, scores: np.ndarray, y: np.ndarray) -> Self:
        """Return the scores by their labels, 1 for a target and 0 for a non-target."""
        return cls(np.array(scores[y == 0], float), np.array(scores[y == 1], float))

    @classmethod
    def normal(cls, mean: float, scale: float, auc: float, nontargets: int, targets: int) -> Self:
        """Return so many scores from two normal distributions. `mean` and `scale` are the non-targets'."""
        effect = math.sqrt(2) * _NORMAL.inv_cdf(min(max(auc, 1e-4), 1 - 1e-4))
        low, high = _normal_scores(nontargets), _normal_scores(targets)
        return cls(mean + scale * low, mean + scale * (effect + high), len(low))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self | None:
        """Read what `arrays` wrote, if it is there, or refuse."""
        if not any(name in arrays for name in _NAMES):
            return None
        nontargets, targets, assumed = (np.asarray(arrays.get(name, ()), float) for name in _NAMES)
        sound = all(
            each.ndim == 1 and 0 < np.sum(abs(each) < 1e150) == len(each) for each in (nontargets, targets)
        )
        if not (sound and assumed.size == 1 and 0 <= assumed.item() <= len(nontargets)):
            raise CalibrationError("Its held-out scores are not valid.")
        return cls(nontargets, targets, int(assumed.item()))

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the scores by name."""
        return dict(zip(_NAMES, (self.nontargets, self.targets, np.array([self.assumed])), strict=True))

    def after(self, scores: np.ndarray, y: np.ndarray) -> "HeldOut":
        """Return these scores with newer ones in place of the oldest. NaN and the label -1 are skipped."""
        y = np.where(np.isfinite(scores), y, -1)
        nontargets, targets = (
            np.append(old, scores[y == label])[-max(len(old), _LEAST_KEPT) :]
            for label, old in enumerate((self.nontargets, self.targets))
        )
        gone = len(self.nontargets) + int(np.sum(y == 0)) - len(nontargets)
        return HeldOut(nontargets, targets, max(0, self.assumed - gone))

    @property
    def lowest_rate(self) -> float:
        """The lowest rate of false alarms that these scores vouch for, rounded up to two digits."""
        rate = -math.expm1(math.log(_DOUBT) / len(self.nontargets))
        digits = 10 ** (1 - math.floor(math.log10(rate)))
        return math.ceil(rate * digits) / digits

    @cached_property
    def spread(self) -> float:
        """The deviation of the non-targets' scores, judged by their upper half."""
        upper = (self._passed_by(0.1) - self._passed_by(0.5)) / _NORMAL.inv_cdf(0.9)
        return upper or float(self.nontargets.std()) or 1.0

    def score_for(self, false_alarms: float) -> float:
        """Return the score that this share of new non-targets should pass, or refuse."""
        if not (isinstance(false_alarms, Real) and 0 < float(false_alarms) < 1):
            raise CalibrationError(
                f"A rate of false alarms lies between 0 and 1, unlike {false_alarms!r}. Give 0.1 for 10%."
            )
        have, need = len(self.nontargets), needed_nontargets(false_alarms)
        if have < need:
            trials = math.ceil(need * (1 + len(self.targets) / have))
            raise CalibrationError(
                f"The calibration is too short to vouch for {100 * false_alarms:.3g}% false alarms. That "
                f"needs {need} non-target trials, or about {trials} trials in all, and it had {have} "
                f"non-targets. Calibrate for longer, or ask for {self.lowest_rate:g} or more."
            )
        return self._passed_by(false_alarms)

    def threshold(self, false_alarms: float) -> Threshold:
        """Return that score with what it should give, or refuse.

        The hit rate is in doubt for two reasons: the targets are few, and so are the non-targets that placed
        the threshold. The two reaches add in squares (Newcombe 1998).
        """
        score = self.score_for(false_alarms)
        rates = wilson_interval(false_alarms, _WORTH * len(self.nontargets))
        hits = self._hits(score)
        low, high = wilson_interval(hits, _WORTH * len(self.targets))
        fewer, more = (self._hits(self._passed_by(rate)) for rate in rates)
        interval = (
            max(0.0, hits - math.hypot(hits - low, hits - fewer)),
            min(1.0, hits + math.hypot(high - hits, more - hits)),
        )
        return Threshold(score, hits, interval, float(false_alarms), rates, self.assumed > 0)

    @cached_property
    def trade_off(self) -> list[Threshold]:
        """The thresholds from the lowest rate that can be vouched for, up to a half."""
        rates = [self.lowest_rate, 0.001, 0.002, 0.005, *(percent / 100 for percent in range(1, 51))]
        return [self.threshold(rate) for rate in sorted(set(rates)) if rate >= self.lowest_rate]

    @cached_property
    def _ordered(self) -> np.ndarray:
        return np.sort(self.nontargets)

    def _passed_by(self, share: float) -> float:
        """Interpolate in this: a new score passes the kth highest of n with the probability k / (n + 1)."""
        ordered = self._ordered
        place = min(max((len(ordered) + 1) * (1 - share) - 1, 0), len(ordered) - 1)
        below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
        return float(below + place % 1 * (above - below))

    def _hits(self, score: float) -> float:
        return float(np.mean(self.targets > score))


def _normal_scores(count: int) -> np.ndarray:
    """Return evenly spaced quantiles, in an order in which any stretch of them is also evenly spaced."""
    count = min(max(count, 1), _MOST_ASSUMED)
    order = np.argsort(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1)
    return np.array([_NORMAL.inv_cdf((rank + 1) / (count + 1)) for rank in np.argsort(order)])
