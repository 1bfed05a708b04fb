"""Parameters that several detectors share, for the features they work on."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from calibration.checks import require
from calibration.detectors.base import Detector
from calibration.features.binning import bin_edges
from calibration.features.separable import SPATIAL_FILTERS, SeparableMap, WaveletMap, binned_map, wavelet_map
from calibration.features.wavelets import WAVELETS

MAX_COUNT = 100_000  # More than there are epochs, features or components in any recording.


def is_between(value: object, low: float, high: float = 1e6) -> bool:
    """Tell whether `value` is a number above `low`, and at most `high`."""
    return (
        isinstance(value, Real) and not isinstance(value, bool) and not value <= low and bool(value <= high)
    )


def is_count(value: object, least: int = 1, most: float = MAX_COUNT) -> bool:
    """Tell whether `value` is a whole number from `least` to `most`."""
    return isinstance(value, Integral) and is_between(value, least - 1, most)


def is_word(value: object, words: Iterable[str]) -> bool:
    """Tell whether `value` is one of `words`."""
    return isinstance(value, str) and value in words


def require_folds(n_folds: int) -> None:
    """Refuse an `n_folds` that is no number of folds."""
    require(is_count(n_folds, 2, 1000), "n_folds", n_folds, "a whole number from 2 to 1,000")


def require_flag(name: str, value: object) -> None:
    """Refuse anything but True and False."""
    require(isinstance(value, Integral | np.bool_) and value in (0, 1), name, value, "True or False")


def require_bin_width(width: float) -> None:
    """Refuse a `bin_width` that is no duration."""
    require(is_between(width, 1e-6, 10), "bin_width", width, "a time above 0 s, up to 10 s")


@dataclass(kw_only=True, eq=False, repr=False)
class WaveletOptions(Detector):
    """A detector that can work on the multiscale features of Spinnato et al.

    Parameters
    ----------
    wavelet
        An orthogonal wavelet, by its name in PyWavelets. The paper's D6 is ``"db3"``.
    cutoff
        The highest frequency kept, in hertz. It is rounded to an octave of the sampling rate.
    spatial
        The spatial filters: ``"fisher"`` or ``"xdawn"``.
    power
        The share of the filters' discriminative power to keep.
    """

    wavelet: str = "db3"
    cutoff: float = 16.0
    spatial: str = "fisher"
    power: float = 0.7

    def _check_parameters(self) -> None:
        require(
            is_word(self.wavelet, WAVELETS), "wavelet", self.wavelet, "haar, or a db, sym or coif such as db3"
        )
        require(
            is_between(self.cutoff, 0, 10_000) and self.cutoff >= 1, "cutoff", self.cutoff, "1 to 10,000 Hz"
        )
        require(is_word(self.spatial, SPATIAL_FILTERS), "spatial", self.spatial, "fisher or xdawn")
        require(is_between(self.power, 0, 1), "power", self.power, "a share above 0, up to 1")

    def _wavelet_map(self, X: np.ndarray, y: np.ndarray) -> WaveletMap:
        return wavelet_map(X, y, self.sfreq, self.wavelet, self.cutoff, self.spatial, self.power)


@dataclass(kw_only=True, eq=False, repr=False)
class FeatureOptions(WaveletOptions):
    """A classifier of feature vectors.

    Parameters
    ----------
    features
        ``"bins"``, the means of short stretches of each channel, or ``"wavelet"``: see `WaveletOptions`.
    bin_width
        The bins' width in seconds.
    rebalance
        Whether to train on a random part of the larger class, the size of the smaller one.
    random_state
        The seed of that draw.
    """

    features: str = "bins"
    bin_width: float = 1 / 32
    rebalance: bool = False
    random_state: int = 0

    def _check_parameters(self) -> None:
        super()._check_parameters()
        require(is_word(self.features, ("bins", "wavelet")), "features", self.features, "bins or wavelet")
        require_bin_width(self.bin_width)
        require_flag("rebalance", self.rebalance)
        require(
            is_count(self.random_state, 0, np.inf), "random_state", self.random_state, "a whole number from 0"
        )

    def _n_features(self, n_channels: int, n_times: int) -> int:
        """Return how many features there will be, roughly: the wavelet features keep few spatial filters."""
        n_bins = len(bin_edges(n_times, self.sfreq, self.bin_width)) - 1
        return n_bins * (n_channels if self.features == "bins" else min(n_channels, 8))

    def _fit_features(self, X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fit `map_`, and return the feature vectors and labels to train on, in their order."""
        self.map_: SeparableMap = (
            self._wavelet_map(X, y)
            if self.features == "wavelet"
            else binned_map(X, self.sfreq, self.bin_width)
        )
        kept = _balanced(y, self.random_state) if self.rebalance else slice(None)
        return self.map_(X)[kept], y[kept]


def _balanced(y: np.ndarray, seed: int) -> np.ndarray:
    rng, size = np.random.default_rng(seed), np.bincount(y).min()
    drawn = [rng.choice(np.flatnonzero(y == label), size, replace=False) for label in (0, 1)]
    return np.sort(np.concatenate(drawn))
