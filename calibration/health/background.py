"""Compares the background EEG of a session with that of its calibration. No label is needed.

The background is described by how the channels vary together, which depends on where each electrode sits
on which head, and changes little with what the person does. It is measured on the steps between bins,
since slow drifts of the eyes and the skin differ from one minute to the next.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from calibration.errors import CalibrationError
from calibration.features.binning import bin_edges, bin_means

BIN_RATE = 32
STRETCH_SECONDS = 12
STRETCHES_KEPT = 9  # Each overlaps the last by half, so they span a minute.

_STRETCH_BINS = BIN_RATE * STRETCH_SECONDS
_MOST_STRETCHES = 60
_INDEPENDENT_SHARE = 0.6  # Of the bins: neighbouring ones are alike.
_RIDGE = 0.003  # Keeps an average reference, or two bridged electrodes, from making a matrix singular.
_DIFFERENT = 0.7, 4.0  # A distance must pass both: the first, and the second times the calibration's spread.
_CHANGED = 0.3, 1.8
_FEWEST_FOR_DISTANCE = 6  # With fewer channels, the contact of one electrode decides the distance.
_UNMEASURED_SPREAD = 0.25
_LEAST_COUPLING = 0.25
_LOST_COUPLING = 0.3
_ORDER_RIDGE = 0.02
_ORDER_RATIO = 0.45
_ORDER_GAIN = 2.0
_MOST_SWAPS = 8
_MANY_CHANNELS, _NEAR_SHARE = 16, 0.8


class Finding(NamedTuple):
    """How the background differs. ``changed`` is a slight difference that lasts.

    For ``reordered``, ``order[k]`` is the input on which channel k now arrives.
    """

    kind: Literal["uncoupled", "reordered", "different", "changed"]
    order: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Pattern:
    """How some EEG's channels vary together.

    Attributes
    ----------
    correlations : (n_channels, n_channels)
    levels : (n_channels,)
        Each channel's typical size, in any unit. It is 0 for a flat channel.
    """

    correlations: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, bins: np.ndarray) -> Self:
        """Describe band-passed EEG, (..., n_bins, n_channels). A blink counts no more than any moment."""
        finite = np.where(np.isfinite(bins), bins, 0).astype(float, copy=False)
        steps = np.diff(finite, axis=-2).reshape(-1, bins.shape[-1])
        sizes = np.abs(steps.T, order="C")
        sizes.sort()  # Several times as fast as NumPy's median.
        levels = (sizes[:, (len(steps) - 1) // 2] + sizes[:, len(steps) // 2]) / 2
        levels[levels <= 1e-3 * np.median(levels)] = 0.0
        scaled = steps / np.where(levels > 0, levels, np.inf)
        scaled /= np.sqrt(1 + np.mean(scaled**2, axis=1, keepdims=True))
        return cls(_as_correlations(scaled.T @ scaled), levels)

    @cached_property
    def coupling(self) -> float:
        """How strongly the typical channel is correlated with its closest neighbour."""
        return float(np.median(np.abs(self.correlations - np.eye(len(self.levels))).max(axis=0)))

    def pick(self, channels: np.ndarray) -> Self:
        """Return the pattern of some of the channels, by their increasing indices."""
        if len(channels) == len(self.levels):
            return self  # With all that it has worked out.
        return type(self)(self.correlations[np.ix_(channels, channels)], self.levels[channels])

    def distance(self, other: Self) -> float:
        """Return the deviation of the logarithms of the two patterns' variance ratios, over directions.

        The extreme directions are left out, since blinks, muscles and one loose electrode lie there.
        """
        alive = np.flatnonzero(self.levels * other.levels > 0)
        if len(alive) < _FEWEST_FOR_DISTANCE:
            return 0.0
        whitener, theirs = self.pick(alive)._whitener, other.pick(alive)._covariance()
        ratios = np.maximum(np.linalg.eigvalsh(whitener @ theirs @ whitener.T), 1e-12)
        trim = max(1, len(alive) // 8)
        return float(np.log(ratios[trim:-trim]).std())

    @cached_property
    def _whitener(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.cholesky(self._covariance()))

    @cached_property
    def _with_inverse(self) -> tuple[np.ndarray, np.ndarray]:
        """The correlations with a ridge, for comparing orders of the channels, and their inverse."""
        matrix = self.correlations + _ORDER_RIDGE * np.eye(len(self.levels))
        return matrix, np.linalg.inv(matrix)

    def _covariance(self) -> np.ndarray:
        sizes = self.levels / np.median(self.levels)
        return (self.correlations + _RIDGE * np.eye(len(sizes))) * np.outer(sizes, sizes)


@dataclass(frozen=True, eq=False)
class Background:
    """A calibration's pattern, and `spread`: how far from it its own stretches typically lay."""

    pattern: Pattern
    spread: float

    @classmethod
    def of(cls, X: np.ndarray, onsets: np.ndarray, sfreq: float) -> Self:
        """Describe a calibration's epochs, (n_epochs, n_channels, n_times), whose `onsets` increase."""
        _, apart = np.unique(onsets // (X.shape[2] / sfreq), return_index=True)
        edges = bin_edges(X.shape[2], sfreq, min(1 / BIN_RATE, X.shape[2] / sfreq / 2))
        runs = np.array_split(apart, max(1, len(apart) * (len(edges) - 1) // _STRETCH_BINS))
        runs = runs[:: -(-len(runs) // _MOST_STRETCHES)]
        stretches = [bin_means(X[run], edges) for run in runs]
        pattern = Pattern.of(np.concatenate(stretches))
        by_chance = _by_chance(X.shape[1], sum(map(len, runs)) * (len(edges) - 1))
        seen = np.quantile([pattern.distance(Pattern.of(stretch)) for stretch in stretches], 0.75)
        return cls(pattern, float(max(seen, by_chance, _UNMEASURED_SPREAD if len(runs) < 4 else 0.0)))

    @classmethod
    def from_model(
        cls, reference: Mapping[str, np.ndarray], statistics: Mapping[str, np.ndarray], n_channels: int
    ) -> Self | None:
        """Read what `arrays` wrote, or refuse. An older model's statistics serve, if they hold enough."""
        if "background.spread" in reference:
            correlations, levels, spread = (
                np.asarray(reference.get(f"background.{name}", ()), float)
                for name in ("correlations", "levels", "spread")
            )
            shapes = correlations.shape, levels.shape, spread.shape
            sound = shapes == ((n_channels, n_channels), (n_channels,), ()) and levels.min() >= 0
            if not (sound and np.linalg.eigvalsh(correlations)[0] > -_RIDGE / 2):
                raise CalibrationError("Its record of the calibration's background is not valid.")
            return cls(Pattern(correlations, levels), float(spread))
        if {"lags", "scale", "own"} <= set(statistics) and len(lags := statistics["lags"].astype(float)) > 1:
            next_bin = lags[1] * len(lags) / (len(lags) - 1)  # The stored lags are tapered.
            steps = 2 * lags[0] - next_bin - next_bin.T
            levels = statistics["scale"] * np.sqrt(np.maximum(np.diag(steps), 0))
            guess = 1.2 * max(_UNMEASURED_SPREAD, _by_chance(n_channels, _STRETCH_BINS))
            pattern = Pattern(_as_correlations(steps), levels)
            if np.linalg.eigvalsh(pattern.correlations)[0] > -_RIDGE / 2:
                return cls(pattern, guess if statistics["own"].sum() == 1 else np.inf)
        return None

    def arrays(self) -> dict[str, np.ndarray]:
        """Return what a model stores."""
        return {
            "background.correlations": self.pattern.correlations.astype(np.float32),
            "background.levels": self.pattern.levels.astype(np.float32),
            "background.spread": np.array(self.spread, np.float32),
        }

    def compare(self, stretches: Sequence[Pattern], distances: Sequence[float]) -> Finding | None:
        """Return what is wrong with the latest stretches, given with their distances from `pattern`.

        A fault must show in two stretches that do not overlap, so that a fidget raises no alarm.
        """
        if len(stretches) < 3:
            return None
        latest = stretches[-3], stretches[-1]
        alive = np.flatnonzero(np.all([p.levels > 0 for p in (self.pattern, *latest)], axis=0))
        if len(alive) < 2:
            return None  # Flat channels have a warning of their own.
        expected, seen = self.pattern.pick(alive), [stretch.pick(alive) for stretch in latest]
        coupled = expected.coupling
        if coupled > _LEAST_COUPLING and all(p.coupling < _LOST_COUPLING * coupled for p in seen):
            return Finding("uncoupled")
        if len(alive) > 3 and (better := _better_order(expected, seen)) is not None:
            order = np.arange(len(self.pattern.levels))
            order[alive] = alive[better]
            return Finding("reordered", tuple(order.tolist()))
        if self._beyond(min(distances[-3], distances[-1]), *_DIFFERENT):
            return Finding("different")
        lasting = len(distances) >= STRETCHES_KEPT and self._beyond(min(distances), *_CHANGED)
        return Finding("changed") if lasting else None

    def _beyond(self, distance: float, least: float, spreads: float) -> bool:
        return distance > max(least, spreads * self.spread)


def _by_chance(n_channels: int, n_bins: int) -> float:
    """Return the distance that chance alone puts between a stretch and a pattern from `n_bins` bins."""
    return 0.6 * float(np.sqrt(n_channels / _INDEPENDENT_SHARE * (1 / _STRETCH_BINS + 1 / n_bins)))


def _as_correlations(covariance: np.ndarray) -> np.ndarray:
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    correlations = covariance / np.outer(sizes, sizes)
    np.fill_diagonal(correlations, 1.0)
    return correlations


def _better_order(expected: Pattern, seen: Sequence[Pattern]) -> np.ndarray | None:
    """Return an order of the channels in which each stretch is far more like the calibration."""
    plain, (reference, expected_inverse) = np.arange(len(expected.levels)), expected._with_inverse
    pairs = [pattern._with_inverse for pattern in seen]

    def divergences(order: np.ndarray | None) -> np.ndarray:
        """Return twice the symmetrised Kullback-Leibler divergence of each stretch, in that order."""
        ordered = pairs if order is None else [(_in_order(a, order), _in_order(b, order)) for a, b in pairs]
        return np.array([np.vdot(expected_inverse, a) + np.vdot(reference, b) for a, b in ordered]) - 2 * len(
            plain
        )

    before, mean = divergences(None), np.mean([matrix for matrix, _ in pairs], axis=0)
    (first, first_inverse), (last, last_inverse) = pairs[0], pairs[-1]
    apart = np.vdot(first_inverse, last) + np.vdot(first, last_inverse) - 2 * len(plain)
    if len(plain) > _MANY_CHANNELS and before.mean() < _NEAR_SHARE * apart:
        return None  # In no order are they much nearer to the calibration than half their own distance.
    for order in (plain[::-1], _swap_pairs(reference, expected_inverse, mean)):
        after = divergences(order)
        if np.all((after < _ORDER_RATIO * before) & (before - after > _ORDER_GAIN)):
            return order
    return None


def _in_order(matrix: np.ndarray, order: np.ndarray) -> np.ndarray:
    return matrix.take(order, axis=0).take(order, axis=1)


def _swap_pairs(reference: np.ndarray, inverse: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Swap the two channels that lower the divergence most, for as long as that helps much."""
    order, terms = np.arange(len(seen)), ((inverse, seen), (reference, np.linalg.inv(seen)))
    for _ in range(_MOST_SWAPS):
        changes = np.add(*(_swap_changes(a, _in_order(b, order)) for a, b in terms))
        i, j = np.unravel_index(changes.argmin(), changes.shape)
        if changes[i, j] > -_ORDER_GAIN / 4:
            break
        order[[i, j]] = order[[j, i]]
    return order


def _swap_changes(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return by how much ``trace(a @ b)`` changes when channels i and j of the symmetric `b` are swapped."""

    def contrast(matrix: np.ndarray) -> np.ndarray:
        diagonal = np.diag(matrix)
        return diagonal[:, None] + diagonal - matrix - matrix.T

    return contrast(a) * contrast(b) - 2 * contrast(a @ b)
