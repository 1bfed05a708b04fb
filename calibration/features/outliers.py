"""Outlier rejection by iterated PCA in the frequency domain (Bostanov 2015, equations 33 to 38).

An epoch is marked when its Mahalanobis distance D, in the leading components of the unmarked epochs,
exceeds ``mean(D) + threshold * std(D)``. Marking and PCA alternate until the marks settle.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from calibration.checks import check_epochs, check_labels, require
from calibration.errors import CalibrationError
from calibration.features.components import Components, Criterion, count_kept, principal_components
from calibration.features.fourier import fourier_reduction

_CUTOFF_SCALE = 0.04
_MAX_ROUNDS = 30


def find_outliers(
    X: ArrayLike, y: ArrayLike, sfreq: float, *, threshold: float = 2.7, variance: Criterion = "average"
) -> np.ndarray:
    """Return True for each outlying epoch. Each class keeps at least half of its epochs, and at least two.

    Parameters
    ----------
    X, y, sfreq
        Epochs, (n_epochs, n_channels, n_times), their 0/1 labels, and their rate in hertz.
    threshold
        How many standard deviations above the mean distance make an outlier.
    variance
        The share of the variance that the components explain, or ``"average"`` for those above the mean.
    """
    check_rejection(threshold, variance)
    spectra = _spectra(X, sfreq)
    labels = check_labels(y, len(spectra))
    marked, components = mark_outliers(spectra, threshold, variance)
    return mark_by_class(components.whiten(spectra), labels, marked, threshold)


def find_outlying_sets(
    X: ArrayLike, sets: ArrayLike, sfreq: float, *, threshold: float = 2.5, variance: Criterion = "average"
) -> np.ndarray:
    """Return the names of the data sets that lose more than half of their epochs among all the sets.

    `sets` names each epoch's data set, such as its person or its run. The rest is as in `find_outliers`.
    """
    check_rejection(threshold, variance)
    spectra = _spectra(X, sfreq)
    if np.shape(sets) != (len(spectra),):
        raise CalibrationError(f"sets has the shape {np.shape(sets)}. Name the set of each epoch.")
    names, members = np.unique(np.asarray(sets), return_inverse=True)
    marked, _ = mark_outliers(spectra, threshold, variance, members)
    return names[_mostly_marked(marked, members)]


def check_rejection(threshold: object, variance: object) -> None:
    """Refuse a threshold or a PCA criterion that is out of range."""
    require(
        isinstance(threshold, int | float) and (1 <= threshold <= 1e6 or threshold == np.inf),
        "threshold",
        threshold,
        "1 to 1e6, or inf",
    )
    is_share = isinstance(variance, int | float) and 0 < variance <= 1
    require(
        is_share or (isinstance(variance, str) and variance == "average"),
        "variance",
        variance,
        "a share up to 1, or 'average'",
    )


def mark_outliers(
    features: np.ndarray, threshold: float, variance: Criterion, sets: np.ndarray | None = None
) -> tuple[np.ndarray, Components]:
    """Return the outlying rows of `features`, whatever their class, and the components of the others.

    The number of components is fixed once it has come out the same twice running. `sets` numbers each
    row's data set from 0.
    """
    # No round needs more dimensions than there are rows.
    span = np.linalg.qr(features.T)[0] if features.shape[1] > len(features) else None
    rows = features if span is None else features @ span
    counts: list[int] = []
    fits: list[Components] = []

    def distances(marked: np.ndarray) -> np.ndarray:
        components = principal_components(rows[~marked])
        if len(counts) < 2 or counts[-1] != counts[-2]:
            counts.append(count_kept(components.variances, variance))
        fits[:] = [components.first(counts[-1])]
        return np.linalg.norm(fits[0].whiten(rows), axis=1)

    start = np.zeros(len(rows), bool) if sets is None else _far_larger(rows, sets)
    marked = _settle(distances, start, threshold, sets)
    mean, axes, variances = fits[0]
    return marked, fits[0] if span is None else Components(span @ mean, span @ axes, variances)


def mark_by_class(whitened: np.ndarray, y: np.ndarray, marked: np.ndarray, threshold: float) -> np.ndarray:
    """Go on from `marked` within each class, in components that stay fixed."""
    result = np.empty_like(marked)
    for members in (y == 0, y == 1):
        result[members] = _mark_one_class(whitened[members], marked[members], threshold)
    return result


def _mark_one_class(whitened: np.ndarray, marked: np.ndarray, threshold: float) -> np.ndarray:
    def distances(marked: np.ndarray) -> np.ndarray:
        return np.linalg.norm(whitened - whitened[~marked].mean(axis=0), axis=1)

    # A rare class with a strong response lies outside the pooled sample as a whole: start it afresh.
    return _settle(distances, marked & _leaves_enough(marked), threshold)


def _settle(
    distances: Callable[[np.ndarray], np.ndarray],
    marked: np.ndarray,
    threshold: float,
    sets: np.ndarray | None = None,
) -> np.ndarray:
    """Mark and re-measure in turn. A round that marks no more rows keeps the old marks, so none cycles."""
    for _ in range(_MAX_ROUNDS):
        distance = distances(marked)
        inside = distance[~marked]
        found = distance > inside.mean() * (1 + 1e-6) + threshold * inside.std(ddof=1)
        if found.sum() <= marked.sum():
            found |= marked
            if sets is not None:
                found |= _mostly_marked(found, sets)[sets]
        if np.array_equal(found, marked) or not _leaves_enough(found):
            break
        marked = found
    return marked


def _far_larger(rows: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """Mark the sets with over twice the typical set's amplitude.

    Among five sets or fewer, one of these would widen the deviation of D enough to hide in it.
    """
    sizes = np.linalg.norm(rows - np.median(rows, axis=0), axis=1)
    medians = np.array([np.median(sizes[sets == number]) for number in range(sets.max() + 1)])
    marked = (medians > 2 * np.median(medians))[sets]
    return marked & _leaves_enough(marked)


def _leaves_enough(marked: np.ndarray) -> bool:
    return bool(np.sum(~marked) >= max(2, len(marked) / 2))


def _mostly_marked(marked: np.ndarray, sets: np.ndarray) -> np.ndarray:
    return np.bincount(sets, marked) > np.bincount(sets) / 2


def _spectra(X: ArrayLike, sfreq: float) -> np.ndarray:
    require(sfreq > 0, "sfreq", sfreq, "a rate above 0 Hz")
    epochs = check_epochs(X)
    if len(epochs) < 2:
        raise CalibrationError("X holds one epoch, which cannot be an outlier. Give more.")
    return (epochs @ fourier_reduction(epochs.shape[2], sfreq, _CUTOFF_SCALE)).reshape(len(epochs), -1)
