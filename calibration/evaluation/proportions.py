"""The interval of a proportion. It imports nothing, so a scoring service can use it."""

from math import sqrt

_Z = 1.959964


def wilson_interval(rate: float, n_trials: float) -> tuple[float, float]:
    """Return the 95% score interval of Wilson (1927) for a `rate` seen in `n_trials` independent trials."""
    pull = _Z**2 / n_trials
    centre, reach = rate + pull / 2, sqrt(pull * rate * (1 - rate) + pull**2 / 4)
    return max(0.0, float((centre - reach) / (1 + pull))), min(1.0, float((centre + reach) / (1 + pull)))
