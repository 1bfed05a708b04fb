"""The response as a random effect: a Gaussian process over sources, time and channels.

Each source's mean difference is its true response plus noise ``S * (1/n0 + 1/n1)``. The true responses
are jointly N(0, R (x) Kt (x) Ks). R says how alike the sources are, Kt is a smooth kernel under an
envelope, and Ks holds the spatial patterns. All three are learned by rounds of expectation and
maximisation that start from a vague guess, and stop early so as to stay near it.
"""

import numpy as np

from calibration.robust.background import Background, conjugate_gradients

_ROUNDS = 5
_WIDTHS = (0.022, 0.032, 0.048)  # Of the temporal kernel, in seconds, 0.3 s after the stimulus.
_ENVELOPE_WIDTH = 0.04
_POWER = 0.025  # The response's expected power, as a share of the background's.
_KINSHIP = 0.6  # The expected correlation of two sources.
_KINSHIP_WEIGHT = 4.0
_CM = 0.5
_INNER = 5
_R1 = 0
_KP = 1
_CP = 0


def gaussian_kernel(points: np.ndarray, width: float) -> np.ndarray:
    """Return ``exp(-(a - b)**2 / (2 * width**2))`` for each pair of points."""
    return np.exp(-0.5 * np.square((points[:, None] - points) / width))


def smoother(points: np.ndarray, width: float) -> np.ndarray:
    """Return the matrix of a Gaussian moving average."""
    kernel = gaussian_kernel(points, width)
    return kernel / kernel.sum(axis=1, keepdims=True)


def _eigen(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eigh(covariance)
    return np.maximum(values, 1e-12 * values[-1]), vectors


class _Process:
    """The prior for one kernel width, in white coordinates, where its rounds take S for the identity."""

    def __init__(self, observed, precision, background, times, width):
        self.observed, self.root, self.background = observed, np.sqrt(precision), background
        self.times = times
        warped = 0.7 * np.sign(times) * np.log1p(np.abs(times) / 0.4)
        self.kernel = gaussian_kernel(warped, width) + 1e-4 * np.eye(len(times))
        self.guess = _KINSHIP + (1 - _KINSHIP) * np.eye(len(observed))
        self.set_sources(self.guess)
        self.set_envelope(0.1 + np.exp(-0.5 * np.square((times - 0.3) / 0.2)))
        v, U = _eigen(background.channel_covariance)
        K = U * v**_KP @ U.T
        K /= np.diag(K).mean()
        spatial = background.spatial
        self.spatial = _eigen(_POWER * (8 / len(K)) ** _CP * spatial @ (K + _CM) @ spatial)

    def set_sources(self, covariance):
        self.sources = _eigen(self.root[:, None] * covariance * self.root)
        self.rotated = np.tensordot(self.sources[1].T * self.root, self.observed, 1)

    def set_envelope(self, power):
        shaped = self.background.temporal * np.sqrt(power / power.mean())
        self.temporal = _eigen(shaped @ self.kernel @ shaped.T)

    def posterior(self):
        power = self.sources[0][:, None, None] * np.outer(self.temporal[0], self.spatial[0])
        share = power / (1 + power)
        return share * (self.temporal[1].T @ self.rotated @ self.spatial[1]), share

    def learn_sources(self):
        mean, share = self.posterior()
        power = np.outer(self.temporal[0], self.spatial[0])
        weight = share[-1] ** 2
        scaled = (mean * np.sqrt(weight / power)).reshape(len(mean), -1)
        moment = scaled @ scaled.T + np.diag((share * weight / power).sum(axis=(1, 2)))
        basis = self.sources[1] / self.root[:, None]
        self.set_sources(
            (basis @ moment @ basis.T + _KINSHIP_WEIGHT * self.guess) / (weight.sum() + _KINSHIP_WEIGHT)
        )

    def learn_shape(self):
        mean, share = self.posterior()
        (lr, _), (lt, Ut), (_, Us) = self.sources, self.temporal, self.spatial
        g = lr / lr.sum()
        weight = np.outer(g / lr, 1 / lt)[:, :, None] / len(lt)
        rows = (mean * np.sqrt(weight)).reshape(-1, mean.shape[2])
        self.spatial = _eigen(Us @ (rows.T @ rows + np.diag((share * weight).sum(axis=(0, 1)))) @ Us.T)
        basis = np.linalg.solve(self.background.temporal, Ut)
        power = np.square(basis @ mean).sum(axis=(0, 2)) + np.square(basis) @ share.sum(axis=(0, 2))
        self.set_envelope(smoother(self.times, _ENVELOPE_WIDTH) @ power)

    def log_evidence(self):
        mean, share = self.posterior()
        return 0.5 * (mean**2 / share + np.log1p(-share)).sum()

    def response(self):
        (lr, Ur), (lt, Ut), (ls, Us) = self.sources, self.temporal, self.spatial
        power = lr[:, None, None] * np.outer(lt, ls)

        def scaled(x, by):
            return Ut @ (Ut.T @ x @ Us * by) @ Us.T

        dual = conjugate_gradients(
            lambda x: scaled(x, power) + self.background.apply(x),
            lambda x: scaled(x, 1 / (1 + power)),
            self.rotated,
        )
        return np.tensordot(Ur[0] / self.root[0], scaled(dual, power), 1)


def posterior_response(responses, precision, background, times):
    from scipy.special import softmax

    ps = [_Process(background.whiten(responses), precision, background, times, w) for w in _WIDTHS]
    for p in ps:
        for _ in range(_ROUNDS):
            for _ in range(_INNER if len(responses) > 1 else _R1):
                p.learn_sources()
            p.learn_shape()
    white = np.tensordot(softmax([0.5 * p.log_evidence() for p in ps]), [p.response() for p in ps], 1)
    return np.linalg.solve(background.temporal, white) @ np.linalg.inv(background.spatial)
