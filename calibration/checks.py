"""Refuses parameters, epochs and labels that cannot be used."""

import numpy as np
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError


def require(condition: bool, name: str, value: object, expected: str) -> None:
    """Refuse the parameter `name` unless `condition` holds."""
    if not condition:
        raise CalibrationError(f"{name}={value!r} is not valid. Give {expected}.")


def check_epochs(X: ArrayLike) -> np.ndarray:
    """Return finite float64 epochs, (n_epochs, n_channels, n_times), or refuse."""
    epochs = np.asarray(X, dtype=float)
    if epochs.ndim != 3 or 0 in epochs.shape:
        raise CalibrationError(f"X has the shape {epochs.shape}. Give (n_epochs, n_channels, n_times).")
    if not np.isfinite(epochs).all():
        raise CalibrationError("X holds NaN or infinite values. Leave those epochs out.")
    return epochs


def check_labels(y: ArrayLike, n_epochs: int) -> np.ndarray:
    """Return integer labels with at least two epochs of each class, or refuse."""
    labels = np.asarray(y)
    if labels.shape != (n_epochs,):
        raise CalibrationError(
            f"y has the shape {labels.shape}. Give one label for each of {n_epochs} epochs."
        )
    if not np.isin(labels, (0, 1)).all():
        raise CalibrationError("y holds values other than 0 and 1. Give 1 for a target and 0 for the rest.")
    labels = labels.astype(int)
    nontargets, targets = np.bincount(labels, minlength=2)
    if min(targets, nontargets) < 2:
        raise CalibrationError(
            f"y has {targets} targets and {nontargets} non-targets. Give at least 2 epochs of each class."
        )
    return labels
