"""Principal components, and the rules for how many to keep."""

from typing import Literal, NamedTuple

import numpy as np
from sklearn.decomposition import PCA

# A share of the variance to explain, or "average": the eigenvalues above their mean.
Criterion = float | Literal["average"]

_NEGLIGIBLE = 1e-10  # of the largest variance: rounding error, not a direction in the data


class Components(NamedTuple):
    """The mean, (n_features,), unit axes, (n_features, n_components), and their falling variances."""

    mean: np.ndarray
    axes: np.ndarray
    variances: np.ndarray

    def first(self, count: int) -> "Components":
        """Return the leading components."""
        return Components(self.mean, self.axes[:, :count], self.variances[:count])

    def kept(self, criterion: Criterion) -> "Components":
        """Return the leading components that meet `criterion`."""
        return self.first(count_kept(self.variances, criterion))

    def whiten(self, features: np.ndarray) -> np.ndarray:
        """Return the coordinates of each row, in standard deviations from the mean."""
        return (features - self.mean) @ self.axes / np.sqrt(self.variances)


def principal_components(features: np.ndarray) -> Components:
    """Return the components in which the rows of `features` vary; one arbitrary axis if they do not."""
    mean, (n_rows, n_features) = features.mean(axis=0), features.shape
    if not np.ptp(features, axis=0).any():
        return Components(mean, np.eye(n_features, 1), np.ones(1))
    pca = PCA(svd_solver="covariance_eigh" if n_features < 2 * n_rows else "full").fit(features - mean)
    rank = int(np.sum(pca.explained_variance_ > _NEGLIGIBLE * pca.explained_variance_[0]))
    return Components(mean, pca.components_.T, pca.explained_variance_).first(rank)


def count_kept(variances: np.ndarray, criterion: Criterion) -> int:
    """Return how many of the falling `variances` meet `criterion`: at least one."""
    if criterion == "average":
        return max(1, int(np.sum(variances > variances.mean())))
    return min(len(variances), 1 + int(np.sum(np.cumsum(variances) < criterion * variances.sum())))
