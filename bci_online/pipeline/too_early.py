"""Finds classes that differ sooner after the onset than any brain could make them."""

import numpy as np

from bci_online.core.notices import Notice

_SECONDS = 0.07
_MOST_TIMES, MOST_EPOCHS = 8, 2000
_LEAST_AUC, _LEAST_ERRORS = 0.68, 5.0  # Real recordings reach about 4 standard errors.
_LEAST_VARIED = 0.4  # The share of a feature's values that differ. A flat electrode has few.
_CAUSES = (
    "A light sensor, a sound or a trigger cable probably leaks into the EEG, or the markers come late. "
    "Move the cable away from the electrodes or correct the marker offset, and calibrate again."
)

FITTED_ON_ONE = Notice(
    f"The model's classes differed too early for a brain, so it may detect an artefact. {_CAUSES}",
    "too_early",
)


def early_samples(n_times: int, rate: float, tmin: float) -> np.ndarray:
    """Return some of an epoch's samples that lie just after the onset."""
    times = tmin + np.arange(n_times) / rate
    early = np.flatnonzero((times >= 0) & (times <= _SECONDS))
    return early[:: len(early) // _MOST_TIMES + 1]


def early_separation(values: np.ndarray, labels: np.ndarray, name: str) -> list[Notice]:
    """Return a warning if the classes differ in `values`: (n_epochs, n_channels, those samples)."""
    values, is_target = values[-MOST_EPOCHS:], labels[-MOST_EPOCHS:] == 1
    n, targets = len(is_target), int(is_target.sum())
    if not (values.size and 0 < targets < n):
        return []
    of_targets, of_others = _sorted_features(values[is_target]), _sorted_features(values[~is_target])
    pairs = targets * (n - targets)
    excess = 0.0
    for some, others in zip(of_targets, of_others, strict=True):
        if np.count_nonzero(others[1:] > others[:-1]) > _LEAST_VARIED * len(others):
            twice_below = others.searchsorted(some, "left").sum() + others.searchsorted(some, "right").sum()
            excess = max(excess, abs(twice_below / pairs - 1) / 2)
    if 0.5 + excess < _LEAST_AUC or excess < _LEAST_ERRORS * np.sqrt((n + 1) / 12 / pairs):
        return []
    text = (
        f"{name}: targets and non-targets already differ within {1000 * _SECONDS:.0f} ms of the onset "
        f"(AUC {0.5 + excess:.2f}), which is too early for a brain. {_CAUSES}"
    )
    return [Notice(text, "too_early")]


def _sorted_features(values: np.ndarray) -> np.ndarray:
    """Return a sorted row for each channel and time, and for its change since the onset."""
    values = np.ascontiguousarray(values.transpose(1, 2, 0))
    values = np.concatenate([values, values.mean(axis=0, keepdims=True)])  # What all channels share.
    features = np.concatenate([values, values[:, 1:] - values[:, :1]], axis=1).reshape(-1, values.shape[2])
    features.sort()
    return features
