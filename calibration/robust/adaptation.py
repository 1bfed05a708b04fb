"""Folding a batch of newer epochs into statistics, with forgetting.

Each epoch is judged by the model as it stands, not by its batch, so a batch that is all artefacts is
known for what it is. Such epochs teach nothing, and make the model forget nothing.

The epochs of an early model lack the last bins. There they count as showing what the model expects.
"""

from dataclasses import replace

import numpy as np

from calibration.features.toeplitz import lag_covariances
from calibration.robust.noise import trust
from calibration.robust.scoring import Likelihood
from calibration.robust.statistics import Statistics
from calibration.robust.summary import robust_scale, standardise

_RESPONSE_MEMORY = 1000  # Labelled epochs.
_BACKGROUND_MEMORY = 600  # Labelled epochs.
_UNLABELLED_MEMORY = 1500  # Longer: a background that outruns the response costs accuracy.
_SCALE_MEMORY = 300  # Epochs.
_USUAL = 3.0  # The factor on a typical epoch's distance, up or down, at which an epoch counts for half.
_LEAST_PACE = 0.1  # Lets the scale follow a lasting change of gain, after which every epoch is unusual.


def adapt(model: Likelihood, bins: np.ndarray, y: np.ndarray, shares: np.ndarray) -> Statistics:
    """Return the model's statistics after the epochs (n_epochs, n_bins, n_channels).

    A label of -1 is unknown. Each epoch counts for its share, from 0 to 1, of a whole one.
    """
    old = model.statistics
    z = standardise(bins, old.scale, old.clip)
    prevalence = old.counts[old.own, 1].sum() / old.counts[old.own].sum()
    residuals = (
        z - model.baseline - np.where(y < 0, prevalence, y)[:, None, None] * model.response[: z.shape[1]]
    )
    distance = (np.square(model.background.whiten(residuals)) * model.levels.precision).mean(axis=(1, 2))
    usual = 1 / (1 + (np.maximum(distance, 1 / (distance + 1e-9)) / _USUAL) ** 4)
    weights = shares * usual * trust(distance)
    new = _track_background(old, residuals, weights, y >= 0)
    new = replace(new, scale=_track_scale(old.scale, bins, usual, shares))
    return _learn_response(new, z, y, weights, model.response) if (y >= 0).any() else new


def _track_scale(scale: np.ndarray, bins: np.ndarray, usual: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Move each channel's scale towards the batch's, by a bounded step."""
    seen = robust_scale(bins[shares >= shares.max() / 2])
    ratio = np.divide(seen, scale, out=np.ones_like(scale), where=(scale > 0) & (seen > 0))
    pace = -np.expm1(-np.maximum(usual, _LEAST_PACE) @ shares / _SCALE_MEMORY)
    return scale * np.clip(ratio, 0.5, 2) ** pace


def _track_background(
    old: Statistics, residuals: np.ndarray, weights: np.ndarray, labelled: np.ndarray
) -> Statistics:
    """Average the batch's covariance in. Unlabelled epochs move it at one pace, however little is known."""
    kept = min(old.lag_count, _BACKGROUND_MEMORY)
    weights = weights * np.where(labelled, 1, kept / _UNLABELLED_MEMORY)
    share = weights.sum() / (kept + weights.sum())
    lags = (1 - share) * old.lags
    lags[: residuals.shape[1]] += share * lag_covariances(residuals, weights)
    return replace(old, lags=lags, lag_count=kept + weights[labelled].sum())


def _learn_response(
    old: Statistics, z: np.ndarray, y: np.ndarray, weights: np.ndarray, expected: np.ndarray
) -> Statistics:
    """Update the class means of the own sources, which become one."""
    own = old.own
    counts = old.counts[own].sum(axis=0)
    response, _ = old.pooled(own)
    classes = np.array([y == 0, y == 1]) * weights
    kept = counts * min(1, _RESPONSE_MEMORY / counts.sum())
    counts = kept + classes.sum(axis=1)
    sums = classes.sum(axis=1)[:, None, None] * np.array([old.baseline, old.baseline + expected])
    sums[:, : z.shape[1]] = np.tensordot(classes, z, 1)
    sums += kept[:, None, None] * np.array([old.baseline, old.baseline + response])
    means = np.clip(sums / counts[:, None, None], -old.clip, old.clip)
    return replace(
        old,
        baseline=means[0],
        responses=np.concatenate([np.diff(means, axis=0), old.responses[~own]]),
        counts=np.concatenate([[counts], old.counts[~own]]),
        own=np.append(True, own[~own]),
    )
