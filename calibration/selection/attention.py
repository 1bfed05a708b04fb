"""Whether somebody is attending, judged over all selections so far."""

import numpy as np

from calibration.selection.evidence import N_EFFECTS

_AT_FIRST = 0.9
# The chances of attending and of being away: after a selection that was attended, and after one that was not.
_NEXT = np.array([[0.95, 0.05], [0.1, 0.9]])
_DRIFT = 0.1  # The chance that the size of the response is drawn afresh from one selection to the next.


class Attention:
    """A hidden Markov chain over attending or not, and over the size of the person's response.

    One selection cannot tell a response that is weaker than the calibration showed from none at all. Both
    last, however, so a run of selections can. It is not for deciding, whose guarantee rests on a fixed prior.

    Attributes
    ----------
    attended
        The probability that the latest selection was attended.
    """

    def __init__(self) -> None:
        self.attended = _AT_FIRST
        self._states = np.outer([_AT_FIRST, 1 - _AT_FIRST], np.ones(N_EFFECTS) / N_EFFECTS)

    @property
    def nothing(self) -> float:
        """The probability that nobody attends to the next selection."""
        return float(self._states[1].sum())

    def add(self, log_ratios: np.ndarray, prior: np.ndarray) -> np.ndarray:
        """Take in a selection, and return each item's log likelihood ratio at the sizes that were expected.

        `log_ratios` are those at each of the evidence's `effects`, (n_effects, n_items).
        """
        with np.errstate(divide="ignore"):
            odds = np.log(self._states)
            expected = np.logaddexp.reduce(odds[0, :, None] + log_ratios) - np.logaddexp.reduce(odds[0])
            odds[0] += np.logaddexp.reduce(np.log(prior) + log_ratios, axis=1)
        states = np.exp(odds - np.logaddexp.reduce(odds, axis=None))
        self.attended = float(states[0].sum())
        states = _NEXT.T @ states
        self._states = (1 - _DRIFT) * states + _DRIFT * states.mean(axis=1, keepdims=True)
        return np.asarray(expected)
