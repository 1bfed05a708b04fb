"""t-CWT: a linear discriminant on the extrema of a wavelet scalogram of t-values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.abilities import Abilities
from calibration.detectors.base import Detector
from calibration.detectors.parameters import require_choice, require_number
from calibration.features.components import Criterion
from calibration.features.fourier import fourier_reduction
from calibration.features.outliers import check_rejection, mark_by_class, mark_outliers
from calibration.features.scalogram import Scalograms, wavelet_matrix
from calibration.features.step_down import difference_and_covariance, select_components
from calibration.forms.linear import Linear


@dataclass(kw_only=True, eq=False, repr=False)
class TCWT(Detector):
    """The t-CWT method, with its paper's best settings.

    Where the paper is silent, the grid starts at half the cutoff scale, an extremum lies inside the grid and
    exceeds its neighbours within a quarter of an octave, and the most significant component always stays.

    Parameters
    ----------
    cutoff_scale
        The shortest period that passes in full, in seconds. Nothing passes below half of it.
    points_per_scale
        Grid lines in an octave, and points on a line in the time of one scale.
    fade_in, fade_out
        How long the window takes to open and to close, in seconds.
    variance
        The share of the variance that each PCA keeps, or ``"average"`` for the eigenvalues above the mean.
    threshold
        How many standard deviations above the mean distance make an outlier.
    alpha
        The overall level of the step-down test.
    priors
        ``"equal"``, or ``"empirical"`` to move the boundary by the classes' frequencies.

    Attributes
    ----------
    scalogram_
        Student's t, (n_channels, n_vertices).
    scales_, times_
        Each vertex's scale, and its time after the stimulus, in seconds.
    extrema_
        The channel and the vertex of each feature, (n_extrema, 2).
    discriminant_, intercept_
        The discriminant in time, (n_channels, n_times), and the constant of the score.
    outliers_
        True for each training epoch that was left out.
    n_components_
        How many principal components passed the step-down test.

    References
    ----------
    V. Bostanov, "Multivariate assessment of event-related potentials with the t-CWT method", BMC Neuroscience
    16:73, 2015.
    """

    cutoff_scale: float = 0.04
    points_per_scale: int = 15
    fade_in: float = 0.02
    fade_out: float = 0.2
    variance: Criterion = 0.99
    threshold: float = 2.7
    alpha: float = 0.3
    priors: Literal["equal", "empirical"] = "equal"

    abilities = Abilities(views=("t-scalogram",))

    def _check_parameters(self) -> None:
        require_number(self, "cutoff_scale", 0.01, 1)
        require_number(self, "points_per_scale", 1, 30)
        require_number(self, "fade_in", 0, 10)
        require_number(self, "fade_out", 0, 10)
        require_number(self, "alpha", 0, 1)
        require_choice(self, "priors", "equal", "empirical")
        check_rejection(self.threshold, self.variance)

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        """Count the rounds of marking outliers, each of which finds the principal components anew."""
        n_features = n_channels * min(n_times, 4 * n_times / self.sfreq / self.cutoff_scale)
        return 1.3e-9 * n_epochs * min(n_epochs, n_features) ** 2

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        reduction = fourier_reduction(X.shape[2], self.sfreq, self.cutoff_scale, self.fade_in, self.fade_out)
        spectra = (X @ reduction).reshape(len(X), -1)
        marked, components = mark_outliers(spectra, self.threshold, self.variance)
        self.outliers_ = mark_by_class(components.whiten(spectra), y, marked, self.threshold)
        filtered = spectra[~self.outliers_] @ components.axes @ components.axes.T  # equation 38
        weights, self.intercept_ = self._discriminate(filtered, y[~self.outliers_])
        weights = components.axes @ (components.axes.T @ weights)  # equation 55
        self.discriminant_ = weights.reshape(self.n_channels_, -1) @ reduction.T  # equation 56
        if self.priors == "empirical":
            self.intercept_ += float(np.log(y.mean() / (1 - y.mean())))

    def _discriminate(self, filtered: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the discriminant of the filtered spectra, (n_epochs, n_channels * N_F), and its constant."""
        spectra = filtered.reshape(len(y), self.n_channels_, -1)
        grid, wavelets = wavelet_matrix(self.n_times_, self.sfreq, self.cutoff_scale, self.points_per_scale)
        self.scales_, self.times_ = grid.scales.copy(), grid.times + self.tmin
        self.scalogram_ = Scalograms(spectra, wavelets).t_values(y)
        found = select_components(spectra, y, self.scalogram_, (grid, wavelets), self.variance, self.alpha)
        self.extrema_ = np.column_stack([found.channels, found.vertices])
        features = filtered @ found.projection
        self.n_components_ = features.shape[1]
        difference, covariance = difference_and_covariance(features, y)
        weights = np.linalg.solve(covariance, difference)
        middle = features[y == 0].mean(axis=0) + difference / 2
        return found.projection @ weights, -float(middle @ weights)

    def _score(self, X: np.ndarray) -> np.ndarray:
        return np.tensordot(X, self.discriminant_, 2) + self.intercept_

    def _compile(self) -> Linear:
        return Linear(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            weights=self.discriminant_.T,
            bias=np.array(self.intercept_),
        )
