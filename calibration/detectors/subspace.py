"""The nearer of two class subspaces of Fourier magnitudes."""

from dataclasses import dataclass

import numpy as np

from calibration.abilities import Abilities
from calibration.detectors.magnitude_detector import MagnitudeDetector
from calibration.detectors.parameters import require_choice, require_counts, require_number
from calibration.evaluation.candidates import choose, counts_to_try, thinned
from calibration.features.magnitudes import fourier_bank
from calibration.features.parts import ENCODING_STEPS, encode, learn_parts
from calibration.forms.magnitudes import Magnitudes

_MAX_COMPONENTS = 16
_SEARCH_EPOCHS = 400


@dataclass(kw_only=True, eq=False, repr=False)
class Subspace(MagnitudeDetector):
    """Section 3.6 of Varnavas's thesis: how much nearer an epoch lies to the targets' subspace.

    Parameters
    ----------
    fmax
        The frequency, in hertz, below which the magnitudes are features.
    basis
        ``"pca"``, the leading eigenvectors of each class's correlation matrix, or ``"nmf"``, its parts.
    n_components
        The size of each basis. None chooses it by cross-validation.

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
    basis: str = "pca"
    n_components: int | None = None

    abilities = Abilities(views=("spectra",))

    def _check_parameters(self) -> None:
        require_number(self, "fmax", 1, 10_000)
        require_choice(self, "basis", "pca", "nmf")
        require_counts(self, "n_components")

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self._use(fourier_bank(self.n_times_, self.sfreq, self.fmax).normalised(X), np.arange(X.shape[1]))
        features = self._magnitudes(X)

        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            train = train[thinned(y[train], _SEARCH_EPOCHS)]
            pairs = self._bases(features[train], y[train], counts)
            return np.column_stack([self._nearness(features[test], bases) for bases in pairs])

        most = min(self.n_components or _MAX_COMPONENTS, np.bincount(y).min() - 1, features.shape[1] - 1)
        counts = counts_to_try(self.n_components, max(1, most))
        (self.bases_,) = self._bases(features, y, counts[[choose(counts.tolist(), y, trial)]])

    def _bases(self, features: np.ndarray, y: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        """Return the classes' bases for each count, (2, count, n_features), with zeros for what they lack."""
        pairs = [np.zeros((2, count, features.shape[1])) for count in counts]
        for label in (0, 1):
            rows = features[y == label]
            axes = _uncentred_axes(rows) if self.basis == "pca" else None
            for pair, count in zip(pairs, counts, strict=True):
                vectors = learn_parts(rows, count) if axes is None else axes[:count]
                pair[label, : len(vectors)] = vectors
        return pairs

    @property
    def _steps(self) -> int:
        return ENCODING_STEPS if self.basis == "nmf" else 0

    def _nearness(self, features: np.ndarray, bases: np.ndarray) -> np.ndarray:
        misfits = [np.linalg.norm(features - encode(features, B, self._steps) @ B, axis=1) for B in bases]
        return misfits[0] - misfits[1]

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self._nearness(self._magnitudes(X), self.bases_)

    def _compile(self) -> Magnitudes:
        codes = np.zeros(self.bases_.shape[:2])
        return self._form(bases=self.bases_, codes=codes, misfits=[1, -1], steps=self._steps)


def _uncentred_axes(rows: np.ndarray) -> np.ndarray:
    """Return the eigenvectors of ``rows.T @ rows`` as rows, from the largest eigenvalue down."""
    return np.linalg.svd(rows, full_matrices=False)[2]
