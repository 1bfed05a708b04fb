"""How soon a person's epochs can be scored: how much of the separation lies before each time."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtr

from calibration.robust.background import Background
from calibration.robust.response import response_probability
from calibration.robust.statistics import Statistics

_AUC_LOSS = 0.01  # The most that the model may expect to lose, if it is sure that there is a response.
_LEAST_SHARE = 0.8  # Of the squared separation. An AUC near 1 hides a loss that would slow selections.
_SHORTEST = 0.1  # Seconds, both in all and after the stimulus.


def squared_separations(response: np.ndarray, background: Background) -> np.ndarray:
    """Return the squared Mahalanobis length of the response's first bin, first two bins, and so on.

    The background is taken as separable. Its Cholesky factor in time turns each bin into what the earlier
    ones do not predict, so the parts add up.
    """
    factor = np.linalg.cholesky(np.linalg.inv(background.temporal.T @ background.temporal))
    innovations = solve_triangular(factor, response @ background.spatial, lower=True)
    return np.cumsum(np.square(innovations).sum(axis=1))


def fewest_bins(statistics: Statistics, response: np.ndarray) -> int:
    """Return how many bins keep nearly all of the separation: all of them, unless a response is likely."""
    background = Background(statistics.lags)
    sure = response_probability(statistics, background)
    squared = squared_separations(response, background)
    areas = ndtr(np.sqrt(squared / 2))
    enough = (areas >= areas[-1] - sure * _AUC_LOSS) & (squared >= _LEAST_SHARE * squared[-1])
    enough &= statistics.edges[1:] / statistics.sfreq + min(statistics.tmin, 0) >= _SHORTEST
    return int(np.argmax(enough)) + 1 if sure > 0.5 and enough.any() else len(enough)
