"""A ranking at one moment: each item's probability, and how many targets are left to find."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from calibration.ranking.fit import Fitted, fit_series
from calibration.ranking.mixture import USUAL_SHARE
from calibration.ranking.series import Response

FOUND = 0.9  # The probability from which a target counts as found.
_UNKNOWN_ERROR = 1.5


class Showings(NamedTuple):
    """Flashes in the order shown, with the `effect` and `fatigue` of the model's `Evidence`.

    `scores` are in the deviations of that evidence, and NaN where a flash got none.
    """

    onsets: np.ndarray
    items: np.ndarray
    scores: np.ndarray
    effect: float
    fatigue: float


@dataclass(frozen=True, eq=False)
class Standing:
    """What the flashes so far say.

    Attributes
    ----------
    items, log_odds, flashes, scored
        The items' numbers in rising order, and for each its odds, its showings, and those with a score.
    error
        The standard error of the log odds of the share of targets.
    order
        The items' places, the likeliest first. The odds still differ where probabilities round to 1.
    """

    items: np.ndarray
    log_odds: np.ndarray
    flashes: np.ndarray
    scored: np.ndarray
    response: Response
    error: float
    order: np.ndarray

    @cached_property
    def probabilities(self) -> np.ndarray:
        """Each item's probability of being a target."""
        return expit(self.log_odds)

    @property
    def targets(self) -> float:
        """The expected number of targets."""
        return float(self.probabilities.sum())

    @property
    def found(self) -> int:
        """How many items have a probability of at least `FOUND`."""
        return int(np.sum(self.probabilities >= FOUND))

    @property
    def not_found(self) -> float:
        """The expected number of targets among all other items, shown or not."""
        return float(self.probabilities[self.probabilities < FOUND].sum())

    @property
    def targets_interval(self) -> tuple[float, float]:
        """About a 95% interval for the number of targets: chance, and the doubt about their share."""
        p, seen, targets = self.probabilities, self.scored > 0, self.targets
        if not targets:
            return 0.0, 0.0
        share = self.response.share
        beyond_counting = max(self.error**2 - 1 / (seen.sum() * share * (1 - share) + 1), 0)
        doubt = (1 - share) * (p[seen].sum() * beyond_counting**0.5 + p[~seen].sum() * self.error)
        factor, chance = np.exp(1.96 * doubt / targets), 1.96 * np.sqrt(np.sum(p * (1 - p)))
        below, above = np.hypot(targets - targets / factor, chance), np.hypot(targets * (factor - 1), chance)
        return max(float(targets - below), 0.0), float(min(targets + above, len(p)))


def rank(showings: Showings, n_items: int | None = None) -> Standing:
    """Return the standing of the items 1 to `n_items`, or without that of those that were shown."""
    items = np.unique(showings.items) if n_items is None else np.arange(1, n_items + 1)
    places, sound = np.searchsorted(items, showings.items), np.isfinite(showings.scores)
    counts = [np.bincount(some, minlength=len(items)) for some in (places, places[sound])]
    fitted = Fitted(places[:0], np.empty(0), Response(USUAL_SHARE, showings.effect), _UNKNOWN_ERROR)
    if sound.any():
        onsets, scores = showings.onsets[sound], showings.scores[sound]
        fitted = fit_series(onsets, places[sound], scores, showings.effect, showings.fatigue)
    odds = np.full(len(items), logit(fitted.response.share))
    odds[fitted.items] = fitted.log_odds
    order = np.argsort(-odds, kind="stable")
    return Standing(items, odds, counts[0], counts[1], fitted.response, fitted.error, order)
