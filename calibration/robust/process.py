"""A response seen through noise, as a Gaussian process over time and channels.

In white coordinates the observed mean difference is the response plus noise ``S / precision``, and::

    response = mean + sum(a[j] * directions[j]) + b,    a ~ N(0, I),    b ~ N(0, Kt (x) Ks)

Kt is a smooth kernel under an envelope, and Ks holds the spatial patterns. Rounds of expectation and
maximisation learn both from a vague first guess, and stop early so as to stay near it. The rounds take
S for the identity, which makes everything diagonal; the final estimate uses S itself.
"""

from dataclasses import dataclass

import numpy as np

from calibration.robust.background import Background, conjugate_gradients
from calibration.robust.patterns import blend

_ROUNDS = 5
_ROUNDS_PER_CHANNEL = 0.08
_HALF_HELD = 80  # The number of channels at which each round goes half the way back to the first Ks.
_ENVELOPE_WIDTH = 0.04  # Seconds.
_BORROWED = 0.4  # The share of Kt and Ks that is taken from other people's responses.


def gaussian_kernel(points: np.ndarray, width: float) -> np.ndarray:
    """Return ``exp(-(a - b)**2 / (2 * width**2))`` for each pair of points."""
    return np.exp(-0.5 * np.square((points[:, None] - points) / width))


def smoother(points: np.ndarray, width: float) -> np.ndarray:
    """Return the matrix of a Gaussian moving average."""
    kernel = gaussian_kernel(points, width)
    return kernel / kernel.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Expectation:
    """What other recordings suggest, in white coordinates.

    Attributes
    ----------
    mean : (n_bins, n_channels)
    directions : (n, n_bins, n_channels)
        Likely departures from `mean`, each one deviation long.
    examples : (m, n_bins, n_channels)
        Responses whose waveforms and patterns are likely to recur, in another mixture.
    """

    mean: np.ndarray
    directions: np.ndarray
    examples: np.ndarray


class Process:
    """One hypothesis about a response.

    Parameters
    ----------
    background, times
        The noise, and the middle of each bin in seconds.
    patterns : (n_channels, n_channels)
        The first guess at Ks. Its size is the power of ``b``, as a share of the background's.
    width
        Of the temporal kernel at 0.3 s, in seconds. It is narrower before, as early components are.
    expected
        What other recordings suggest. Without it the response is ``b`` alone.
    """

    def __init__(
        self,
        background: Background,
        times: np.ndarray,
        patterns: np.ndarray,
        width: float,
        expected: Expectation | None = None,
    ) -> None:
        self._background, self._times, self._expected = background, times, expected
        warped = 0.7 * np.sign(times) * np.log1p(np.abs(times) / 0.4)
        self._kernel = gaussian_kernel(warped, width) + 1e-4 * np.eye(len(times))
        self._set_envelope(_first_envelope(times))
        if expected:
            examples = expected.examples.reshape(-1, len(patterns))
            patterns = blend(patterns, examples.T @ examples, _BORROWED)
        self._first_spatial, self._spatial = patterns, _eigen(patterns)

    def log_evidence(self, observed: np.ndarray, precision: float) -> float:
        """Return the log likelihood of `observed`, over its likelihood if there were no response."""
        centre, gain = self._centre(observed, precision)
        ratio = precision * self._powers()
        misfit = precision * np.square(self._rotate(observed - centre)) / (1 + ratio)
        return 0.5 * float((precision * observed**2 - misfit - np.log1p(ratio)).sum() - gain)

    def learn(self, observed: np.ndarray, precision: float) -> np.ndarray:
        """Move Ks and Kt's envelope towards those that make `observed` likely. Return the posterior mean."""
        n_channels = min(observed.shape[1], _HALF_HELD)
        held = n_channels / (n_channels + _HALF_HELD)
        for _ in range(_ROUNDS + int(_ROUNDS_PER_CHANNEL * n_channels)):
            (temporal_powers, waves), (_, patterns) = self._temporal, self._spatial
            variance = 1 / (precision + 1 / self._powers())
            mean = precision * variance * self._rotate(observed - self._centre(observed, precision)[0])
            moment = (mean.T / temporal_powers) @ mean + np.diag((1 / temporal_powers) @ variance)
            self._spatial = _eigen(
                blend(patterns @ moment @ patterns.T / len(mean), self._first_spatial, held)
            )
            waves = np.linalg.solve(self._background.temporal, waves)
            power = np.square(waves @ mean).sum(axis=1) + np.square(waves) @ variance.sum(axis=1)
            self._set_envelope(smoother(self._times, _ENVELOPE_WIDTH) @ power)
        return self.posterior_mean(observed, precision)

    def rough_mean(self, observed: np.ndarray, precision: float) -> np.ndarray:
        """Return the posterior mean of ``b`` alone, with S taken for the identity."""
        ratio = precision * self._powers()
        return self._scale(observed, ratio / (1 + ratio))

    def posterior_mean(self, observed: np.ndarray, precision: float) -> np.ndarray:
        """Return ``centre + K (K + S / precision)^-1 (observed - centre)``, (n_bins, n_channels)."""
        centre, _ = self._centre(observed, precision)
        ratio = precision * self._powers()
        dual = conjugate_gradients(
            lambda x: self._scale(x, ratio) + self._background.apply(x),
            lambda x: self._scale(x, 1 / (1 + ratio)),
            (observed - centre)[None],
        )
        return centre + self._scale(dual[0], ratio)

    def _centre(self, observed: np.ndarray, precision: float) -> tuple[np.ndarray, float]:
        """Return the mean moved by the most likely ``a``, and what the move adds to the deviance."""
        if not self._expected:
            return np.zeros_like(observed), 0.0
        mean, directions = self._expected.mean, self._expected.directions
        root = np.sqrt(precision / (1 + precision * self._powers()))
        design = (self._rotate(directions) * root).reshape(len(directions), -1)
        information = np.eye(len(design)) + design @ design.T
        a = np.linalg.solve(information, design @ (self._rotate(observed - mean) * root).ravel())
        return mean + np.tensordot(a, directions, 1), a @ a + np.linalg.slogdet(information)[1]

    def _set_envelope(self, power: np.ndarray) -> None:
        shaped = self._background.temporal * np.sqrt(power / power.mean())
        temporal = shaped @ self._kernel @ shaped.T
        if self._expected:
            examples = np.hstack(list(self._expected.examples))
            temporal = blend(temporal, examples @ examples.T, _BORROWED)
        self._temporal = _eigen(temporal)

    def _powers(self) -> np.ndarray:
        return np.outer(self._temporal[0], self._spatial[0])

    def _rotate(self, x: np.ndarray) -> np.ndarray:
        return self._temporal[1].T @ x @ self._spatial[1]

    def _scale(self, x: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return self._temporal[1] @ (self._rotate(x) * factors) @ self._spatial[1].T


def _first_envelope(times: np.ndarray) -> np.ndarray:
    """Return a broad rise around 0.3 s. Little reaches the cortex in the first tenth of a second."""
    onset = 0.6 + 0.4 * np.tanh((times - 0.1) / 0.06)
    return onset * (0.1 + np.exp(-0.5 * np.square((times - 0.3) / 0.2)))


def _eigen(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eigh(covariance)
    return np.maximum(values, 1e-12 * values[-1]), vectors
