"""Several recordings in one set of statistics: the groups of a fit, and its priors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from calibration.errors import CalibrationError
from calibration.robust.statistics import MAX_SOURCES, Statistics

_SMALLEST_GROUP = 30  # Epochs.
_FADE = 0.05  # Seconds.
_RIDGE = 0.01  # Noise of each channel's own, as a share of a typical variance.


def split_groups(y: np.ndarray, groups: np.ndarray) -> list[np.ndarray]:
    """Return each group's indices. One that is too small, or lacks a class, joins the next or the last."""
    parts: list[np.ndarray] = []
    waiting = np.empty(0, dtype=int)
    for group in np.unique(groups):
        waiting = np.append(waiting, np.flatnonzero(groups == group))
        counts = np.bincount(y[waiting], minlength=2)
        if counts.min() >= 2 and counts.sum() >= _SMALLEST_GROUP and len(parts) < MAX_SOURCES:
            parts.append(waiting)
            waiting = waiting[:0]
    return [*parts[:-1], np.concatenate([*parts[-1:], waiting])]


def join_groups(parts: Sequence[Statistics]) -> Statistics:
    """Return statistics with the groups' common background, and each group's response as a source."""
    sizes = [part.lag_count for part in parts]
    return replace(
        parts[0],
        scale=np.ma.median(np.ma.masked_equal([part.scale for part in parts], 0), axis=0).filled(0),
        baseline=np.average([part.baseline for part in parts], axis=0, weights=sizes),
        lags=np.asarray(sum(part.lags * part.lag_count for part in parts)) / sum(sizes),
        lag_count=sum(sizes),
        responses=np.concatenate([part.responses for part in parts]),
        counts=np.concatenate([part.counts for part in parts]),
        own=np.concatenate([part.own for part in parts]),
    )


def add_priors(own: Statistics, priors: Sequence[Statistics]) -> Statistics:
    """Append the priors' sources, each once however often it is given, and pool their backgrounds."""
    responses = np.concatenate([own.responses, *(_carried(own, prior) for prior in priors)])
    counts = np.concatenate([own.counts, *(prior.counts for prior in priors)])
    # Counts are sums of real weights, so they tell one source from another at any sampling rate.
    first = np.unique(counts, axis=0, return_index=True)[1]
    kept = np.union1d(np.arange(len(own.own)), first)[:MAX_SOURCES]
    if len(kept) == len(own.own):
        return own
    lags = _pooled_lags([prior for prior in priors if _has_background_for(own, prior)] or [own])
    return replace(
        own, responses=responses[kept], counts=counts[kept], own=kept < len(own.own), prior_lags=lags
    )


def _pooled_lags(priors: Sequence[Statistics]) -> np.ndarray:
    """Return the mean background of all the priors' sources, their own priors included."""
    total = sum(p.counts[p.own].sum() * p.lags + p.counts[~p.own].sum() * p.prior_lags for p in priors)
    return np.asarray(total) / sum(prior.counts.sum() for prior in priors)


def _on_bins_of(own: Statistics, prior: Statistics) -> np.ndarray:
    """Return the prior's responses at the middles of `own`'s bins. Outside its window they fade to 0."""
    (start, end), ours = prior.window, own.window
    if min(end, ours[1]) <= max(start, ours[0]):
        raise CalibrationError(
            f"A prior's epochs run from {start:.2f} to {end:.2f} s, and these from {ours[0]:.2f} "
            f"to {ours[1]:.2f} s. Use windows that overlap."
        )
    times = prior.times
    spline = make_interp_spline(times, prior.responses, k=min(3, len(times) - 1), axis=1)
    fade = np.interp(own.times, [start - _FADE, start, end, end + _FADE], [0, 1, 1, 0])
    return spline(np.clip(own.times, times[0], times[-1])) * fade[:, None]


def _carried(own: Statistics, prior: Statistics) -> np.ndarray:
    """Return the prior's responses on `own`'s bins and channels.

    Where the prior lacks a channel, that channel is predicted from the others as the own background would
    be. Such a response calls for no weight on the channel, which is all that the prior can say of it.
    """
    responses, known = _on_bins_of(own, prior), prior.scale > 0
    covariance = own.lags[0] + _RIDGE * np.eye(len(known))
    regression = np.linalg.solve(covariance[known][:, known], covariance[known][:, ~known])
    responses[:, :, ~known] = responses[:, :, known] @ regression
    return np.clip(responses, -2 * own.clip, 2 * own.clip)


def _has_background_for(own: Statistics, prior: Statistics) -> bool:
    return prior.lags.shape == own.lags.shape and bool((prior.scale[own.scale > 0] > 0).all())
