"""The nearer of two characteristic signals, each the mix of channels that varies least within its class."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibration.detectors.parameters import require_choice, require_counts
from calibration.detectors.ranked_channels import RankedChannels
from calibration.evaluation.candidates import choose, counts_to_try
from calibration.features.magnitudes import amplitude
from calibration.features.peaks import MAX_PEAKS, SEPARATION_SECONDS, Region, peak_regions, region_means
from calibration.forms.signal_distance import SignalDistance

_MAX_CHANNELS = 32


class _Signals(NamedTuple):
    """Each class's weights, (2, n_times, n_channels), and its mean signal under them, (2, n_times)."""

    weights: np.ndarray
    means: np.ndarray

    def nearness(self, X: np.ndarray, regions: list[Region] | None = None) -> np.ndarray:
        """Return the distance from the non-targets' signal less that from the targets'."""
        errors = np.einsum("nct,ktc->knt", X, self.weights) - self.means[:, None]
        if regions is not None:
            errors = np.array([region_means(error[:, None], regions) for error in errors])
        distances = np.linalg.norm(errors, axis=2)
        return distances[0] - distances[1]


@dataclass(kw_only=True, eq=False, repr=False)
class CharacteristicSignal(RankedChannels):
    """Chapter 5 of Varnavas's thesis. See `RankedChannels` for `ranking` and `top_channels`.

    Parameters
    ----------
    constraint
        ``"sum"``: the weights at each time add up to 1. ``"norm"``: their squares do.
    features
        ``"whole"`` compares every sample. ``"peaks"`` compares the means of the stretches where the two
        signals differ most.
    top_features
        How many of six such stretches to use. None chooses by cross-validation.

    Attributes
    ----------
    channels_
        The indices of the channels that it uses.

    References
    ----------
    A. S. Varnavas, "Signal processing methods for EEG data classification", PhD thesis, Imperial College
    London, 2008.
    """

    constraint: str = "sum"
    features: str = "whole"
    top_features: int | None = None

    def _check_parameters(self) -> None:
        super()._check_parameters()
        require_choice(self, "constraint", "sum", "norm")
        require_choice(self, "features", "whole", "peaks")
        require_counts(self, "top_features")

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.scale_ = amplitude(X)
        # A covariance must be invertible: no channel may repeat others, and the epochs must outnumber them.
        most = min(self.top_channels or _MAX_CHANNELS, np.bincount(y).min() - 1)
        ranked = _independent(X, self._ranked(X, y))[:most]
        centred = self._centred(X, ranked)
        self.channels_ = ranked[: self._count_channels(centred, y)]
        centred = centred[:, : len(self.channels_)]
        self.signals_ = self._signals(centred, y)
        self.regions_ = self._best_regions(centred, y) if self.features == "peaks" else None

    def _count_channels(self, X: np.ndarray, y: np.ndarray) -> int:
        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            return np.column_stack(
                [self._signals(X[train, :n], y[train]).nearness(X[test, :n]) for n in counts]
            )

        counts = counts_to_try(self.top_channels, X.shape[1], least=2).tolist()
        return counts[choose(counts, y, trial)]

    def _best_regions(self, X: np.ndarray, y: np.ndarray) -> list[Region]:
        def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            signals = self._signals(X[train], y[train])
            return np.column_stack([signals.nearness(X[test], self._regions(signals)[:n]) for n in counts])

        counts = counts_to_try(self.top_features, MAX_PEAKS).tolist()
        return self._regions(self.signals_)[: counts[choose(counts, y, trial)]]

    def _regions(self, signals: _Signals) -> list[Region]:
        difference = np.abs(signals.means[1] - signals.means[0])
        return peak_regions(difference, 0.9 * difference, SEPARATION_SECONDS * self.sfreq)

    def _signals(self, X: np.ndarray, y: np.ndarray) -> _Signals:
        classes = [X[y == label] for label in (0, 1)]
        weights = np.array([steadiest_weights(epochs, self.constraint) for epochs in classes])
        if self.constraint == "norm":  # An eigenvector's sign is free: make the two signals comparable.
            weights[1] *= np.where(np.sum(weights[0] * weights[1], axis=1, keepdims=True) < 0, -1, 1)
        return _Signals(
            weights, np.einsum("kct,ktc->kt", [epochs.mean(axis=0) for epochs in classes], weights)
        )

    def _centred(self, X: np.ndarray, channels: np.ndarray) -> np.ndarray:
        used = X[:, channels] / self.scale_
        return used - used.mean(axis=2, keepdims=True)

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.signals_.nearness(self._centred(X, self.channels_), self.regions_)

    def _compile(self) -> SignalDistance:
        regions = self.regions_ or [Region(0, time, time + 1) for time in range(self.n_times_)]
        return SignalDistance(
            n_times=self.n_times_,
            n_channels=self.n_channels_,
            channels=self.channels_,
            weights=self.signals_.weights / self.scale_,
            starts=np.array([region.start for region in regions]),
            stops=np.array([region.stop for region in regions]),
            references=region_means(self.signals_.means[:, None], regions),
        )


def steadiest_weights(X: np.ndarray, constraint: str) -> np.ndarray:
    """Return the weights, (n_times, n_channels), whose mix varies least over the epochs at each time.

    With R the channels' covariance at that time, they are ``R^-1 1 / (1' R^-1 1)`` under the constraint
    ``"sum"`` (equation 5.9), and R's last eigenvector, with no jump in sign, under ``"norm"``.
    """
    residuals = np.ascontiguousarray((X - X.mean(axis=0)).transpose(2, 0, 1))
    R = residuals.swapaxes(1, 2) @ residuals
    if constraint == "norm":
        vectors = np.linalg.eigh(R)[1][:, :, 0]
        turns = np.r_[vectors[0].sum(), np.sum(vectors[1:] * vectors[:-1], axis=1)]
        return vectors * np.cumprod(np.where(turns < 0, -1, 1))[:, None]
    ridge = 1e-9 * (np.abs(R).max() or 1) * np.eye(X.shape[1])
    weights = np.linalg.solve(R + ridge, np.ones((*R.shape[:2], 1)))[:, :, 0]
    return weights / weights.sum(axis=1, keepdims=True)


def _independent(X: np.ndarray, ranked: np.ndarray) -> np.ndarray:
    """Return `ranked` without the channels that are flat, or a mix of those before them: at least one."""
    sample = X[:: max(1, len(X) // 32), ranked]
    columns = (sample - sample.mean(axis=2, keepdims=True)).transpose(0, 2, 1).reshape(-1, len(ranked))
    novel = np.abs(np.diagonal(np.linalg.qr(columns, mode="r")))
    kept = np.flatnonzero(novel > 1e-4 * np.median(np.linalg.norm(columns, axis=0)) + 1e-9 * novel.max())
    return ranked[kept] if len(kept) else ranked[:1]
