"""Stepwise LDA, with the settings of Krusienski et al. (2006)."""

from dataclasses import dataclass

import numpy as np

from calibration.checks import require
from calibration.detectors.feature_options import MAX_COUNT, is_between, is_count
from calibration.detectors.linear import LinearDiscriminant
from calibration.discriminants.regression import fisher_targets, stepwise_selection, unit_columns


@dataclass(kw_only=True, eq=False, repr=False)
class StepwiseLDA(LinearDiscriminant):
    """LDA on the features that forward and backward F tests keep.

    Parameters
    ----------
    p_enter, p_remove
        A feature enters with a p under the first, and leaves with one over the second.
    max_features
        The most features to keep.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    D. J. Krusienski, E. W. Sellers, D. J. McFarland, T. M. Vaughan and J. R. Wolpaw, "Toward enhanced P300
    speller performance", Journal of Neuroscience Methods 167:15-21, 2008.
    """

    p_enter: float = 0.1
    p_remove: float = 0.15
    max_features: int = 60

    def _check_parameters(self) -> None:
        super()._check_parameters()
        require(is_between(self.p_enter, 0, 1), "p_enter", self.p_enter, "a probability above 0")
        valid = is_between(self.p_remove, 0, 1) and self.p_remove >= self.p_enter
        require(valid, "p_remove", self.p_remove, "a probability of at least p_enter")
        require(
            is_count(self.max_features),
            "max_features",
            self.max_features,
            f"a whole number from 1 to {MAX_COUNT:,}",
        )

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        (columns, factors), targets = unit_columns(features), fisher_targets(y)
        chosen = stepwise_selection(columns, targets, self.p_enter, self.p_remove, self.max_features)
        weights = np.zeros(len(factors))
        weights[chosen] = np.linalg.lstsq(columns[:, chosen], targets, rcond=None)[0]
        return weights * factors
