"""A linear mixed model with a stationary, heavy-tailed background and a random response."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from calibration.detectors.base import Detector
from calibration.features.binning import bin_edges, bin_means
from calibration.features.toeplitz import block_toeplitz, lag_covariances
from calibration.forms.robust import Robust


def _whitener(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    return vectors / np.sqrt(values + 0.02 * values.mean() + 1e-12)


@dataclass(kw_only=True, eq=False, repr=False)
class RobustLMM(Detector):
    """The default detector."""

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.edges_ = bin_edges(X.shape[2], self.sfreq)
        scale = 1.4826 * np.median(np.abs(bin_means(X, self.edges_)), axis=(0, 1))
        self.gain_ = np.divide(0.25, scale, out=np.zeros_like(scale), where=scale > 0)
        z, trust = self._clip(X), np.ones(len(y))
        for _ in range(3):
            means = np.array([np.average(z[y == k], axis=0, weights=trust[y == k]) for k in (0, 1)])
            r = z - means[y]
            self.spatial_ = _whitener(np.einsum("n,ntc,ntd->cd", trust, r, r, optimize=True))
            s = r @ self.spatial_
            self.temporal_ = _whitener(np.einsum("n,ntc,nuc->tu", trust, s, s, optimize=True)).T
            q = np.square(self.temporal_ @ s).sum(axis=(1, 2)) + 1e-30
            self.spatial_ /= np.sqrt(np.median(q))
            trust = 2 / (1 + q / np.median(q))
        S = block_toeplitz(lag_covariances(r, trust))
        S = 0.98 * S + np.diag(0.02 * np.diag(S) + 1e-9)
        d, t = means[1] - means[0], np.arange(z.shape[1])
        smooth = np.exp(-0.5 * (t[:, None] - t) ** 2)
        envelope = np.sqrt(smooth @ np.square(d).sum(axis=1) + 1e-30)
        Kt = envelope[:, None] * smooth * envelope / np.mean(envelope**2)
        K = np.kron(Kt, d.T @ d / len(d))
        response = K @ solve(K + S * (1 / np.bincount(y)).sum(), d.ravel(), assume_a="pos")
        self.weights_ = solve(S, response, assume_a="pos").reshape(d.shape)
        self.centre_, self.bias_ = means[0], -0.5 * float(self.weights_.ravel() @ response)

    def _clip(self, X: np.ndarray) -> np.ndarray:
        u = bin_means(X, self.edges_) * self.gain_
        return u / np.sqrt(1 + u * u)

    def _score(self, X: np.ndarray) -> np.ndarray:
        z = self._clip(X) - self.centre_
        q = np.square(self.temporal_ @ z @ self.spatial_).sum(axis=(1, 2))
        return ((z * self.weights_).sum(axis=(1, 2)) + self.bias_) * 2 / (1 + q)

    def _compile(self) -> Robust:
        return Robust(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            edges=self.edges_,
            gain=self.gain_,
            centre=self.centre_,
            temporal=self.temporal_,
            spatial=self.spatial_,
            weights=self.weights_,
            bias=np.array(self.bias_),
        )
