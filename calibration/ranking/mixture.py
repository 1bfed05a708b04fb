"""Learns the share of targets and the size of their response from scores that have no labels."""

from math import exp, log

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from calibration.ranking.series import Response, Series

# What is assumed until the series shows better. Scores are in the calibration's deviations.
_TARGETS, _NONTARGETS = 1.0, 9.0  # As if this many of each had been seen.
_EFFECT_SPREAD = 0.15  # Of its logarithm, about the calibration's.
_STRETCH = 0.25  # Wider scores may be only noisier (0), or stretched with their effect (0.5).
_MEAN_SPREAD = 0.4
_NOISE_SPREADS = 0.1, 0.5  # Of the logarithm of the variance: it seldom falls, and often rises.
_SHAPE_FLASHES = 500  # Real scores are as near to normal as this many draws from a normal would be.
_USUAL_SALIENCE = 0.01  # The mean of an exponential distribution.
_EFFECT_RANGE = log(3.0)  # Further from the calibration's, a response is not the one that was calibrated.
_VAGUEST = 2.0  # The variance of the share's log odds when the scores say nothing.

# The variance of a response from showing to showing, over its square. Without it, a target that was twice
# overlooked would be given up too soon.
_VARIETY = 0.04

USUAL_SHARE = _TARGETS / (_TARGETS + _NONTARGETS)


class Mixture:
    """The posterior of share, effect, mean, noise and salience, given scores from which spill is removed.

    It is a likelihood, so it stays true when doubtful items are shown more often than others.

    Parameters
    ----------
    scores, sizes
        Each flash's score, and the size that its response has if it is a target.
    calibrated
        The effect in the calibration.
    """

    def __init__(self, series: Series, scores: np.ndarray, sizes: np.ndarray, calibrated: float) -> None:
        self._sums, self._sizes, self._squares = (series.totals(sizes * v) for v in (scores, 1.0, sizes))
        self._n, self._total, self._power = len(scores), scores.sum(), np.sum(scores**2)
        self._calibrated = log(calibrated)
        # With one showing each, only the shape of the scores' distribution tells targets from noise. A long
        # series must not take a slight skew for many weak targets, so the assumptions grow with it.
        self._firmness = 1 + series.n_items / _SHAPE_FLASHES / (self._n / series.n_items) ** 2

    def best(self, start: Response) -> Response:
        """Return `start` with the likeliest values of the five."""
        effects = (self._calibrated - _EFFECT_RANGE, self._calibrated + _EFFECT_RANGE)
        bounds = [(-16, 6), effects, (None, None), (-6, 30), (0, None)]
        # Steps are measured in rough standard errors, which differ a lot.
        unit = np.array([10, 4, 1, 1.5, 1]) / np.sqrt(self._n)
        limits = [
            tuple(b if b is None else b / u for b in pair) for pair, u in zip(bounds, unit, strict=True)
        ]

        def cost(steps: np.ndarray) -> tuple[float, np.ndarray]:
            value, slopes = self.log_posterior(steps * unit)
            return -value, -slopes * unit

        found = minimize(cost, _point(start) / unit, jac=True, bounds=limits, method="L-BFGS-B").x * unit
        share, effect, mean, noise, salience = found.tolist()
        return start._replace(
            share=float(expit(share)), effect=exp(effect), mean=mean, noise=exp(noise), salience=salience
        )

    def error(self, best: Response) -> float:
        """Return the standard error of the share's log odds, from the curvature at the best values."""
        point, step = _point(best), 1e-4
        slopes = self.log_posterior(point)[1]
        free = np.eye(5)[: 5 if best.salience else 4]
        curvature = np.array([slopes - self.log_posterior(point + step * axis)[1] for axis in free]) / step
        variance = np.linalg.pinv(curvature[:, : len(free)])[0, 0]
        if not 0 < variance < _VAGUEST:
            return _VAGUEST**0.5
        counted = 1 / (len(self._sums) * best.share * (1 - best.share) + _TARGETS)  # Were every item known.
        return min(counted + max(variance - counted, 0) * self._firmness, _VAGUEST) ** 0.5

    def widened(self, log_odds: np.ndarray, response: Response) -> np.ndarray:
        """Return odds that took targets to vary no more than the rest, as they are if targets do."""
        a, q, prior = response.effect, self._squares, logit(response.share)
        v = response.noise + response.salience * q
        u = (log_odds - prior) * v / a + a * q / 2
        u = np.maximum(u, -q * v / (_VARIETY * a))  # Further down, the odds would rise.
        return prior + _log_ratios(u, q, a, v, v + _VARIETY * a * a)

    def log_posterior(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return it but for a constant, and its gradient, at the values that `_point` lists.

        An item's weighted sum of scores `u` has the variance ``q v``, or ``q w`` if it is a target.
        """
        odds, log_effect, mean, log_noise, salience = point
        a, noise, share, q = exp(log_effect), exp(log_noise), expit(odds), self._squares
        variety = _VARIETY * a * a
        u, v = self._sums - mean * self._sizes, noise + salience * q
        w, scatter = v + variety, self._power - 2 * mean * self._total + self._n * mean**2
        each, shared = odds + _log_ratios(u, q, a, v, w), salience * u * u / (2 * noise * v)
        targets = _TARGETS * self._firmness**0.5
        items = len(u) + targets / USUAL_SHARE
        strays = np.array([log_effect - self._calibrated - _STRETCH * log_noise, mean, log_noise])
        spreads = np.array([_EFFECT_SPREAD, _MEAN_SPREAD, _NOISE_SPREADS[int(log_noise > 0)]])
        pulls = self._firmness * strays / spreads**2
        value = (
            np.sum(np.logaddexp(0, each) + shared - np.log(v / noise) / 2)
            - (self._n * log_noise + scatter / noise + strays @ pulls) / 2
            + targets * odds - items * np.logaddexp(0, odds) - salience / _USUAL_SALIENCE
        )  # fmt: skip

        p, as_other, as_target = expit(each), u / v, (u - a * q) / w
        by_w = p * (as_target**2 / q - 1 / w) / 2
        by_v = by_w - p * (as_other**2 / q - 1 / v) / 2 - (shared + 0.5) / v
        by_u = p * (as_other - as_target) / q + salience * as_other / noise
        by_noise = noise * by_v.sum() - shared.sum() + (len(u) - self._n + scatter / noise) / 2
        slopes = [
            p.sum() + targets - items * share,
            a * np.sum(p * as_target) + 2 * variety * by_w.sum() - pulls[0],
            (self._total - self._n * mean) / noise - np.sum(self._sizes * by_u) - pulls[1],
            by_noise + _STRETCH * pulls[0] - pulls[2],
            np.sum(q * by_v + u * as_other / (2 * noise)) - 1 / _USUAL_SALIENCE,
        ]
        return float(value), np.array(slopes)


def _log_ratios(u: np.ndarray, q: np.ndarray, a: float, v: np.ndarray, w: np.ndarray) -> np.ndarray:
    return ((u * u / v - (u - a * q) ** 2 / w) / q - np.log(w / v)) / 2


def _point(response: Response) -> np.ndarray:
    share, effect, mean, noise, salience = response[:5]
    return np.array([logit(share), log(effect), mean, log(noise), salience])
