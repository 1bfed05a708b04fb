"""A linear mixed model with a stationary, heavy-tailed background and a random response."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from calibration.checks import encode_labels, require
from calibration.detectors.incremental import IncrementalDetector
from calibration.detectors.mne_epochs import electrode_sites
from calibration.detectors.robust_lmm_abilities import ABILITIES
from calibration.errors import CalibrationError
from calibration.features.binning import bin_edges, bin_means
from calibration.forms.robust import Robust
from calibration.robust.adaptation import adapt
from calibration.robust.early import fewest_bins
from calibration.robust.patterns import complete_positions
from calibration.robust.scoring import Likelihood
from calibration.robust.sources import add_priors, join_groups, split_groups
from calibration.robust.statistics import MAX_BINS, Statistics
from calibration.robust.summary import clip_level, robust_scale, standardise, summarise

_LARGEST_HEAD = 0.3  # Metres from its centre.


@dataclass(kw_only=True, eq=False, repr=False)
class RobustLMM(IncrementalDetector):
    """The default detector, which also takes priors and goes on learning. See docs/robust-lmm.md.

    The score is a log likelihood ratio, so 0 is the boundary for classes that are equally likely.

    Parameters
    ----------
    bin_width
        Seconds over which samples are averaged. About half a period of the band's upper edge is right.
    jitter
        Deviation of the response's latency from one epoch to the next, in seconds.

    References
    ----------
    The method is this project's own. For its stationary background, see Sosulski and Tangermann,
    arXiv:2202.02001, 2022.
    """

    bin_width: float = 1 / 32
    jitter: float = 0.015

    abilities = ABILITIES
    _takes_float32 = True

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        prior: Sequence[Mapping[str, np.ndarray]] = (),
        positions: ArrayLike | None = None,
    ) -> Self:
        """Fit to epochs and their labels, of which the greater is the target.

        Parameters
        ----------
        groups
            Each epoch's recording. With several, the detector is for one more recording like them.
        prior
            The `statistics` of detectors for other days or people, with the same channels. Their window
            may differ.
        positions
            Where the electrodes are, (n_channels, 3) in metres, with NaN where that is not known. By default
            they are taken from the montage of an ``Epochs``.
        """
        epochs, labels = self._begin_fit(X, y)
        if positions is None and self.ch_names_:
            positions = _montage_positions(X, self.ch_names_)
        self._fit(epochs, labels, groups, prior, positions)
        return self

    def partial_fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        classes: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Learn from more epochs, and slowly forget the older ones. On an unfitted detector this is `fit`.

        Parameters
        ----------
        y
            Labels from `classes_`. A -1 means unknown, unless it is one of the classes.
        classes
            The two labels. They are needed only in the first call, and only if one of them is -1.
        sample_weight
            How much each epoch counts, from 0 to 1. Only a fitted detector takes it.
        """
        if sample_weight is None:
            return super().partial_fit(X, y, classes)
        if not hasattr(self, "classes_"):
            raise CalibrationError("An unfitted detector takes no sample_weight. Call fit first.")
        epochs, shares = self._like_fitted(X), np.asarray(sample_weight, dtype=float)
        if shares.shape != (len(epochs),) or not ((shares >= 0) & (shares <= 1)).all():
            raise CalibrationError(f"sample_weight must hold {len(epochs)} numbers from 0 to 1.")
        self._update(epochs, encode_labels(y, self.classes_, len(epochs), unknown=True), shares)
        return self

    def _update(self, X: np.ndarray, y: np.ndarray, shares: np.ndarray | None = None) -> None:
        shares = np.ones(len(y)) if shares is None else shares
        if shares.any():
            self.likelihood_: Likelihood = Likelihood(adapt(self.likelihood_, self._bins(X), y, shares))

    def early_times(self) -> int:
        """Return the fewest samples of an epoch that keep nearly all of the classes' separation."""
        check_is_fitted(self)
        known = self.likelihood_.statistics
        return int(known.edges[fewest_bins(known, self.likelihood_.response)])

    def shorten(self, n_times: int) -> Self:
        """Score, and learn from, epochs of only the first `n_times` samples. `statistics` stays whole.

        Parameters
        ----------
        n_times
            The end of a bin, such as `early_times` returns.
        """
        check_is_fitted(self)
        known = self.likelihood_.statistics
        ends = known.edges[1:].tolist()
        require(n_times in ends, "n_times", n_times, f"the end of a bin: one of {ends}")
        early_bins = None if n_times == known.n_times else ends.index(n_times) + 1
        self.likelihood_ = Likelihood(replace(known, early_bins=early_bins), self.likelihood_.response)
        self.n_times_ = int(n_times)
        return self

    def statistics(self) -> dict[str, np.ndarray]:
        """Return all that the detector knows, its priors included: means and covariances, and no epoch."""
        check_is_fitted(self)
        return self.likelihood_.statistics.arrays()

    @classmethod
    def from_statistics(cls, stats: Mapping[str, np.ndarray]) -> Self:
        """Return the fitted detector whose `statistics` these are."""
        known = Statistics.from_arrays(stats)
        detector = cls(sfreq=known.sfreq, tmin=known.tmin, bin_width=known.bin_width, jitter=known.jitter)
        detector.classes_ = np.array([0, 1])
        detector.n_channels_, detector.n_times_ = len(known.scale), int(known.scored_edges[-1])
        detector.likelihood_ = Likelihood(known)
        return detector

    def _check_parameters(self) -> None:
        width, jitter = self.bin_width, self.jitter
        require(isinstance(width, Real) and 0.001 <= width <= 1, "bin_width", width, "0.001 to 1 s")
        require(isinstance(jitter, Real) and 0 <= jitter <= 0.1, "jitter", jitter, "0 to 0.1 s")

    def _fit(
        self,
        X: np.ndarray,
        y: np.ndarray,
        groups: ArrayLike | None = None,
        prior: Sequence[Mapping[str, np.ndarray]] = (),
        positions: ArrayLike | None = None,
    ) -> None:
        recordings = np.zeros(len(y)) if groups is None else np.asarray(groups)
        if recordings.shape != y.shape:
            raise CalibrationError(
                f"groups has the shape {recordings.shape}. Give one for each of {len(y)} epochs."
            )
        priors = [Statistics.from_arrays(stats, X.shape[1]) for stats in prior]
        edges = bin_edges(X.shape[2], self.sfreq, self.bin_width)
        require(
            len(edges) <= MAX_BINS + 1, "bin_width", self.bin_width, f"one that makes at most {MAX_BINS} bins"
        )
        sites = None if positions is None else _checked_positions(positions, X.shape[1])
        bins, parts = bin_means(X, edges), split_groups(y, recordings)
        if len(parts) == 1:  # Spares a copy.
            own = self._summarise(bins, y)
        else:
            own = join_groups([self._summarise(bins[part], y[part]) for part in parts])
        if sites is not None:
            own = replace(own, positions=complete_positions(sites, own.lags[0]))
        self.likelihood_ = Likelihood(add_priors(own, priors))

    def _summarise(self, bins: np.ndarray, y: np.ndarray) -> Statistics:
        """Return one recording's statistics. `bins` is overwritten."""
        scale, clip = robust_scale(bins), clip_level(bins.shape[2])
        means, counts, lags = summarise(standardise(bins, scale, clip, out=bins), y)
        means = np.clip(means, -clip, clip)
        return Statistics(
            sfreq=self.sfreq,
            tmin=self.tmin,
            n_times=self.n_times_,
            bin_width=self.bin_width,
            jitter=self.jitter,
            scale=scale,
            baseline=means[0],
            lags=lags,
            lag_count=counts.sum(),
            prior_lags=np.zeros_like(lags[:1]),
            responses=np.diff(means, axis=0),
            counts=counts[None],
            own=np.ones(1, dtype=bool),
            clip=clip,
        )

    def _bins(self, X: np.ndarray) -> np.ndarray:
        return bin_means(X, self.likelihood_.statistics.scored_edges)

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self.likelihood_.score(self._bins(X))

    def _compile(self) -> Robust:
        return self.likelihood_.form()


def _montage_positions(epochs: Any, names: Sequence[str]) -> np.ndarray:
    """Return the named channels' positions in an MNE ``Epochs``, with NaN for those on no head."""
    positions = electrode_sites(epochs, names)
    radii = np.linalg.norm(positions, axis=1, keepdims=True)
    return np.where((radii > 0) & (radii < _LARGEST_HEAD), positions, np.nan)


def _checked_positions(positions: ArrayLike, n_channels: int) -> np.ndarray:
    sites = np.asarray(positions, dtype=float)
    if sites.shape != (n_channels, 3) or (np.abs(sites) > _LARGEST_HEAD).any():
        raise CalibrationError(
            f"positions cannot be used. Give the shape ({n_channels}, 3), in metres from the head's centre."
        )
    return sites
