"""Refuses parameters, epochs and labels that cannot be used."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError

UNKNOWN = -1  # The label of an epoch whose class is not known.


def require(condition: bool, name: str, value: object, expected: str) -> None:
    """Refuse the parameter `name` unless `condition` holds."""
    if not condition:
        raise CalibrationError(f"{name}={reprlib.repr(value)} is not valid. Give {expected}.")


def check_epochs(X: ArrayLike, keep_float32: bool = False) -> np.ndarray:
    """Return finite float64 epochs, (n_epochs, n_channels, n_times), or refuse.

    With `keep_float32`, epochs in single precision stay as they are, which spares a copy of twice their size.
    """
    try:
        epochs = np.asarray(X)
        if not (keep_float32 and epochs.dtype == np.float32):
            epochs = np.asarray(epochs, dtype=float)
    except (TypeError, ValueError):
        raise CalibrationError("X is no array of numbers. Give (n_epochs, n_channels, n_times).") from None
    if epochs.ndim != 3 or 0 in epochs.shape:
        raise CalibrationError(f"X has the shape {epochs.shape}. Give (n_epochs, n_channels, n_times).")
    if not np.isfinite([epochs.min(), epochs.max()]).all():
        raise CalibrationError("X holds NaN or infinite values. Leave those epochs out.")
    return epochs


def find_classes(y: ArrayLike) -> np.ndarray:
    """Return the non-target's label and the target's, which is the greater of the two in `y`."""
    try:
        found = np.unique(np.asarray(y))
    except (TypeError, ValueError):
        raise CalibrationError("The labels in y cannot be ordered. Give all numbers or all text.") from None
    if all(label in (0, 1) for label in found.tolist()):
        return np.array([0, 1])
    if len(found) != 2 or (found != found).any():
        raise CalibrationError(
            f"y holds the labels {found[:5].tolist()}{' and more' if len(found) > 5 else ''}. "
            "Give exactly two, of which the greater is the target."
        )
    return found


def encode_labels(y: ArrayLike, classes: np.ndarray, n_epochs: int, unknown: bool = False) -> np.ndarray:
    """Return 0 and 1 for the two `classes`. With `unknown`, a -1 that is not one of them stays -1."""
    labels = np.asarray(y, dtype=object)
    if labels.shape != (n_epochs,):
        raise CalibrationError(
            f"y has the shape {labels.shape}. Give one label for each of {n_epochs} epochs."
        )
    nontarget, target = classes.tolist()
    codes = ({UNKNOWN: UNKNOWN} if unknown else {}) | {nontarget: 0, target: 1}
    if strange := [label for label in labels if label not in codes]:
        raise CalibrationError(
            f"y holds the label {strange[0]!r}. Give {target!r} for a target and {nontarget!r} for the rest"
            f"{', or -1 if unknown' if UNKNOWN in codes.values() else ''}."
        )
    return np.array([codes[label] for label in labels], dtype=int)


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
