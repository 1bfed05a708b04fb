"""Finds classes that differ sooner after the onset than any brain could make them."""

import numpy as np

from bci_online.core.notices import Notice

_SECONDS = 0.07
_MOST_TIMES, _MOST_EPOCHS = 8, 2000
_LEAST_AUC, _LEAST_ERRORS = 0.68, 5.0  # Real recordings reach about 4 standard errors.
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
    values, is_target = values[-_MOST_EPOCHS:], labels[-_MOST_EPOCHS:] == 1
    n, targets = len(is_target), int(is_target.sum())
    if not (values.size and 0 < targets < n):
        return []
    values = np.concatenate([values, values.mean(axis=1, keepdims=True)], axis=1)  # What all channels share.
    features = np.concatenate([values, values - values[:, :, :1]], axis=2).reshape(n, -1).T
    order = np.argsort(features, axis=1)
    is_varied = (np.diff(np.take_along_axis(features, order, axis=1), axis=1) > 0).mean(axis=1) > 0.4
    ranks = is_target[order[is_varied]] @ np.arange(n)
    pairs = targets * (n - targets)
    excess = float(np.abs((ranks - targets * (targets - 1) / 2) / pairs - 0.5).max(initial=0.0))
    if 0.5 + excess < _LEAST_AUC or excess < _LEAST_ERRORS * np.sqrt((n + 1) / 12 / pairs):
        return []
    text = (
        f"{name}: targets and non-targets already differ within {1000 * _SECONDS:.0f} ms of the onset "
        f"(AUC {0.5 + excess:.2f}), which is too early for a brain. {_CAUSES}"
    )
    return [Notice(text, "too_early")]
