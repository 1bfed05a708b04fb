"""A Gaussian classifier of selected and reduced Fourier magnitudes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibration.abilities import Abilities
from calibration.detectors.magnitude_detector import MagnitudeDetector
from calibration.detectors.parameters import require_choice, require_counts, require_number
from calibration.evaluation.candidates import choose, counts_to_try, running_sums
from calibration.features.class_distance import DISTANCES, class_distances, descending, fit_gaussians
from calibration.features.components import principal_components
from calibration.features.magnitudes import fourier_bank
from calibration.features.parts import encode, learn_parts
from calibration.features.step_down import difference_and_covariance
from calibration.forms.magnitudes import Magnitudes

_MAX_COMPONENTS, _MAX_PARTS = 64, 16


class _Reduction(NamedTuple):
    """Vectors, (n_vectors, n_features), that are axes or non-negative parts, and those to classify by."""

    vectors: np.ndarray
    are_parts: bool
    used: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return (encode(features, self.vectors) if self.are_parts else features @ self.vectors.T)[:, self.used]


@dataclass(kw_only=True, eq=False, repr=False)
class Spectral(MagnitudeDetector):
    """Sections 3.1 to 3.5 of Varnavas's thesis. A count left at None is chosen by cross-validation.

    Parameters
    ----------
    fmax
        The frequency, in hertz, below which the magnitudes are features.
    distance
        What ranks channels and features: ``"euclidean"``, ``"mahalanobis"`` or ``"bhattacharyya"``.
        With the last, and no reduction, each class has its own variances.
    top_channels, top_features
        How many of the best channels to keep, and how many of their best features.
    reduction
        ``"none"``, ``"pca"``, ``"lda"`` (on principal components), ``"nmf"``, or ``"nmf-selected"``
        (those of 16 parts whose codes differ most between the classes).
    n_components
        How many principal components or parts the reduction uses.

    Attributes
    ----------
    channels_
        The indices of the channels that it uses.

    References
    ----------
    A. S. Varnavas, "Signal processing methods for EEG data classification", PhD thesis, Imperial College
    London, 2008.
    """

    fmax: float = 40.0
    distance: str = "euclidean"
    top_channels: int | None = None
    top_features: int | None = None
    reduction: str = "none"
    n_components: int | None = None

    abilities = Abilities(views=("spectra",))

    def _check_parameters(self) -> None:
        require_number(self, "fmax", 1, 10_000)
        require_choice(self, "distance", *DISTANCES)
        require_choice(self, "reduction", "none", "pca", "lda", "nmf", "nmf-selected")
        require_counts(self, "top_channels", "top_features", "n_components")

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        bank = fourier_bank(self.n_times_, self.sfreq, self.fmax).normalised(X)
        self._use(bank, self._best_groups(bank(X)[..., 0], y, self.top_channels))
        magnitudes = self._magnitudes(X)
        self.features_ = self._best_groups(magnitudes[:, :, None], y, self.top_features)
        features = magnitudes[:, self.features_]
        self.reduction_ = None if self.reduction == "none" else self._best_reduction(features, y)
        pooled = self.distance != "bhattacharyya" or self.reduction_ is not None
        self.gaussians_ = fit_gaussians(self._reduced(magnitudes), y, pooled=pooled)

    def _best_groups(self, grouped: np.ndarray, y: np.ndarray, count: int | None) -> np.ndarray:
        """Return the groups of features, (n_epochs, n_groups, size), that set the classes furthest apart."""
        flat, shape = grouped.reshape(len(y), -1), grouped.shape[1:]

        def ranked(train: np.ndarray) -> np.ndarray:
            return descending(
                class_distances(flat[train], y[train], self.distance).reshape(shape).sum(axis=1)
            )

        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            gaussians = fit_gaussians(flat[train], y[train], pooled=self.distance != "bhattacharyya")
            terms = gaussians.terms(flat[test]).reshape(-1, *shape).sum(axis=2)
            return running_sums(terms[:, ranked(train)], counts)

        counts = counts_to_try(count, shape[0])
        return ranked(np.arange(len(y)))[: counts[choose(counts.tolist(), y, trial)]]

    def _best_reduction(self, features: np.ndarray, y: np.ndarray) -> _Reduction:
        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            scores = [
                fit_gaussians(reduce(features[train]), y[train]).terms(reduce(features[test])).sum(axis=1)
                for reduce in self._reductions(features[train], y[train], counts)
            ]
            return np.column_stack(scores)

        most = self.n_components or (_MAX_PARTS if "nmf" in self.reduction else _MAX_COMPONENTS)
        counts = counts_to_try(self.n_components, min(most, features.shape[1]))
        return self._reductions(features, y, counts[[choose(counts.tolist(), y, trial)]])[0]

    def _reductions(self, features: np.ndarray, y: np.ndarray, counts: np.ndarray) -> list[_Reduction]:
        """Return the reduction to each of `counts`."""
        if self.reduction == "nmf":
            bases = [learn_parts(features, count) for count in counts]
            return [_Reduction(parts, True, np.arange(len(parts))) for parts in bases]
        if self.reduction == "nmf-selected":
            parts = learn_parts(features, _MAX_PARTS)
            order = descending(class_distances(encode(features, parts), y, self.distance))
            return [_Reduction(parts, True, order[:count]) for count in counts]
        axes = principal_components(features).axes.T[: len(y) - 2]
        bases = [axes[:n] if self.reduction == "pca" else _fisher_axis(features, y, axes[:n]) for n in counts]
        return [_Reduction(basis, False, np.arange(len(basis))) for basis in bases]

    def _reduced(self, magnitudes: np.ndarray) -> np.ndarray:
        features = magnitudes[:, self.features_]
        return features if self.reduction_ is None else self.reduction_(features)

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.gaussians_.terms(self._reduced(self._magnitudes(X))).sum(axis=1)

    def _compile(self) -> Magnitudes:
        weights, squares, bias = self.gaussians_.polynomial()
        if self.reduction_ is None:
            return self._form(weights=self._spread(weights), squares=self._spread(squares), bias=bias)
        vectors = self._spread(self.reduction_.vectors)
        if self.reduction_.are_parts:
            return self._parts_form(vectors, self.reduction_.used, self.gaussians_)
        return self._form(weights=weights @ vectors, bias=bias)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """Put values of the selected features in their places among all the magnitudes."""
        result = np.zeros((*values.shape[:-1], self._n_magnitudes))
        result[..., self.features_] = values
        return result


def _fisher_axis(features: np.ndarray, y: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return Fisher's direction within the span of `axes`, (1, n_features)."""
    difference, covariance = difference_and_covariance(features @ axes.T, y)
    return np.linalg.solve(covariance, difference)[None] @ axes
