"""What `robust-lmm` keeps of its epochs. Model files store these arrays, so their meaning never changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from calibration.errors import CalibrationError
from calibration.features.binning import bin_edges

CLIP, MAX_CLIP = 6.0, 32.0  # Deviations at which a bin saturates: with few channels, and with many.
MAX_BINS = 512
MAX_SOURCES = 256

_MAX_COUNT = 1e9
_SCALARS = ("sfreq", "tmin", "n_times", "bin_width", "jitter", "lag_count", "clip", "early_bins")
_RANGES = {
    "sfreq": (1e-3, 1e6),
    "tmin": (-1e3, 1e3),
    "n_times": (1, 1e7),
    "bin_width": (1e-3, 1),
    "jitter": (0, 0.1),
    "scale": (0, 1e30),
    "baseline": (-MAX_CLIP, MAX_CLIP),
    "lags": (-4 * MAX_CLIP**2, 4 * MAX_CLIP**2),
    "prior_lags": (-4 * MAX_CLIP**2, 4 * MAX_CLIP**2),
    "lag_count": (1e-6, _MAX_COUNT),
    "responses": (-4 * MAX_CLIP, 4 * MAX_CLIP),
    "counts": (1e-6, _MAX_COUNT),
    "own": (0, 1),
}
_OPTIONAL_RANGES = {"clip": (CLIP, MAX_CLIP), "early_bins": (1, MAX_BINS), "positions": (-1, 1)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistics:
    """Weighted means and covariances of binned epochs. All but `scale` are free of the recording's unit.

    Attributes
    ----------
    sfreq, tmin, n_times, bin_width, jitter
        The epochs' timing and the detector's parameters.
    scale : (n_channels,)
        Each channel's robust deviation, in the unit of the epochs; 0 for a flat channel.
    baseline : (n_bins, n_channels)
        The mean non-target epoch.
    lags : (n_bins, n_channels, n_channels)
        The background's covariance at each lag.
    lag_count
        How many epochs `lags` is worth.
    prior_lags : (n_bins, n_channels, n_channels)
        The same for the priors, pooled. Without priors, a single lag of zeros.
    responses : (n_sources, n_bins, n_channels)
        For each source (a person, day or run), its mean target less its mean non-target.
    counts : (n_sources, 2)
        How many non-targets and targets each response is worth.
    own : (n_sources,)
        True for the sources that the detector is meant for, false for priors.
    clip
        The deviations at which a bin saturates.
    positions : (n_channels, 3)
        Where the electrodes are, in metres, if that is known.
    early_bins
        How many of the first bins are scored, if not all. The other attributes still cover them all.
    """

    sfreq: float
    tmin: float
    n_times: int
    bin_width: float
    jitter: float
    scale: np.ndarray
    baseline: np.ndarray
    lags: np.ndarray
    lag_count: float
    prior_lags: np.ndarray
    responses: np.ndarray
    counts: np.ndarray
    own: np.ndarray
    clip: float = CLIP
    positions: np.ndarray | None = None
    early_bins: int | None = None

    @property
    def window(self) -> tuple[float, float]:
        """The start and end of the epochs, in seconds after the stimulus."""
        return self.tmin, self.tmin + self.n_times / self.sfreq

    @property
    def edges(self) -> np.ndarray:
        """The first sample of each bin, and the end of the last."""
        return bin_edges(self.n_times, self.sfreq, self.bin_width)

    @property
    def scored_edges(self) -> np.ndarray:
        """The `edges` of the bins that are scored."""
        return self.edges[: self.early_bins + 1] if self.early_bins else self.edges

    @property
    def times(self) -> np.ndarray:
        """The middle of each bin, in seconds after the stimulus."""
        edges = self.edges
        return self.tmin + (edges[:-1] + edges[1:] - 1) / (2 * self.sfreq)

    def pooled(self, sources: Sequence[int] | np.ndarray) -> tuple[np.ndarray, float]:
        """Return the mean response of some sources, and its precision: its noise is S over that."""
        precisions = 1 / (1 / self.counts[sources]).sum(axis=1)
        return np.average(self.responses[sources], axis=0, weights=precisions), precisions.sum()

    def arrays(self) -> dict[str, np.ndarray]:
        """Return a copy of every attribute that is set, as an array of floats."""
        return {
            name: np.array(value, "f4" if "lags" in name else "f8", order="C")
            for name, value in vars(self).items()
            if value is not None
        }

    @classmethod
    def from_arrays(cls, stats: Mapping[str, np.ndarray], n_channels: int | None = None) -> Self:
        """Rebuild statistics from stored arrays, which are not trusted."""
        _require(isinstance(stats, Mapping) and set(stats) >= set(_RANGES), "arrays are missing")
        ranges = _RANGES | _OPTIONAL_RANGES
        arrays = {name: _within(name, stats[name], *ranges[name]) for name in ranges if name in stats}
        scalars = {name: arrays.pop(name) for name in _SCALARS if name in arrays}
        _require(all(value.size == 1 for value in scalars.values()), "a number is stored as a list")
        values: dict[str, Any] = arrays | {name: value.item() for name, value in scalars.items()}
        values.update({name: int(values[name]) for name in ("n_times", "early_bins") if name in values})
        values.update(own=arrays["own"] > 0)
        statistics = cls(**values)
        statistics._check(statistics.scale.size if n_channels is None else n_channels)
        return statistics

    def _check(self, n_channels: int) -> None:
        n_bins, n_sources = len(self.edges) - 1, self.own.size
        _require(self.scale.shape == (n_channels,), f"they have {self.scale.size} channels, not {n_channels}")
        _require(n_channels > 0 and n_bins <= MAX_BINS, "they have no channel, or too many bins")
        _require(self.own.any() and n_sources <= MAX_SOURCES, "they have no own source, or too many sources")
        _require((self.early_bins or 0) <= n_bins, "they score more bins than they have")
        shapes = {
            "baseline": (n_bins, n_channels),
            "lags": (n_bins, n_channels, n_channels),
            "prior_lags": (1 if self.own.all() else n_bins, n_channels, n_channels),
            "responses": (n_sources, n_bins, n_channels),
            "counts": (n_sources, 2),
            "own": (n_sources,),
        } | ({} if self.positions is None else {"positions": (n_channels, 3)})
        for name, shape in shapes.items():
            _require(getattr(self, name).shape == shape, f"{name!r} does not have the shape {shape}")
        _require(_is_covariance(self.lags) and _is_covariance(self.prior_lags), "the lags are no covariance")


def check_statistics(stats: Mapping[str, np.ndarray], n_channels: int) -> None:
    """Refuse arrays that are not the statistics of a detector with `n_channels` channels."""
    Statistics.from_arrays(stats, n_channels)


def pick_channels(stats: Mapping[str, np.ndarray], indices: Sequence[int]) -> dict[str, np.ndarray]:
    """Return the statistics of the channels at `indices`, in that order."""
    whole, picks = Statistics.from_arrays(stats), list(indices)
    if not picks or not all(0 <= pick < len(whole.scale) for pick in picks):
        raise CalibrationError(f"Cannot pick channels {picks}. Give indices below {len(whole.scale)}.")
    return replace(
        whole,
        scale=whole.scale[picks],
        positions=None if whole.positions is None else whole.positions[picks],
        baseline=whole.baseline[:, picks],
        lags=whole.lags[:, picks][:, :, picks],
        prior_lags=whole.prior_lags[:, picks][:, :, picks],
        responses=whole.responses[:, :, picks],
    ).arrays()


def mix_channels(stats: Mapping[str, np.ndarray], mixing: np.ndarray) -> dict[str, np.ndarray]:
    """Return a prior's statistics on other channels, each a weighted sum of the old: (n_new, n_old).

    A row of zeros stands for a channel of which nothing is known. It comes out as a flat one.
    """
    whole = Statistics.from_arrays(stats)
    variances = np.diag(whole.lags[0])
    mixed = np.einsum("nc,cd,nd->n", mixing, whole.lags[0], mixing)
    gain = np.sqrt(
        np.divide(
            np.abs(mixing) @ variances,
            np.abs(mixing).sum(axis=1) * mixed,
            where=mixed > 1e-6,
            out=np.zeros_like(mixed),
        )
    )
    mixing = mixing * gain[:, None]  # A sum is scaled by its own deviation, as a recorded channel is.
    return replace(
        whole,
        scale=np.abs(mixing) @ whole.scale,
        positions=None,
        baseline=np.clip(whole.baseline @ mixing.T, -whole.clip, whole.clip),
        lags=mixing @ whole.lags @ mixing.T,
        prior_lags=mixing @ whole.prior_lags @ mixing.T,
        responses=np.clip(whole.responses @ mixing.T, -2 * whole.clip, 2 * whole.clip),
    ).arrays()


def mean_responses(stats: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the bins' times, and the response of each source and of the own together, in deviations."""
    whole = Statistics.from_arrays(stats)
    return whole.times, np.concatenate([whole.responses, whole.pooled(whole.own)[0][None]])


def covered_window(stats: Mapping[str, np.ndarray]) -> tuple[float, float]:
    """Return the start and end of the epochs behind the statistics. An early model scores less than this."""
    return Statistics.from_arrays(stats).window


def _require(condition: bool | np.bool_, what: str) -> None:
    if not condition:
        raise CalibrationError(
            f"The detector's statistics cannot be used: {what}. Calibrate that model again."
        )


def _within(name: str, value: np.ndarray, low: float, high: float) -> np.ndarray:
    _require(np.asarray(value).dtype.kind in "biuf", f"{name!r} is not numeric")
    array = np.array(value, dtype=float)
    _require(((low <= array) & (array <= high)).all(), f"{name!r} is not between {low:g} and {high:g}")
    return array


def _is_covariance(lags: np.ndarray) -> bool:
    """Tell whether the cross-spectrum is positive semi-definite, and so the block-Toeplitz matrix too."""
    half = np.fft.rfft(lags, 2 * len(lags), axis=0)
    try:
        np.linalg.cholesky(half + half.conj().swapaxes(1, 2) - lags[0] + 1e-3 * np.eye(lags.shape[1]))
    except np.linalg.LinAlgError:
        return False
    return np.allclose(lags[0], lags[0].T, atol=1e-5)
