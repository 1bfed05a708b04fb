"""Belief propagation against a sum over every set of targets, and the mixture against a dense likelihood."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit, logit, logsumexp, softmax
from scipy.stats import multivariate_normal

from calibration.ranking.beliefs import log_odds
from calibration.ranking.mixture import Mixture
from calibration.ranking.series import N_LAGS, Response, Series

N_ITEMS = 11
SETS = np.array(list(product([0, 1], repeat=N_ITEMS)))
BY_STEP = np.array([1.0, 0.4, -0.1, -0.15])  # Correlations of flashes 0.1 s apart.


def case(seed, order, fatigue=0.0):
    """Return a drawn series, and each item's exact probability from the dense normal density."""
    rng = np.random.default_rng(seed)
    items = order(rng)
    onsets, steps = 0.1 * np.arange(len(items)), np.abs(np.subtract.outer(*[np.arange(len(items))] * 2))
    R = np.where(steps < 4, BY_STEP[np.minimum(steps, 3)], 0)
    sizes, last = SETS[:, items].astype(float), np.full(len(SETS), -np.inf)
    for k, onset in enumerate(onsets):
        sizes[:, k] *= 1 - fatigue * np.exp((last - onset) / 0.15)
        last = np.where(SETS[:, items[k]], onset, last)
    means, log_prior = 0.3 + 1.8 * sizes @ R, SETS.sum(axis=1) * logit(0.15)
    scores = rng.multivariate_normal(means[rng.choice(len(SETS), p=softmax(log_prior))], 1.2 * R)
    exact = softmax(multivariate_normal(cov=1.2 * R).logpdf(scores - means) + log_prior) @ SETS
    correlations = np.zeros(N_LAGS)
    correlations[[4, 8, 12]] = BY_STEP[1:]
    return Series(onsets, items), scores, Response(0.15, 1.8, 0.3, 1.2, 0, fatigue, correlations), exact


ORDERS = {
    "once": lambda rng: rng.permutation(N_ITEMS),
    "shuffled": lambda rng: np.concatenate([rng.permutation(N_ITEMS) for _ in range(2)]),
    "the same order": lambda rng: np.tile(rng.permutation(N_ITEMS), 3),
    "twice running": lambda rng: np.repeat(rng.permutation(N_ITEMS), 2),
}


def errors(order, fatigue, /, **ignored):
    found = []
    for seed in range(25):
        series, scores, response, exact = case(seed, ORDERS[order], fatigue)
        response = response._replace(**ignored)
        odds = log_odds(series, scores, response, log_odds(series, scores, response, None))
        found.append(np.abs(expit(odds) - exact))
    return np.array(found)


@pytest.mark.parametrize("order", ORDERS)
def test_spill_is_summed_as_by_enumeration(order):
    found = errors(order, 0.0)
    assert found.mean() < 0.003
    assert found.max() < 0.1
    assert errors(order, 0.0, correlations=np.zeros(N_LAGS)).mean() > 10 * found.mean()


def test_fatigue_brings_the_odds_nearer_to_those_of_enumeration():
    assert errors("shuffled", 0.7).mean() < min(0.02, 0.85 * errors("shuffled", 0.7, fatigue=0).mean())


def test_the_mixture_is_the_dense_likelihood_and_has_its_gradient():
    rng = np.random.default_rng(0)
    items = np.append(np.arange(6), rng.integers(0, 6, 14))
    scores, sizes = rng.normal(size=20) + 2 * (items < 2), rng.uniform(0.5, 1, 20)

    def dense(point, z):
        odds, a, mean, noise, salience = point[0], np.exp(point[1]), point[2], np.exp(point[3]), point[4]
        total = 0
        for item in range(6):
            own, s = z[items == item] - mean, sizes[items == item]
            cov, variety = noise * np.eye(len(s)) + salience * np.outer(s, s), 0.04 * a * a
            target = multivariate_normal(a * s, cov + variety * np.outer(s, s) / (s @ s)).logpdf(own)
            total += logsumexp([multivariate_normal(cov=cov).logpdf(own), target], b=expit([-odds, odds]))
        return total

    # The priors do not depend on the scores, so they cancel between two sets of scores.
    series, point = Series(np.arange(20.0), items), np.array([-1.0, 0.6, 0.1, 0.2, 0.05])
    first, second = (Mixture(series, z, sizes, 2.0).log_posterior for z in (scores, scores[::-1]))
    assert first(point)[0] - second(point)[0] == pytest.approx(
        dense(point, scores) - dense(point, scores[::-1])
    )
    assert first(point)[1] == pytest.approx(approx_fprime(point, lambda p: first(p)[0], 1e-7), abs=1e-3)
