"""The Bayesian LDA of Hoffmann, Vesin, Ebrahimi and Diserens (2008)."""

from dataclasses import dataclass

import numpy as np

from calibration.detectors.linear import LinearDiscriminant
from calibration.discriminants.regression import evidence_weights, fisher_targets


@dataclass(kw_only=True, eq=False, repr=False)
class BayesianLDA(LinearDiscriminant):
    """LDA as a ridge regression, whose penalty maximises the evidence.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    U. Hoffmann, J. M. Vesin, T. Ebrahimi and K. Diserens, "An efficient P300-based brain-computer interface
    for disabled subjects", Journal of Neuroscience Methods 167:115-125, 2008.
    """

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        return evidence_weights(features, fisher_targets(y))
