"""Kernel principal components of the smoothest channels, under a Gaussian classifier or an SVM."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sklearn.decomposition import KernelPCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from calibration.detectors.parameters import require_choice, require_number
from calibration.detectors.ranked_channels import RankedChannels
from calibration.evaluation.candidates import choose, counts_to_try, thinned
from calibration.features.class_distance import fit_gaussians
from calibration.features.components import count_kept, principal_components
from calibration.features.separable import SeparableMap
from calibration.forms import CompiledForm
from calibration.forms.linear import Linear
from calibration.forms.rbf import RBF

_RATE = 50.0
_VARIANCE = 0.99
_WIDTHS = np.linspace(0.2, 5, 10).tolist()
_SEARCH_EPOCHS, _MAX_EPOCHS = 200, 1500
_SVM_STEPS = 200_000


class _Machine(NamedTuple):
    """Weights and a bias on the samples, or on their Gaussian kernels with `centres` if there are any."""

    weights: np.ndarray
    bias: float
    centres: np.ndarray | None = None
    gamma: float = 0.0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        inputs = samples if self.centres is None else rbf_kernel(samples, self.centres, gamma=self.gamma)
        return inputs @ self.weights + self.bias


@dataclass(kw_only=True, eq=False, repr=False)
class KPCA(RankedChannels):
    """Section 6.1 of Varnavas's thesis. See `RankedChannels` for `ranking` and `top_channels`.

    Parameters
    ----------
    features
        ``"kpca"``, or the thesis's baselines: ``"pca"``, and ``"time"`` for the samples themselves.
    classifier
        ``"gaussian"`` or ``"svm"``, which is linear in the features.
    width
        The kernel's width L over the samples' variance times their number. None chooses from 0.2 to 5.
    C
        The SVM's penalty. None is 1000, a nearly hard margin, on kernel components, and 0.1 otherwise.

    Attributes
    ----------
    channels_
        The indices of the channels that it uses.
    width_
        The kernel's width that was used.

    References
    ----------
    A. S. Varnavas, "Signal processing methods for EEG data classification", PhD thesis, Imperial College
    London, 2008.
    """

    features: str = "kpca"
    classifier: str = "gaussian"
    width: float | None = None
    C: float | None = None

    def _check_parameters(self) -> None:
        super()._check_parameters()
        require_choice(self, "features", "kpca", "pca", "time")
        require_choice(self, "classifier", "gaussian", "svm")
        for name in ("width", "C"):
            if getattr(self, name) is not None:
                require_number(self, name, 0.001, 1e6)

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        ranked, temporal = self._ranked(X, y), decimation(self.n_times_, self.sfreq)
        decimated = temporal @ X.swapaxes(1, 2)
        scale = float(np.sqrt(decimated.var(axis=(0, 1)).mean())) or 1.0
        decimated = decimated[:, :, ranked] / scale
        widths = [self.width] if self.width else _WIDTHS if self.features == "kpca" else [1.0]
        counts = counts_to_try(self.top_channels, len(ranked))
        count, _ = self._choose(decimated, y, [(int(n), widths[len(widths) // 2]) for n in counts])
        _, self.width_ = self._choose(decimated, y, [(count, width) for width in widths])
        self.channels_ = ranked[:count]
        spatial = np.eye(self.n_channels_)[self.channels_] / scale
        self.map_ = SeparableMap(np.arange(self.n_times_ + 1), spatial, temporal)
        kept = thinned(y, _MAX_EPOCHS)
        self.machine_ = self._train(decimated[kept, :, :count].reshape(len(kept), -1), y[kept], self.width_)

    def _choose(self, X: np.ndarray, y: np.ndarray, pairs: list[tuple[int, float]]) -> tuple[int, float]:
        """Return the best count of channels and width, for X of (n_epochs, n_samples, n_channels)."""

        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            train, scores = train[thinned(y[train], _SEARCH_EPOCHS)], []
            for count, width in pairs:
                samples = X[:, :, :count].reshape(len(y), -1)
                scores.append(self._train(samples[train], y[train], width)(samples[test]))
            return np.column_stack(scores)

        return pairs[choose(pairs, y, trial)]

    def _train(self, samples: np.ndarray, y: np.ndarray, width: float) -> _Machine:
        if self.features == "time" or not np.ptp(samples, axis=0).any():
            return _Machine(*self._classify(samples, y))
        if self.features == "pca":
            axes = principal_components(samples).kept(_VARIANCE).axes
            weights, bias = self._classify(samples @ axes, y)
            return _Machine(axes @ weights, bias)
        gamma = 1 / (width * samples.var() * samples.shape[1])
        kernel = rbf_kernel(samples, gamma=gamma)
        expansion = kernel_components(kernel)
        offsets = kernel.mean(axis=0) @ expansion
        weights, bias = self._classify(kernel @ expansion - offsets, y)
        return _Machine(expansion @ weights, bias - float(offsets @ weights), samples, gamma)

    def _classify(self, features: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the weights and the bias of the classifier, which is linear either way."""
        if self.classifier == "gaussian":
            weights, _, bias = fit_gaussians(features, y).polynomial()
            return weights, bias
        penalty = self.C or (1000.0 if self.features == "kpca" else 0.1)
        svm = SVC(C=penalty, kernel="precomputed", class_weight="balanced", max_iter=_SVM_STEPS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            svm.fit(features @ features.T, y)
        return svm.dual_coef_[0] @ features[svm.support_], float(svm.intercept_[0])

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.machine_(self.map_(X))

    def _compile(self) -> CompiledForm:
        weights, bias, centres, gamma = self.machine_
        if centres is None:
            folded = self.map_.fold(weights)
            return Linear(
                n_times=self.n_times_, n_channels=self.n_channels_, weights=folded, bias=np.array(bias)
            )
        return RBF(
            **self.map_.form_fields(),
            centres=centres.reshape(-1, *self.map_.shape),
            weights=weights,
            gamma=np.array(gamma),
            bias=np.array(bias),
        )


def decimation(n_times: int, sfreq: float) -> np.ndarray:
    """Return the matrix, (n_samples, n_times), that low-passes at 25 Hz, samples at 50 Hz and centres."""
    lags = np.arange(n_times) * _RATE / sfreq - np.arange(max(2, int(n_times * _RATE / sfreq)))[:, None]
    taps = np.sinc(lags) * np.sinc(lags / 4) * (np.abs(lags) < 4)  # Lanczos's window
    taps /= np.maximum(taps.sum(axis=1, keepdims=True), 1e-9)
    return taps - taps.mean(axis=0)


def kernel_components(kernel: np.ndarray) -> np.ndarray:
    """Return the weights on the kernels, (n_epochs, n_components), that hold 99% of the variance.

    Each column sums to zero, so a kernel needs no centring beyond a constant (equation 6.7).
    """
    kpca = KernelPCA(kernel="precomputed", eigen_solver="dense").fit(kernel)
    count = count_kept(kpca.eigenvalues_, _VARIANCE)
    return kpca.eigenvectors_[:, :count] / np.sqrt(kpca.eigenvalues_[:count])
