"""xDAWN covariances in the tangent space, with logistic regression (Barachant and Congedo, 2014)."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from calibration.checks import require
from calibration.detectors.base import Detector
from calibration.detectors.feature_options import is_between, is_count, require_bin_width
from calibration.detectors.parameters import require_number
from calibration.features.binning import bin_edges, bin_means
from calibration.features.riemann import mean_whitener, oas_covariances, tangent_matrices
from calibration.features.spatial import contrast_filters
from calibration.forms.tangent import MAX_SIGNALS, Tangent

_MAX_FILTERS = MAX_SIGNALS // 4


@dataclass(kw_only=True, eq=False, repr=False)
class XdawnRiemann(Detector):
    """A linear classifier of the covariance between the filtered epoch and each class's mean response.

    Parameters
    ----------
    n_filters
        xDAWN filters for each class. At most half as many as there are channels are used.
    cost
        The logistic regression's C: the inverse of its penalty.
    bin_width
        The epoch is first averaged into bins of this many seconds.
    ridge
        Keeps the filters off a dense cap's faintest directions, in which a class's mean is all noise.
        The mean variance, times this, times channels per epoch, is added to each channel. 0 adds nothing.
        OAS shrinkage cannot do this, since it counts the samples of filtered EEG as independent.

    Attributes
    ----------
    coef_, intercept_
        The weights in the tangent space, and the offset.

    References
    ----------
    B. Rivet, A. Souloumiac, V. Attina and G. Gibert, "xDAWN algorithm to enhance evoked potentials:
    application to brain computer interface", IEEE Transactions on Biomedical Engineering 56:2035-2043, 2009.
    """

    n_filters: int = 4
    cost: float = 1.0
    bin_width: float = 1 / 64
    ridge: float = 0.3

    def _check_parameters(self) -> None:
        valid = is_count(self.n_filters) and self.n_filters <= _MAX_FILTERS
        require(valid, "n_filters", self.n_filters, f"a whole number from 1 to {_MAX_FILTERS}")
        require(is_between(self.cost, 1e-6, 1e6), "cost", self.cost, "1e-6 to 1e6")
        require_bin_width(self.bin_width)
        require_number(self, "ridge", 0, 1000)

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.edges_ = bin_edges(self.n_times_, self.sfreq, self.bin_width)
        binned = bin_means(X, self.edges_).swapaxes(1, 2)
        count = min(self.n_filters, max(1, self.n_channels_ // 2))
        self.filters_, self.prototypes_ = _xdawn(binned, y, count, self.ridge * self.n_channels_ / len(y))
        covariances = self._covariances(binned)
        self.whitener_ = mean_whitener(covariances)
        # Whole matrices have the norm of the usual half-vectors, so the penalty is the same.
        tangents = tangent_matrices(covariances, self.whitener_).reshape(len(y), -1)
        regression = LogisticRegression(C=self.cost, tol=1e-6, max_iter=10_000).fit(tangents, y)
        self.coef_, self.intercept_ = regression.coef_.reshape(self.whitener_.shape), regression.intercept_[0]

    def _covariances(self, binned: np.ndarray) -> np.ndarray:
        filtered = self.filters_ @ binned
        return oas_covariances(
            np.concatenate([np.broadcast_to(self.prototypes_, filtered.shape), filtered], 1)
        )

    def _score(self, X: np.ndarray) -> np.ndarray:
        covariances = self._covariances(bin_means(X, self.edges_).swapaxes(1, 2))
        return (
            np.sum(tangent_matrices(covariances, self.whitener_) * self.coef_, axis=(1, 2)) + self.intercept_
        )

    def _compile(self) -> Tangent:
        return Tangent(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            starts=self.edges_[:-1],
            spatial=self.filters_,
            prototypes=self.prototypes_,
            whitener=self.whitener_,
            weights=self.coef_,
            bias=np.array(self.intercept_),
        )


def _xdawn(binned: np.ndarray, y: np.ndarray, count: int, ridge: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each class's `count` filters, (2 count, n_channels), and its mean response through them."""
    total = oas_covariances(binned.swapaxes(0, 1).reshape(binned.shape[1], -1))
    deviation = np.sqrt(np.trace(total) / len(total))
    total += ridge * deviation**2 * np.eye(len(total))
    filters, prototypes = [], []
    for label in (0, 1):
        response = binned[y == label].mean(axis=0)
        best = contrast_filters(oas_covariances(response), total)[0][:count]
        lengths = deviation * np.linalg.norm(best, axis=1, keepdims=True)
        filters.append(best / np.where(lengths > 0, lengths, 1))
        prototypes.append(filters[-1] @ response)
    return np.concatenate(filters), np.concatenate(prototypes)
