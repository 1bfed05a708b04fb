"""The sparse discriminants of Zhang, Zhou, Jin, Zhao, Wang and Cichocki (2014)."""

from dataclasses import dataclass

import numpy as np

from calibration.checks import require
from calibration.detectors.feature_options import is_between, require_folds
from calibration.detectors.linear import LinearDiscriminant
from calibration.discriminants.lasso import aggregate, lasso_solutions
from calibration.discriminants.regression import fisher_targets, unit_columns
from calibration.evaluation.tuning import best_candidate

# The penalties tried, as shares of the least one that leaves no feature.
_SHARES = np.geomspace(0.9, 0.02, 25)


@dataclass(kw_only=True, eq=False, repr=False)
class ASLDA(LinearDiscriminant):
    """The sum of sparse LDAs over a run of penalties, which needs no cross-validation.

    Parameters
    ----------
    first_penalty, penalty_step
        Where the run starts, and its step, for features of unit norm.
    auc_tolerance
        The run ends when the training AUC has dropped by this much.

    Attributes
    ----------
    n_members_
        How many discriminants were summed.
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    Y. Zhang, G. Zhou, J. Jin, Q. Zhao, X. Wang and A. Cichocki, "Aggregation of sparse linear discriminant
    analyses for event-related potential classification in brain-computer interface".
    """

    first_penalty: float = 0.005
    penalty_step: float = 0.005
    auc_tolerance: float = 0.05

    def _check_parameters(self) -> None:
        super()._check_parameters()
        require(is_between(self.first_penalty, 0), "first_penalty", self.first_penalty, "above 0, up to 1e6")
        require(
            is_between(self.penalty_step, 1e-5), "penalty_step", self.penalty_step, "above 1e-5, up to 1e6"
        )
        require(is_between(self.auc_tolerance, 0, 1), "auc_tolerance", self.auc_tolerance, "above 0, up to 1")

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        """Count the knots of the path, and the ranking of the scores at each penalty."""
        n_features = self._n_features(n_channels, n_times)
        return 5e-9 * n_features * min(n_epochs, n_features) ** 2 + 5e-8 * n_epochs**1.5 / self.penalty_step

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        columns, factors = unit_columns(features)
        weights, self.n_members_ = aggregate(
            columns, fisher_targets(y), self.first_penalty, self.penalty_step, self.auc_tolerance
        )
        return weights * factors


@dataclass(kw_only=True, eq=False, repr=False)
class SparseLDA(LinearDiscriminant):
    """LDA as a lasso regression, whose penalty is chosen by cross-validation.

    Parameters
    ----------
    n_folds
        The number of blocks of time in the cross-validation.

    Attributes
    ----------
    penalty_share_
        The penalty chosen, as a share of the least one that leaves no feature.
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    Y. Zhang, G. Zhou, J. Jin, Q. Zhao, X. Wang and A. Cichocki, "Aggregation of sparse linear discriminant
    analyses for event-related potential classification in brain-computer interface".
    """

    n_folds: int = 5

    def _check_parameters(self) -> None:
        super()._check_parameters()
        require_folds(self.n_folds)

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        best = best_candidate(
            y, self.n_folds, lambda train, test: _solve(features[train], y[train], _SHARES) @ features[test].T
        )
        self.penalty_share_ = float(_SHARES[len(_SHARES) // 2 if best is None else best])
        return _solve(features, y, np.array([self.penalty_share_]))[0]


def _solve(features: np.ndarray, y: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the weights, (n_shares, n_features), at each share of the largest useful penalty."""
    (columns, factors), targets = unit_columns(features), fisher_targets(y)
    penalties = shares * (np.abs(targets @ columns).max() or 1.0)
    return lasso_solutions(columns, targets, penalties) * factors
