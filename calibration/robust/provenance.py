"""Tells the sources in a set of statistics apart, so that one can be taken out or taken alone."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from calibration.robust.statistics import Statistics

Arrays = Mapping[str, np.ndarray]


def source_keys(stats: Arrays, own: bool | None = None) -> list[str]:
    """Return a key for each source, or for the own ones, or for the priors.

    It comes from the source's counts, which stay as they are in every fit that has it as a prior.
    """
    return [
        hashlib.sha256(np.asarray(counts, "<f8").tobytes()).hexdigest()[:8]
        for counts, is_own in zip(stats["counts"], stats["own"], strict=True)
        if own in (None, bool(is_own))
    ]


def keep_priors(stats: Arrays, keys: Collection[str]) -> dict[str, np.ndarray]:
    """Return the statistics with only these priors. The priors' pooled background gives way to the own."""
    whole = Statistics.from_arrays(stats)
    kept = whole.own | np.array([key in keys for key in source_keys(stats)])
    return replace(
        whole,
        responses=whole.responses[kept],
        counts=whole.counts[kept],
        own=whole.own[kept],
        prior_lags=np.zeros_like(whole.lags[:1]) if whole.own[kept].all() else whole.lags,
    ).arrays()


def own_source(stats: Arrays) -> dict[str, np.ndarray]:
    """Return the statistics without their priors, and with the own sources as one."""
    whole = Statistics.from_arrays(stats)
    return replace(
        whole,
        responses=whole.pooled(whole.own)[0][None],
        counts=whole.counts[whole.own].sum(axis=0)[None],
        own=np.ones(1, bool),
        prior_lags=np.zeros_like(whole.lags[:1]),
    ).arrays()
