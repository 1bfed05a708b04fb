"""Learns `Evidence` from out-of-fold scores."""

import numpy as np

from calibration.selection.evidence import Evidence


def fit_evidence(
    scores: np.ndarray, y: np.ndarray, onsets: np.ndarray, groups: np.ndarray | None = None
) -> Evidence:
    """Return the distribution of out-of-fold scores."""
    mean, scale = float(scores[y == 0].mean()), float(scores[y == 0].std()) or 1.0
    return Evidence(mean, scale, max(0.1, float(scores[y == 1].mean() - mean) / scale))
