"""Adds flashes up into a posterior over items."""

from collections import deque
from math import exp, inf, log

import numpy as np

from calibration.selection.evidence import N_EFFECTS, RECOVERY, Evidence

# The prior probability of attending to nothing. By Ville's inequality such a selection then reaches
# 0.95 at most (1 - NOTHING) / NOTHING / 19 of the time, however long it runs.
NOTHING = 0.5

_OFFSET_FLASHES = 4.0  # The calibrated mean counts as this many flashes against the selection's own,
_SCALE_FLASHES = 10.0  # and the calibrated scale as this many.
_LEAST_NOISE = 1.2  # A margin on the variance: targets and a selection's first flashes vary more.
_SALIENCE = 0.12  # The deviation, as a share of the effect, of a response that each repeat shares.
_LEAST_VARIANCE = 0.5  # As a share of that of independent flashes, whatever the correlations say.
_SETTLING_FLASHES = 4  # The first flashes surprise, attended or not, so they count in part until this one.
_MOST_NEIGHBOURS = 64


class Accumulator:
    """The posterior over items within one selection, under the model that `Evidence` describes.

    With standardized scores z, and c an item's responses less their mean, the sum ``u = c'z`` has
    the variance ``q = c'Rc``. Its mean is ``a q`` if the item is attended, and 0 if none is. So the
    item's likelihood ratio is ``exp((a u - a^2 q / 2) / v)``, averaged over the effect size `a`.
    The variance ``v = noise + (salience a)^2 q`` allows for a selection that is noisier than the
    calibration, and for what repeats do not average out: a neighbour that catches the eye, or a row
    that evokes less than a column.

    Parameters
    ----------
    prior
        Each item's probability, given that one is attended, (n_items,).
    nothing
        The prior probability that none is.
    """

    def __init__(self, prior: np.ndarray, nothing: float = NOTHING) -> None:
        self._log_prior = np.log(prior, out=np.full(len(prior), -np.inf), where=prior > 0)
        self._log_prior += log((1 - nothing) / (nothing or 1) / N_EFFECTS)
        self._log_nothing = 0.0 if nothing else -inf
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=_MOST_NEIGHBOURS)
        self._effects = np.zeros(N_EFFECTS)
        self._time, self._tired = 0.0, np.zeros(len(prior))
        # For each item's responses y: y'1, y'y, y'z, y'Ry and y'R1. For all flashes: 1'1, 1'z, z'z, 1'R1.
        self._shown, self._own, self._sums, self._pairs, self._mixed = np.zeros((5, len(prior)))
        self._count, self._total, self._squares, self._all_pairs = 0, 0.0, 0.0, 0.0

    @property
    def n_flashes(self) -> int:
        """How many flashes have been taken in."""
        return self._count

    def add(self, time: float, score: float, shown: np.ndarray, evidence: Evidence) -> None:
        """Take in a flash: its onset in seconds, its score, and a boolean for each item that it showed."""
        z, y = evidence.standardize(score), self._responses(time, shown, evidence.fatigue)
        near, near_total = self._neighbours(time, evidence)
        self._recent.appendleft((time, y))
        self._shown += y
        self._own += y * y
        self._sums += z * y
        self._pairs += y * (y + 2 * near)
        self._mixed += y * (1 + near_total) + near
        self._count += 1
        self._total += z
        self._squares += z * z
        self._all_pairs += 1 + 2 * near_total
        self._effects += (evidence.effects - self._effects) / self._count

    def posterior(self) -> np.ndarray:
        """Return each item's probability. What is missing from 1 is that of attending to nothing."""
        log_odds = self.log_ratios_at(self._effects, _SALIENCE) + self._log_prior
        top = max(self._log_nothing, log_odds.max())
        odds = np.exp(log_odds - top).sum(axis=0)
        return odds / (odds.sum() + np.exp(self._log_nothing - top))

    def log_ratios(self) -> np.ndarray:
        """Return each item's log likelihood, less that of attending to nothing."""
        return np.logaddexp.reduce(self.log_ratios_by_effect(), axis=0) - log(N_EFFECTS)

    def log_ratios_by_effect(self) -> np.ndarray:
        """Return the same for each of the evidence's `effects`, (n_effects, n_items)."""
        return self.log_ratios_at(self._effects, _SALIENCE)

    def log_ratios_at(self, effects: np.ndarray, salience: float = 0.0) -> np.ndarray:
        """Return the same for each of the given effect sizes, (n_effects, n_items).

        To compare effect sizes leave `salience` at 0, since that margin weighs more on the larger ones.
        """
        u, q = self._contrasts()
        a = effects[:, None]
        expected = a * a * q
        return (a * u - expected / 2) / (self._noise(u, q) + salience**2 * expected)

    def _responses(self, time: float, shown: np.ndarray, fatigue: float) -> np.ndarray:
        """Return the size of the response to this flash, for each item if it is the attended one."""
        tired = self._tired * exp(-abs(time - self._time) / RECOVERY)
        self._time, self._tired = time, np.maximum(tired, shown)
        settled = min(1.0, (self._count + 1) / _SETTLING_FLASHES)
        return shown * (settled - settled * fatigue * tired)

    def _neighbours(self, time: float, evidence: Evidence) -> tuple[np.ndarray | float, float]:
        """Return the summed correlation with earlier flashes: those of each item, and all.

        A negative one counts as 0, so that no choice relies on the noise of close flashes cancelling.
        """
        while self._recent and abs(time - self._recent[-1][0]) >= evidence.lags[-1]:
            self._recent.pop()
        if not self._recent:
            return 0.0, 0.0
        r = [max(0.0, evidence.correlation(abs(time - earlier))) for earlier, _ in self._recent]
        return np.dot(r, [y for _, y in self._recent]), sum(r)

    def _contrasts(self) -> tuple[np.ndarray, np.ndarray]:
        share = self._shown / (self._count + _OFFSET_FLASHES)
        q = self._pairs + share * (share * (self._all_pairs + _OFFSET_FLASHES) - 2 * self._mixed)
        independent = self._own - share * self._shown
        return self._sums - share * self._total, np.maximum(q, _LEAST_VARIANCE * independent)

    def _noise(self, u: np.ndarray, q: np.ndarray) -> float:
        """Return the variance that the best item leaves unexplained, with a floor."""
        best = u.argmax()
        explained = u[best] ** 2 / q[best] if u[best] > 0 else 0.0
        left = self._squares - self._total**2 / (self._count + _OFFSET_FLASHES) - explained
        return max(_LEAST_NOISE, (_SCALE_FLASHES + left) / (_SCALE_FLASHES + self._count))
