"""Linear discriminant analysis, plain and with a shrunken covariance."""

from dataclasses import dataclass

import numpy as np

from calibration.checks import require
from calibration.detectors.feature_options import is_between
from calibration.detectors.linear import LinearDiscriminant
from calibration.discriminants.gaussian import lda_weights


@dataclass(kw_only=True, eq=False, repr=False)
class LDA(LinearDiscriminant):
    """Fisher's discriminant, on the pooled sample covariance. It needs many more epochs than features.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    B. Blankertz, S. Lemm, M. Treder, S. Haufe and K.-R. Müller, "Single-trial analysis and classification of
    ERP components: a tutorial", NeuroImage 56:814-825, 2011.
    """

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        return lda_weights(features, y)


@dataclass(kw_only=True, eq=False, repr=False)
class ShrinkageLDA(LinearDiscriminant):
    """LDA with the covariance shrunk towards a multiple of the identity.

    Parameters
    ----------
    shrinkage
        The identity's share, up to 1. By default, Ledoit and Wolf's estimate.

    Attributes
    ----------
    coef_, intercept_
        The weights on the features, and the offset.

    References
    ----------
    B. Blankertz, S. Lemm, M. Treder, S. Haufe and K.-R. Müller, "Single-trial analysis and classification of
    ERP components: a tutorial", NeuroImage 56:814-825, 2011.
    """

    shrinkage: float | None = None

    def _check_parameters(self) -> None:
        super()._check_parameters()
        valid = self.shrinkage is None or (is_between(self.shrinkage, -1, 1) and self.shrinkage >= 0)
        require(valid, "shrinkage", self.shrinkage, "a share from 0 to 1, or None")

    def _direction(self, features: np.ndarray, y: np.ndarray) -> np.ndarray:
        return lda_weights(features, y, self.shrinkage)
