"""Means over the stretches around the peaks of a curve, as features (Varnavas, sections 4.4 and 5.5)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from calibration.evaluation.candidates import choose, running_sums
from calibration.features.class_distance import Gaussians, capability, descending, fit_gaussians

MAX_PEAKS = 6
SEPARATION_SECONDS = 0.02  # the thesis's ten samples at 500 Hz


class Region(NamedTuple):
    """A peak's height, and the samples around it, from `start` up to `stop`, in one row of a series."""

    height: float
    start: int
    stop: int
    row: int = 0


class PeakClassifier(NamedTuple):
    """A Gaussian classifier of the means over regions of a series, (n_epochs, n_rows, n_samples)."""

    regions: list[Region]
    gaussians: Gaussians

    def terms(self, series: np.ndarray) -> np.ndarray:
        """Return each region's share of the score, (n_epochs, n_regions)."""
        return self.gaussians.terms(region_means(series, self.regions))

    def linear(self, shape: tuple[int, int]) -> tuple[np.ndarray, float]:
        """Return the same score as weights on a series of `shape`, and a constant."""
        weights, (slopes, _, constant) = np.zeros(shape), self.gaussians.polynomial()
        for (_, start, stop, row), slope in zip(self.regions, slopes, strict=True):
            weights[row, start:stop] += slope / (stop - start)
        return weights, constant


def peak_regions(curve: np.ndarray, floors: np.ndarray, separation: float, row: int = 0) -> list[Region]:
    """Return the six highest peaks whose regions' centres are `separation` samples apart, highest first.

    The region of a peak at sample n extends while the curve stays above ``floors[n]``.
    """
    peaks = find_peaks(np.r_[-np.inf, curve, -np.inf])[0] - 1
    regions: list[Region] = []
    for peak in peaks[descending(curve[peaks])]:
        below = np.r_[-1, np.flatnonzero(curve <= floors[peak]), len(curve)]
        start, stop = int(below[below < peak][-1]) + 1, int(below[below > peak][0])
        if all(abs(start + stop - other.start - other.stop) >= 2 * separation for other in regions):
            regions.append(Region(float(curve[peak]), start, stop, row))
        if len(regions) == MAX_PEAKS:
            break
    return regions


def capable_regions(series: np.ndarray, y: np.ndarray, drop: float, separation: float) -> list[list[Region]]:
    """Return, for each row, the regions where single samples classify within `drop` of a peak rate."""
    rates = capability(series.reshape(len(y), -1), y).reshape(series.shape[1:]).round(9)
    return [peak_regions(curve, curve - drop + 1e-7, separation, row) for row, curve in enumerate(rates)]


def region_means(series: np.ndarray, regions: list[Region]) -> np.ndarray:
    """Return the mean of each region, (n_epochs, n_regions)."""
    return np.column_stack([series[:, row, start:stop].mean(axis=1) for _, start, stop, row in regions])


def choose_peaks(
    candidates: list[np.ndarray],
    y: np.ndarray,
    find: Callable[[np.ndarray, np.ndarray], list[Region]],
    counts: np.ndarray,
) -> tuple[int, PeakClassifier]:
    """Return the best of several series, and its classifier on the best count of the regions from `find`."""

    def fit(series: np.ndarray, labels: np.ndarray, count: int) -> PeakClassifier:
        regions = find(series, labels)[:count]
        return PeakClassifier(regions, fit_gaussians(region_means(series, regions), labels, trimmed=True))

    def trial(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        terms = (fit(series[train], y[train], MAX_PEAKS).terms(series[test]) for series in candidates)
        return np.hstack([running_sums(each, counts) for each in terms])

    pairs = [(index, count) for index in range(len(candidates)) for count in counts]
    index, count = pairs[choose(pairs, y, trial)]
    return index, fit(candidates[index], y, count)
