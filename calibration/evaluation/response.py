"""Does this person show a response at all? Two tests on t-CWT features, after Bostanov (2015).

Overlapping epochs share their noise, and designs space their targets, so such epochs are neither
independent nor exchangeable. For them the null distribution comes from rotating the sequence of labels
against the sequence of epochs, which keeps the structure of both.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from calibration.checks import check_epochs, check_labels, require
from calibration.errors import CalibrationError
from calibration.features.components import principal_components
from calibration.features.fourier import fourier_reduction
from calibration.features.outliers import mark_outliers
from calibration.features.scalogram import Scalograms, wavelet_matrix
from calibration.features.step_down import select_components, t_squared_terms

# Coarser than the detector's, since the features are extracted anew for every relabelling.
_CUTOFF_SCALE, _POINTS_PER_SCALE, _VARIANCE, _MAX_CHANNELS = 0.08, 5, 0.95, 16
_THRESHOLD, _STEP_DOWN_ALPHA = 2.7, 0.3


@dataclass(frozen=True)
class ResponseTest:
    """The evidence that targets and non-targets differ.

    Attributes
    ----------
    t_squared, p_value
        The randomisation test: Hotelling's T-squared of features extracted from all the epochs, and its
        rank among the same figure under other labels. This is the more powerful test.
    n_randomisations
        How many other labellings there were. `p_value` is at least ``1 / (n_randomisations + 1)``.
    held_out_t_squared, held_out_p_value
        Hotelling's test on the second half of the epochs, with features extracted from the first.
        None if either half has fewer than two epochs of a class.
    overlapping
        Whether the epochs overlap, so that labels were rotated and not shuffled.
    """

    t_squared: float
    p_value: float
    n_randomisations: int
    held_out_t_squared: float | None
    held_out_p_value: float | None
    overlapping: bool


def response_test(
    X: ArrayLike,
    y: ArrayLike,
    sfreq: float,
    tmin: float,
    onsets: ArrayLike,
    *,
    n_randomisations: int = 199,
    seed: int = 0,
) -> ResponseTest:
    """Test whether targets and non-targets differ after the stimulus.

    Parameters
    ----------
    X, y
        Epochs in the order of their recording, (n_epochs, n_channels, n_times), and their 0/1 labels.
    sfreq, tmin
        The rate in hertz, and the time of the first sample in seconds after the stimulus.
    onsets
        Each stimulus's time in seconds.
    n_randomisations, seed
        How many other labellings to draw, and the seed of the draw.
    """
    require(sfreq > 0, "sfreq", sfreq, "a rate above 0 Hz")
    require(n_randomisations >= 1, "n_randomisations", n_randomisations, "1 or more")
    epochs = check_epochs(X)[:, :, max(0, round(-tmin * sfreq)) :]
    labels, times = check_labels(y, len(epochs)), np.asarray(onsets, dtype=float)
    if times.shape != labels.shape:
        raise CalibrationError(f"onsets has the shape {times.shape}. Give one time for each epoch.")
    if epochs.shape[2] == 0:
        raise CalibrationError("The epochs end before the stimulus. Choose a window that goes past it.")
    duration = (epochs.shape[2] - 0.5) / sfreq
    overlapping = bool(np.any(np.abs(np.diff(times)) < duration))
    sample = _Sample(epochs, labels, sfreq)
    others = _relabellings(labels, overlapping, n_randomisations, np.random.default_rng(seed))
    t_squared, p_value = _randomise(sample.statistic(), labels, others)
    half = len(labels) // 2
    first, unseen = np.arange(len(labels)) < half, np.abs(times - times[half - 1]) >= duration
    held_t_squared, held_p_value = sample.held_out(labels, first, ~first & unseen, overlapping)
    return ResponseTest(t_squared, p_value, len(others), held_t_squared, held_p_value, overlapping)


def hotelling_test(features: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Return the two-sample T-squared of independent rows, and its p-value by the F distribution."""
    (n, p), t_squared = features.shape, _t_squared(features, y)
    return t_squared, float(fdtrc(p, n - p - 1, t_squared * (n - p - 1) / (p * (n - 2))))


class _Sample:
    """Epochs after the steps that need no labels: Fourier reduction, outlier marks and the PCA filter."""

    def __init__(self, X: np.ndarray, y: np.ndarray, sfreq: float) -> None:
        spectra = _fewer_channels(X @ fourier_reduction(X.shape[2], sfreq, _CUTOFF_SCALE))
        flat = spectra.reshape(len(X), -1)
        marked, components = mark_outliers(flat, _THRESHOLD, _VARIANCE)
        if not _has_both(y[~marked], np.maximum(2, np.bincount(y) / 2)):  # The "outliers" are a class.
            marked, components = mark_outliers(flat, np.inf, _VARIANCE)
        self._kept = ~marked
        self._spectra = (flat @ components.axes @ components.axes.T).reshape(spectra.shape)
        self._transform = wavelet_matrix(X.shape[2], sfreq, _CUTOFF_SCALE, _POINTS_PER_SCALE)

    def statistic(self) -> Callable[[np.ndarray], float]:
        """Return the function from labels to the T-squared of the features that those labels select."""
        spectra = self._spectra[self._kept]
        scalograms = Scalograms(spectra, self._transform[1])

        def t_squared(labels: np.ndarray) -> float:
            y = labels[self._kept]
            if not _has_both(y):
                return 0.0
            return _t_squared(spectra.reshape(len(y), -1) @ self._projection(spectra, scalograms, y), y)

        return t_squared

    def held_out(
        self, labels: np.ndarray, train: np.ndarray, test: np.ndarray, overlapping: bool
    ) -> tuple[float, float] | tuple[None, None]:
        """Return Hotelling's T-squared and its p-value in `test`, for features selected in `train`."""
        train, kept, y = train & self._kept, self._kept[test], labels[test]
        if not (_has_both(labels[train]) and _has_both(y[kept])):
            return None, None
        spectra = self._spectra[train]
        projection = self._projection(spectra, Scalograms(spectra, self._transform[1]), labels[train])
        features = self._spectra[test][kept].reshape(kept.sum(), -1) @ projection[:, : kept.sum() - 3]
        if not overlapping:
            return hotelling_test(features, y[kept])
        rotations = (np.roll(y, shift) for shift in range(1, len(y)))
        return _randomise(lambda other: _t_squared(features, other[kept]), y, rotations)

    def _projection(self, spectra: np.ndarray, scalograms: Scalograms, y: np.ndarray) -> np.ndarray:
        t_values = scalograms.t_values(y)
        return select_components(
            spectra, y, t_values, self._transform, _VARIANCE, _STEP_DOWN_ALPHA
        ).projection


def _fewer_channels(spectra: np.ndarray) -> np.ndarray:
    """Replace a dense montage by its leading spatial components."""
    if spectra.shape[1] <= _MAX_CHANNELS:
        return spectra
    rows = spectra.transpose(0, 2, 1).reshape(-1, spectra.shape[1])
    return principal_components(rows).first(_MAX_CHANNELS).axes.T @ spectra


def _relabellings(y: np.ndarray, rotate: bool, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    if rotate:
        return [np.roll(y, shift) for shift in rng.permutation(np.arange(1, len(y)))[:count]]
    return [rng.permutation(y) for _ in range(count)]


def _randomise(
    statistic: Callable[[np.ndarray], float], y: np.ndarray, others: Iterable[np.ndarray]
) -> tuple[float, float]:
    observed, null = statistic(y), np.array([statistic(other) for other in others])
    return observed, float((1 + np.sum(null >= observed * (1 - 1e-9))) / (1 + len(null)))


def _t_squared(features: np.ndarray, y: np.ndarray) -> float:
    return float(t_squared_terms(features, y).sum()) if _has_both(y) else 0.0


def _has_both(y: np.ndarray, least: np.ndarray | int = 2) -> bool:
    return bool(np.all(np.bincount(y, minlength=2) >= least))
