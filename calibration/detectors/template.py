"""Correlation with the two class averages."""

from dataclasses import dataclass

import numpy as np

from calibration.detectors.base import Detector
from calibration.forms.correlation import Correlation


@dataclass(kw_only=True, eq=False, repr=False)
class Template(Detector):
    """Section 3.3 of Varnavas's thesis: the correlation with the targets' average less that with the others'.

    The threshold lies midway between the classes' mean scores, each epoch left out of its own average.

    Attributes
    ----------
    templates_
        The class averages at unit energy, (2, n_channels, n_times).

    References
    ----------
    A. S. Varnavas, "Signal processing methods for EEG data classification", PhD thesis, Imperial College
    London, 2008.
    """

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        rows = X.reshape(len(X), -1)
        sums = np.array([rows[y == label].sum(axis=0) for label in (0, 1)])
        templates, units = _unit(sums), _unit(rows)
        own = np.einsum("ij,ij->i", units, _unit(sums[y] - rows))
        other = (units @ templates.T)[np.arange(len(y)), 1 - y]
        self.threshold_ = float((own - other)[y == 1].mean() + (other - own)[y == 0].mean()) / 2
        self.templates_ = templates.reshape(2, *X.shape[1:])

    def _score(self, X: np.ndarray) -> np.ndarray:
        correlations = _unit(X.reshape(len(X), -1)) @ self.templates_.reshape(2, -1).T
        return correlations[:, 1] - correlations[:, 0] - self.threshold_

    def _compile(self) -> Correlation:
        return Correlation(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            weights=(self.templates_[1] - self.templates_[0]).T,
            bias=np.array(-self.threshold_),
        )


def _unit(rows: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1)
