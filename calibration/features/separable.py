"""Linear features that act on time and on channels apart, and so fold into a form."""

from dataclasses import dataclass

import numpy as np

from calibration.features.binning import bin_edges, bin_matrix, bin_means
from calibration.features.spatial import count_for_share, fisher_filters, xdawn_filters
from calibration.features.wavelets import band_deviations, wavelet_basis

SPATIAL_FILTERS = {"fisher": fisher_filters, "xdawn": xdawn_filters}
_FLAT = 1e-9


@dataclass(frozen=True, eq=False)
class SeparableMap:
    """``features = temporal @ bin_means(epoch) @ spatial.T``, flattened with the filters running fastest."""

    edges: np.ndarray  # (n_bins + 1,)
    spatial: np.ndarray  # (n_filters, n_channels)
    temporal: np.ndarray  # (n_functions, n_bins)

    @property
    def shape(self) -> tuple[int, int]:
        """The features before flattening: (n_functions, n_filters)."""
        return len(self.temporal), len(self.spatial)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        """Return the features, (n_epochs, n_features), of epochs, (n_epochs, n_channels, n_times)."""
        return (self._in_time() @ X.swapaxes(1, 2) @ self.spatial.T).reshape(len(X), -1)

    def fold(self, weights: np.ndarray) -> np.ndarray:
        """Turn weights on the features, (..., n_features), into weights on (..., n_times, n_channels)."""
        return self._in_time().T @ weights.reshape(*weights.shape[:-1], *self.shape) @ self.spatial

    def form_fields(self) -> dict:
        """Return the fields with which the separable and RBF forms describe these features."""
        sizes = {"n_times": int(self.edges[-1]), "n_channels": self.spatial.shape[1]}
        return sizes | {"starts": self.edges[:-1], "spatial": self.spatial, "temporal": self.temporal}

    def _in_time(self) -> np.ndarray:
        unbinned = len(self.edges) - 1 == self.edges[-1]
        return self.temporal if unbinned else self.temporal @ bin_matrix(self.edges)


def binned_map(X: np.ndarray, sfreq: float, bin_width: float) -> SeparableMap:
    """Return the map to bin means, each channel over its deviation. A flat channel gives zeros."""
    edges = bin_edges(X.shape[2], sfreq, bin_width)
    deviations = np.sqrt(bin_means(X, edges).var(axis=0).mean(axis=0))
    alive = deviations > _FLAT * np.abs(X[:, :, 0]).mean()
    scales = np.divide(1, deviations, out=np.zeros_like(deviations), where=alive)
    return SeparableMap(edges, np.diag(scales), np.eye(len(edges) - 1))


@dataclass(frozen=True, eq=False)
class WaveletMap(SeparableMap):
    """The multiscale features of Spinnato et al., with the way back to the sensors."""

    waveforms: np.ndarray  # (n_functions, n_times)
    patterns: np.ndarray  # (n_filters, n_channels)

    def invert(self, features: np.ndarray) -> np.ndarray:
        """Return the epochs, (n_epochs, n_channels, n_times), that `features` stand for."""
        return self.patterns.T @ features.reshape(-1, *self.shape).swapaxes(1, 2) @ self.waveforms


def wavelet_map(
    X: np.ndarray, y: np.ndarray, sfreq: float, wavelet: str, cutoff: float, spatial: str, power: float
) -> WaveletMap:
    """Fit section 3.1 of Spinnato et al.: wavelets, a scale for each level, then spatial filters.

    The filters kept are the fewest that hold the share `power` of the eigenvalues' sum.
    """
    basis, bands = wavelet_basis(X.shape[2], sfreq, wavelet, cutoff)
    coefficients = X @ basis.T
    deviations = band_deviations(coefficients, bands)
    filters, ratios = SPATIAL_FILTERS[spatial](coefficients / deviations, y)
    kept = count_for_share(ratios, power)
    return WaveletMap(
        edges=np.arange(X.shape[2] + 1),
        spatial=filters[:kept],
        temporal=basis / deviations[:, None],
        waveforms=basis * deviations[:, None],
        patterns=np.linalg.pinv(filters).T[:kept],
    )
