"""The estimate of the response: an average over hypotheses, each weighed by how well it predicts the data."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, softmax

from calibration.robust.background import Background
from calibration.robust.patterns import blend, guess_patterns
from calibration.robust.process import Expectation, Process
from calibration.robust.statistics import Statistics

_POWER = 0.025  # Of a response, as a share of the background's.
_WIDTH = 0.032  # Of the temporal kernel, in seconds.
_WIDTHS = (0.024, 0.034, 0.05)
_DEPARTURES = (_POWER, 0.008, 0.001)  # Power of what is new, from another person down to another day.
_FAINT = (0.002, 0.008, _POWER)  # Powers at which a source is searched for any response.
_EVOKED_SHARE = 0.25  # Of the first Ks, from what all stimuli evoke.
_TEMPER = 0.4  # Evidence is overstated, since neighbouring epochs are not independent.
_WIDTH_TEMPER = 0.2  # It is overstated more for a hypothesis that has learned from the data.
_EMPTY, _CONVINCING = -2.0, 3.0  # Log evidence for a response: in one source, and in all together.

# The mean and deviation of a person's response, as a multiple of the population's.
_GAIN, _GAIN_SPREAD = 0.8, 0.3
_LATENCY_SPREAD = 0.015  # Seconds.
_SOURCE_SPREAD = 0.5  # How far a person may lean towards one source or another.
# What the own epochs should show of suitable priors' response: a share of it, up to so many standard errors.
_LEAST_GAIN, _CLEAR_AGREEMENT = 0.7, 2.5


def estimate_response(statistics: Statistics, background: Background) -> np.ndarray:
    """Return the posterior mean of the own response, (n_bins, n_channels), in deviations."""
    times = statistics.times
    response, precision = statistics.pooled(statistics.own)
    observed = background.whiten(response * (statistics.scale > 0))
    patterns, expected = _own_patterns(statistics, background), _expectation(statistics, background)
    trust, mean = (
        _trust(expected, background, observed, precision) if expected else 0.0,
        np.zeros_like(observed),
    )
    if expected and trust > 0:
        # Judged before they learn, which would favour the freest. The last one ignores the priors.
        hypotheses = [Process(background, times, power * patterns, _WIDTH, expected) for power in _DEPARTURES]
        hypotheses.append(Process(background, times, _POWER * patterns, _WIDTH))
        evidence = [_TEMPER * each.log_evidence(observed, precision) for each in hypotheses]
        means = [hypothesis.learn(observed, precision) for hypothesis in hypotheses]
        mean += trust * np.tensordot(softmax(evidence), means, 1)
    if trust < 1:
        hypotheses = [Process(background, times, _POWER * patterns, width) for width in _WIDTHS]
        means = [hypothesis.learn(observed, precision) for hypothesis in hypotheses]
        evidence = [_WIDTH_TEMPER * each.log_evidence(observed, precision) for each in hypotheses]
        mean += (1 - trust) * np.tensordot(softmax(evidence), means, 1)
    return background.colour(mean)


def response_probability(statistics: Statistics, background: Background) -> float:
    """Return the probability, from even odds, that there is any response. Convincing priors settle it."""
    if _expectation(statistics, background):
        return 1.0
    response, precision = statistics.pooled(statistics.own)
    observed = background.whiten(response)
    return float(
        expit(max(each.log_evidence(observed, precision) for each in _searches(statistics, background)))
    )


def _trust(expected: Expectation, background: Background, observed: np.ndarray, precision: float) -> float:
    """Return the probability, from even odds, that the own epochs have the priors' response.

    The evidence of a hypothesis cannot tell: one that may depart freely also fits another task or delay.
    """
    weights = background.solve(expected.mean[None])[0]
    size = np.sqrt(max(precision * (weights * expected.mean).sum(), 1e-12))
    found, due = precision * (weights * observed).sum() / size, min(_LEAST_GAIN * size, _CLEAR_AGREEMENT)
    return round(float(expit(due * (found - due / 2))), 2)


def _own_patterns(statistics: Statistics, background: Background) -> np.ndarray:
    """Return a first Ks that leans towards the patterns that targets and non-targets evoke alike.

    A target often changes the size of those components. Their mean is known far better than the classes'
    difference, and its noise is independent of the difference's.
    """
    patterns = guess_patterns(background, statistics.positions)
    counts = statistics.counts[statistics.own].sum(axis=0)
    mean = statistics.baseline + statistics.pooled(statistics.own)[0] * counts[1] / counts.sum()
    process = Process(background, statistics.times, _POWER * patterns, _WIDTH)
    evoked = process.rough_mean(background.whiten(mean), counts.sum())
    return blend(patterns, evoked.T @ evoked, _EVOKED_SHARE)


def _searches(statistics: Statistics, background: Background) -> list[Process]:
    patterns = guess_patterns(background)
    return [Process(background, statistics.times, power * patterns, _WIDTH) for power in _FAINT]


def _expectation(statistics: Statistics, ours: Background) -> Expectation | None:
    """Return what the priors suggest, or nothing if they show no response."""
    if statistics.own.all():
        return None
    theirs, times = Background(statistics.prior_lags), statistics.times
    observations = _responsive_priors(statistics, theirs)
    if not observations:
        return None
    patterns = _POWER * guess_patterns(theirs, statistics.positions)
    white = np.array([Process(theirs, times, patterns, _WIDTH).learn(*seen) for seen in observations])
    moved = (ours.whiten(theirs.colour(white)) + _transfer(white, theirs, ours)) / 2
    population, each = moved[0], moved[1:]
    slope = ours.whiten(_slope(ours.colour(population), times))
    leanings = _SOURCE_SPREAD / np.sqrt(len(each)) * (each - population)
    directions = np.array([_GAIN_SPREAD * population, _LATENCY_SPREAD * slope, *leanings])
    return Expectation(_GAIN * population, directions, each)


def _responsive_priors(statistics: Statistics, theirs: Background) -> list[tuple[np.ndarray, float]]:
    """Return the white response and precision of the priors that have one: together, then of each."""
    searches = _searches(statistics, theirs)

    def observe(sources: Sequence[int]) -> tuple[np.ndarray, float]:
        response, precision = statistics.pooled(sources)
        return theirs.whiten(response), precision

    def evidence(seen: tuple[np.ndarray, float]) -> float:
        return max(search.log_evidence(*seen) for search in searches)

    priors = [source for source, own in enumerate(statistics.own) if not own]
    sources = [source for source in priors if evidence(observe([source])) > _EMPTY]
    if not sources:
        return []
    observations = [observe(sources), *(observe([source]) for source in sources)]
    return observations if max(map(evidence, observations)) > _CONVINCING else []


def _slope(response: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.gradient(response, times, axis=0) if len(times) > 1 else np.zeros_like(response)


def _transfer(responses: np.ndarray, theirs: Background, ours: Background) -> np.ndarray:
    """Return the responses that call for the same weights in our background as `responses` do in theirs.

    A response that is carried over unchanged lets a small mismatch dominate the score, if it lies in a
    direction where our background happens to be quiet.
    """
    weights = theirs.temporal.T @ theirs.solve(responses) @ theirs.spatial
    return ours.apply(np.linalg.solve(ours.temporal.T, weights) @ np.linalg.inv(ours.spatial))
