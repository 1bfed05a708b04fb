"""The support vector machine with a Gaussian kernel that Huang et al. compare with."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVC

from calibration.checks import require
from calibration.detectors.feature_options import FeatureOptions, is_between, require_folds
from calibration.evaluation.tuning import best_candidate
from calibration.forms.rbf import RBF

_WIDTHS = (4.0, 1.0, 16.0)
_COSTS = (10.0, 1.0, 100.0)


@dataclass(kw_only=True, eq=False, repr=False)
class SVM(FeatureOptions):
    """A Gaussian-kernel SVM, in which both classes weigh the same.

    Parameters
    ----------
    width
        The kernel is ``exp(-d / width)``, where d is the squared distance over its mean in training.
        By default, the best of 1, 4 and 16 by cross-validation.
    cost
        The SVM's C. By default, the best of 1, 10 and 100 by cross-validation.
    n_folds
        The number of blocks of time in that cross-validation.

    Attributes
    ----------
    width_, cost_
        The values used.

    References
    ----------
    A baseline in: Y. Huang, D. Erdogmus, M. Pavel and S. Mathan, "Mixed effects models for EEG evoked
    response detection", IEEE Workshop on Machine Learning for Signal Processing, 2008.
    """

    width: float | None = None
    cost: float | None = None
    n_folds: int = 5

    _most_seconds = 100  # Beyond this, its kernels of all pairs of epochs also take gigabytes.

    def _check_parameters(self) -> None:
        super()._check_parameters()
        for name, value in (("width", self.width), ("cost", self.cost)):
            require(value is None or is_between(value, 1e-6, 1e6), name, value, "1e-6 to 1e6, or None")
        require_folds(self.n_folds)

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        """Count a kernel for every pair of epochs, and the search's nine machines in each fold."""
        searches = not (self.width and self.cost)
        return n_epochs**2 * (3e-7 * max(self.n_folds, 5) if searches else 7e-7)

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        features, labels = self._fit_features(X, y)
        distances = euclidean_distances(features, squared=True)
        typical = distances.mean() or 1.0
        self.width_, self.cost_ = self._choose(distances / typical, labels)
        self.gamma_ = 1 / (self.width_ * typical)
        machine = _machine(self.cost_).fit(np.exp(-self.gamma_ * distances), labels)
        self.support_vectors_ = features[machine.support_]
        self.dual_coef_, self.intercept_ = machine.dual_coef_[0], machine.intercept_[0]

    def _choose(self, distances: np.ndarray, y: np.ndarray) -> tuple[float, float]:
        widths, costs = (self.width,) if self.width else _WIDTHS, (self.cost,) if self.cost else _COSTS

        def scores(train: np.ndarray, test: np.ndarray) -> Iterator[np.ndarray]:
            for width in widths:
                similarity = np.exp(-distances[:, train] / width)
                for cost in costs:
                    yield _machine(cost).fit(similarity[train], y[train]).decision_function(similarity[test])

        grid = list(product(widths, costs))
        return grid[(len(grid) > 1 and best_candidate(y, self.n_folds, scores)) or 0]

    def _score(self, X: np.ndarray) -> np.ndarray:
        distances = euclidean_distances(self.map_(X), self.support_vectors_, squared=True)
        return np.exp(-self.gamma_ * distances) @ self.dual_coef_ + self.intercept_

    def _compile(self) -> RBF:
        return RBF(
            **self.map_.form_fields(),
            centres=self.support_vectors_.reshape(-1, *self.map_.shape),
            weights=self.dual_coef_,
            gamma=np.array(self.gamma_),
            bias=np.array(self.intercept_),
        )


def _machine(cost: float) -> SVC:
    return SVC(C=cost, kernel="precomputed", class_weight="balanced")
