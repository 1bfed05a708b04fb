"""Fits a series' own distribution of scores, and with it the items' odds. It is given no labels."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from calibration.ranking.beliefs import log_odds
from calibration.ranking.mixture import USUAL_SHARE, Mixture
from calibration.ranking.series import Response, Series, drift

_ROUNDS = 4
_ROUGH_SWEEPS = 3
_LEAST_EFFECT = 0.3
_CLIP = 3.0  # Deviations beyond either class's mean from which a score counts for little more.
_FATIGUE_TRUST = 0.5  # Half the calibration's fatigue gives most of the gain, and little harm if wrong.
_FATIGUE_SPREAD = 0.3


class Fitted(NamedTuple):
    """The scored `items`, the `log_odds` of each, and the standard `error` of the share's log odds."""

    items: np.ndarray
    log_odds: np.ndarray
    response: Response
    error: float


def fit_series(
    onsets: np.ndarray, items: np.ndarray, scores: np.ndarray, effect: float, fatigue: float
) -> Fitted:
    """Return the odds of each item.

    A calibration may have had another pace and share of targets, so all is learned from the series. Each
    round draws a set of targets from the odds so far, and measures the rest as if that set were true.

    Parameters
    ----------
    onsets, items, scores
        For one flash or more, in the order shown: seconds, whole numbers, and the calibration's deviations.
    effect, fatigue
        Those of the calibration, which serve as a first guess.
    """
    names, firsts, numbers = np.unique(items, return_index=True, return_inverse=True)
    series, effect = Series(onsets, numbers), max(effect, _LEAST_EFFECT)
    # Drawn in the order of first showing, so that the items' numbers do not matter.
    draws = np.random.default_rng(0).random(len(names))[np.argsort(np.argsort(firsts))]
    scores = z = _bounded(scores, effect)
    response = Response(USUAL_SHARE, effect, float(np.median(z)), max(float(z.var()), 0.1))
    mixture = Mixture(series, z, np.ones(len(z)), effect)
    response, odds = mixture.best(response), None
    for _ in range(_ROUNDS):
        odds = mixture.widened(log_odds(series, z, response, odds, _ROUGH_SWEEPS), response)
        shown = (draws < expit(odds))[numbers]
        a, tired = response.effect, series.tiredness(shown)
        y = shown * (1 - response.fatigue * tired)
        residuals = scores - response.mean - a * (y + series.spill(y, response.correlations))
        slow = drift(residuals)
        z, residuals = scores - slow, residuals - slow
        response = response._replace(
            fatigue=_fatigue(response, _FATIGUE_TRUST * fatigue, a * tired[shown], residuals[shown]),
            correlations=series.correlogram(residuals - residuals.mean()),
        )
        sizes = 1 - response.fatigue * tired
        mixture = Mixture(series, z - a * series.spill(shown * sizes, response.correlations), sizes, effect)
        response = mixture.best(response)
    odds = mixture.widened(log_odds(series, z, response, odds), response)
    return Fitted(names, odds, response, mixture.error(response))


def _bounded(scores: np.ndarray, effect: float) -> np.ndarray:
    """Pull in outliers, so that an artefact cannot decide. Their order is kept."""
    low, middle = np.quantile(scores, [0.16, 0.5])
    trust = len(scores) / (len(scores) + 20)  # In the series' own centre and deviation.
    centre, deviation = trust * middle, max(1.0, trust * (middle - low))
    inside = np.clip(scores, centre - _CLIP * deviation, centre + effect + _CLIP * deviation)
    return inside + 0.1 * np.arctan(scores - inside)


def _fatigue(old: Response, expected: float, losses: np.ndarray, residuals: np.ndarray) -> float:
    """Return the posterior mean, from what a fatigue of 1 costs each target, and its residual so far."""
    weight, information = old.noise / _FATIGUE_SPREAD**2, np.sum(losses**2)
    seen = old.fatigue * information - np.sum(losses * residuals)
    return float(np.clip((seen + weight * expected) / (information + weight), 0, 0.9))
