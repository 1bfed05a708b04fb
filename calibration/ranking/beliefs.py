"""Each item's odds of being a target, when the distribution of the scores is known."""

import numpy as np
from scipy.special import expit, logit

from calibration.ranking.series import Response, Series

_MOST_SWEEPS = 50
_SETTLED = 2e-3  # The largest change of any probability in a sweep.
_DAMPING = 0.3
_NEGLIGIBLE = 1e-3  # Of log odds.
_STRONGEST = 30.0


def log_odds(
    series: Series,
    scores: np.ndarray,
    response: Response,
    guess: np.ndarray | None,
    sweeps: int = _MOST_SWEEPS,
) -> np.ndarray:
    """Return the posterior log odds of each item. A `guess` at them says which flashes are tired.

    The log likelihood ratio of a set of targets is ``(a y'z - a^2 y'Ry / 2) / noise``, which needs no inverse
    of `R`. It has a term for each item, and one for each pair of items that were shown close together.
    Belief propagation sums over all sets at a cost that grows only with the number of flashes.

    Fatigue acts only forwards: a weak response is not taken as a sign of a target before it. Evidence of
    that kind feeds on itself, and on real scores it ends with every item a tired target.
    """
    a, z, counts = response.effect, scores - response.mean, series.totals()
    precision = 1 / (response.noise + response.salience * counts)
    if guess is None:
        guess = logit(response.share) + precision * a * (series.totals(z) - a * counts / 2)
    sizes = 1 - response.fatigue * series.tiredness(expit(guess)[series.items])
    alone = logit(response.share) + precision * a * series.totals(sizes * (z - a * sizes / 2))
    one, other, joint = _pair_terms(series, sizes, response)
    alone += precision * np.bincount(one[one == other], joint[one == other], series.n_items)

    # Row 0 holds the messages to `one`, and row 1 those to `other`.
    onto = np.array([one, other])[:, one != other]
    gains = np.expm1(np.clip(precision[onto] * joint[one != other], -_STRONGEST, _STRONGEST))
    messages, odds = np.zeros(onto.shape), alone
    for sweep in range(sweeps):
        fresh = np.log1p(gains * expit(odds[onto] - messages)[::-1])
        messages += (1 - _DAMPING if sweep else 1) * (fresh - messages)
        before, odds = odds, alone + np.bincount(onto.ravel(), messages.ravel(), series.n_items)
        if np.abs(expit(odds) - expit(before)).max() < _SETTLED:
            break
    return odds


def _pair_terms(series: Series, sizes: np.ndarray, response: Response) -> tuple[np.ndarray, ...]:
    """Return pairs of items, each once, and what both being targets adds to the log likelihood ratio."""
    first, second = series.first, series.second
    joint = -(response.effect**2) * response.correlations[series.lags] * sizes[first] * sizes[second]
    kept = np.flatnonzero(np.abs(joint) > _NEGLIGIBLE * response.noise)
    one, other = series.items[first[kept]], series.items[second[kept]]
    keys = np.minimum(one, other) * series.n_items + np.maximum(one, other)
    keys, pair = np.unique(keys, return_inverse=True)
    return *np.divmod(keys, series.n_items), np.bincount(pair, joint[kept], len(keys))
