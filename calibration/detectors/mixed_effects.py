"""The mixed-effects detector of Huang, Erdogmus, Pavel and Mathan (2008)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from calibration.checks import UNKNOWN, check_labels, require
from calibration.detectors.feature_options import (
    is_between,
    is_count,
    require_bin_width,
    require_flag,
    require_folds,
)
from calibration.detectors.incremental import IncrementalDetector
from calibration.detectors.mixed_effects_abilities import ABILITIES
from calibration.errors import CalibrationError
from calibration.evaluation.tuning import best_candidate
from calibration.features.binning import bin_edges, bin_means
from calibration.features.separable import SeparableMap
from calibration.forms.clipped import Clipped
from calibration.forms.separable import Separable
from calibration.mixed.designs import fit_pairs, fit_shared_noise, log_ratio
from calibration.mixed.statistics import MAX_BINS, MAX_FILTERS, Statistics, check_statistics, pool, summarise
from calibration.mixed.whitening import WhitenedMap, clip_gains, soft_clip, whitened_map

_MOST_FILTERS_TRIED = 8
_ENERGIES = (1.0, 0.95, 0.9, 0.85, 0.8)


@dataclass(kw_only=True, eq=False, repr=False)
class MixedEffects(IncrementalDetector):
    """A mixed model of each class, on channels reduced by LDA. The score is their log likelihood ratio.

    Parameters
    ----------
    n_filters
        How many channel projections to keep. By default, the best of 1 to 8 by cross-validation.
    energy
        The share of a class's variance that its population design holds. By default, the best of
        0.8 to 1 by cross-validation.
    n_folds
        The number of blocks of time in that cross-validation.
    bin_width
        The epoch is first averaged into bins of this many seconds.
    robust
        Clip large samples softly and whiten the background first, which is not in the paper. All 16
        projections are then kept by default, and `energy` does not apply.

    Attributes
    ----------
    n_filters_, energy_
        The sizes used.
    models_
        The non-target and the target model.

    References
    ----------
    Y. Huang, D. Erdogmus, M. Pavel and S. Mathan, "Mixed effects models for EEG evoked response detection",
    IEEE Workshop on Machine Learning for Signal Processing, 2008.
    """

    n_filters: int | None = None
    energy: float | None = None
    n_folds: int = 10
    bin_width: float = 1 / 32
    robust: bool = False

    abilities = ABILITIES

    def fit(self, X: ArrayLike, y: ArrayLike, prior: Sequence[Mapping[str, np.ndarray]] = ()) -> Self:
        """Fit to one session, and to the earlier ones whose `statistics` are in `prior`.

        All must have the same channels and unit, and a prior's window may only end later. The sizes are
        chosen on the new session.
        """
        self._fit(*self._begin_fit(X, y), prior)
        return self

    def _update(self, X: np.ndarray, y: np.ndarray) -> None:
        """Add a session to those fitted so far. Epochs with no label teach this model nothing."""
        known = y != UNKNOWN
        self._check_parameters()
        self._fit(X[known], check_labels(y[known], known.sum()), [self.statistics()])

    def statistics(self) -> dict[str, np.ndarray]:
        """Return all that a later fit needs of the sessions so far. It holds no trial."""
        check_is_fitted(self)
        arrays = {"times": self._times(self.map_.edges), **vars(self.statistics_)}
        return {name: np.array(value, order="C") for name, value in arrays.items()}

    def _check_parameters(self) -> None:
        valid = self.n_filters is None or (is_count(self.n_filters) and self.n_filters <= MAX_FILTERS)
        require(valid, "n_filters", self.n_filters, f"a whole number from 1 to {MAX_FILTERS}, or None")
        valid = self.energy is None or is_between(self.energy, 0, 1)
        require(valid, "energy", self.energy, "a share above 0, up to 1, or None")
        require_folds(self.n_folds)
        require_bin_width(self.bin_width)
        require_flag("robust", self.robust)
        require(not (self.robust and self.energy), "energy", self.energy, "none with robust=True")

    def _fit(self, X: np.ndarray, y: np.ndarray, prior: Sequence[Mapping[str, np.ndarray]] = ()) -> None:
        edges = bin_edges(self.n_times_, self.sfreq, self.bin_width)
        require(
            len(edges) - 1 <= MAX_BINS,
            "bin_width",
            self.bin_width,
            f"one that makes {MAX_BINS} bins or fewer",
        )
        gains = clip_gains(X) if self.robust else None
        binned = bin_means(X if gains is None else soft_clip(X, gains), edges)
        earlier = [pool([self._read_prior(stats, edges) for stats in prior], self.robust)] if prior else []
        self.statistics_ = pool([*earlier, summarise(binned, y, self.robust)], self.robust)
        if gains is not None:
            self._fit_whitened(gains, edges)
            return
        self.n_filters_, self.energy_ = self._choose_sizes(binned, y, earlier)
        (self.models_,) = fit_pairs(self.statistics_, self.n_filters_, [self.energy_])
        filters = self.statistics_.filters[: self.n_filters_]
        self.map_: SeparableMap | WhitenedMap = SeparableMap(edges, filters, np.eye(len(edges) - 1))

    def _fit_whitened(self, gains: np.ndarray, edges: np.ndarray) -> None:
        stats = self.statistics_
        self.n_filters_, self.energy_ = min(self.n_filters or MAX_FILTERS, len(stats.filters)), 1.0
        self.map_ = whitened_map(stats, gains, edges, self.n_filters_)
        (means, covariances), white = stats.leading(self.n_filters_), self.map_.whitener
        self.models_ = fit_shared_noise(means @ white.T, white @ covariances @ white.T)

    def _times(self, edges: np.ndarray) -> np.ndarray:
        return self.tmin + (edges[:-1] + edges[1:]) / (2 * self.sfreq)

    def _read_prior(self, stats: Mapping[str, np.ndarray], edges: np.ndarray) -> Statistics:
        check_statistics(stats, self.n_channels_)
        arrays = {name: np.array(value, dtype=float) for name, value in stats.items()}
        theirs, ours = arrays.pop("times"), self._times(edges)
        if len(theirs) < len(ours) or np.abs(theirs[: len(ours)] - ours).max() > self.bin_width / 2:
            raise CalibrationError(
                f"The prior has {len(theirs)} bins from {theirs[0]:.2f} to {theirs[-1]:.2f} s, but these "
                f"epochs have {len(ours)} from {ours[0]:.2f} to {ours[-1]:.2f} s. Use the prior's window."
            )
        return Statistics(**arrays).first_bins(len(ours))

    def _choose_sizes(
        self, binned: np.ndarray, y: np.ndarray, earlier: list[Statistics]
    ) -> tuple[int, float]:
        rank = len(self.statistics_.filters)
        counts = (
            [min(self.n_filters, rank)] if self.n_filters else range(1, min(_MOST_FILTERS_TRIED, rank) + 1)
        )
        energies = (self.energy,) if self.energy else _ENERGIES

        def scores(train: np.ndarray, test: np.ndarray) -> Iterator[np.ndarray]:
            stats = pool([*earlier, summarise(binned[train], y[train])])
            filtered = binned[test] @ stats.filters.T
            for count in counts:
                features = filtered[:, :, :count].reshape(len(test), -1)
                for pair in fit_pairs(stats, min(count, len(stats.filters)), energies):
                    yield log_ratio(pair, features)

        sizes = list(product(counts, energies))
        return sizes[(len(sizes) > 1 and best_candidate(y, self.n_folds, scores)) or 0]

    def _score(self, X: np.ndarray) -> np.ndarray:
        return log_ratio(self.models_, self.map_(X))

    def _compile(self) -> Separable | Clipped:
        """Expand the ratio in the features f: terms in f, in its squared norm, and in (Z'f) squared."""
        signed, Z = list(zip((-1, 1), self.models_, strict=True)), self.models_[0].Z
        weights = np.sum([sign * (m.mean - Z @ m.gain @ (Z.T @ m.mean)) / m.sigma2 for sign, m in signed], 0)
        curvatures = np.ravel(sum(sign * m.gain / (2 * m.sigma2) for sign, m in signed))
        bias = log_ratio(self.models_, np.zeros((1, len(Z))))[0]
        if isinstance(self.map_, WhitenedMap):  # With one noise variance, only the part along Z is left.
            return Clipped(
                n_times=self.n_times_,
                n_channels=self.n_channels_,
                gains=self.map_.gains,
                projections=self.map_.fold(Z.T),
                slopes=weights @ Z,
                curvatures=curvatures,
                bias=bias,
            )
        return Separable(
            **self.map_.form_fields(),
            weights=weights.reshape(self.map_.shape),
            squares=np.full(self.map_.shape, sum(-sign / (2 * m.sigma2) for sign, m in signed)),
            directions=Z.reshape(1, *self.map_.shape),
            curvatures=curvatures,
            bias=bias,
        )
