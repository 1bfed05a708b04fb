"""Parameters that several detectors share, for the features they work on."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from calibration.checks import require
from calibration.detectors.base import Detector
from calibration.features.separable import SPATIAL_FILTERS, SeparableMap, WaveletMap, binned_map, wavelet_map
from calibration.features.wavelets import WAVELETS


def is_between(value: object, low: float, high: float = np.finfo(float).max) -> bool:
    """Tell whether `value` is a number above `low`, and at most `high`."""
    return isinstance(value, Real) and low < float(value) <= high


def is_count(value: object, least: int = 1) -> bool:
    """Tell whether `value` is a whole number of at least `least`."""
    return isinstance(value, Integral) and int(value) >= least


def require_flag(name: str, value: object) -> None:
    """Refuse anything but True and False."""
    require(isinstance(value, Integral | np.bool_) and value in (0, 1), name, value, "True or False")


def require_bin_width(width: float) -> None:
    """Refuse a `bin_width` that is no duration."""
    require(is_between(width, 1e-6), "bin_width", width, "a time above 0 s")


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
        require(self.wavelet in WAVELETS, "wavelet", self.wavelet, "haar, or a db, sym or coif such as db3")
        require(is_between(self.cutoff, 0) and self.cutoff >= 1, "cutoff", self.cutoff, "at least 1 Hz")
        require(self.spatial in tuple(SPATIAL_FILTERS), "spatial", self.spatial, "fisher or xdawn")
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
        require(self.features in ("bins", "wavelet"), "features", self.features, "bins or wavelet")
        require_bin_width(self.bin_width)
        require_flag("rebalance", self.rebalance)
        require(is_count(self.random_state, 0), "random_state", self.random_state, "a whole number from 0")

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
