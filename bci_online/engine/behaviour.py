"""Recognises columns that are not EEG by how they behave, whatever they are called.

Each test leaves a wide margin to real EEG, even to that of a noisy, drifting or coarsely digitised channel.
"""

import math
from collections.abc import Sequence

import numpy as np

LEVELS = "steps between a few levels"
COUNTER = "counts up or down"
PULSES = "has pulses that are locked to the markers"

MIN_EVENTS = 10
_FEW_LEVELS = 16
_STEPS_PER_SECOND = 60  # Codes change less often than this, and the digitised EEG far more often.
_CLOCK_SECONDS = 10.0  # No electrode drifts one way in every sample for so long.
_EDGE_MEDIANS = 15.0  # An edge is a step so many times the usual one.
_EDGE_SHARE = 0.35  # In a square pulse, it is a step of at least this share of the largest.
_EDGE_SECONDS = 0.008
_LOCK_SECONDS = 0.03  # Edges are locked if their delays after a marker lie within so short a stretch.
_EARLY_SECONDS, _LATE_SECONDS = 0.06, 0.12  # No large response of the brain comes as soon as this.
_EXPLAINED = 0.8
_ENOUGH_VALUES = 2048
_ENOUGH_TRIALS = 60


def unlike_eeg(values: np.ndarray, rate: float) -> list[str | None]:
    """Return `LEVELS`, `COUNTER` or None for each row of `values`, (n_columns, n_samples)."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps, levels = _finite(np.diff(values, axis=1)), _n_levels(values[:, :: _stride(values.shape[1])])
        if (unsure := levels <= 8 * _FEW_LEVELS).any():  # Beyond that, the exact count decides nothing.
            levels[unsure] = _n_levels(values[unsure])
    n_rises, n_falls = (np.array([np.count_nonzero(row) for row in rows]) for rows in (steps > 0, steps < 0))
    n_moves, n_one_way = n_rises + n_falls, np.maximum(n_rises, n_falls)
    held = n_moves < min(0.25, _STEPS_PER_SECOND / rate) * steps.shape[1]
    moves = steps[held] != 0  # EEG that is flat for a while still moves in nearly every sample elsewhere.
    held[held] = (moves[:, :-2] & moves[:, 1:-1] & moves[:, 2:]).sum(axis=1) < 0.1 * n_moves[held]
    few = (levels <= _FEW_LEVELS) & (8 * levels < levels.max())
    verdicts: list[str | None] = [LEVELS if stepped else None for stepped in (held | few) & (n_moves > 1)]
    for row in np.flatnonzero((n_one_way > 0.9 * n_moves) & (n_moves >= MIN_EVENTS)):
        is_clock = n_one_way[row] == n_moves[row] > _CLOCK_SECONDS * rate
        if is_clock or _is_even(steps[row, steps[row] != 0]):
            verdicts[row] = COUNTER
    return verdicts


def has_square_pulses(values: np.ndarray, rate: float) -> np.ndarray:
    """Tell for each row whether it jumps to a level and back again, several times and each time as far.

    That shows an analogue trigger in a few seconds of a live stream, without the markers.
    """
    steps = values[:, 2:] - values[:, :-2]
    sizes = np.abs(steps)
    largest = sizes.max(axis=1)
    found = largest > _EDGE_MEDIANS * _middle(sizes[:, :: _stride(sizes.shape[1])])
    for row in np.flatnonzero(found):
        edges = np.sign(steps[row]) * (sizes[row] > _EDGE_SHARE * largest[row])
        ways = edges[np.flatnonzero((edges != 0) & (np.diff(edges, prepend=0) != 0))]
        between = sizes[row][(edges == 0) & (np.roll(edges, 1) == 0) & (np.roll(edges, -1) == 0)]
        in_turn = 4 <= len(ways) <= _STEPS_PER_SECOND * len(edges) / rate and np.diff(ways).all()
        found[row] = in_turn and between.size and between.max() < 0.2 * largest[row]
    return np.asarray(found)


def follows_markers(values: np.ndarray, rate: float, groups: Sequence[np.ndarray]) -> bool:
    """Tell whether one column repeats the markers, as a photodiode, an analogue trigger or a button does.

    `groups` hold the increasing sample numbers of all markers first, and then of each kind of marker.
    """
    values = _finite(values)
    with np.errstate(invalid="ignore", over="ignore"):
        if _has_locked_edges(values, rate, groups[0]):
            return True
        if has_square_pulses(values[None], rate)[0] and any(_answers(values, rate, each) for each in groups):
            return True
    return any(_is_same_each_time(values, rate, onsets) for onsets in groups)


def _finite(values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return values if known.all() else np.where(known, values, 0)


def _stride(n_samples: int) -> int:
    """Return how far apart to take values for a median or a count. It is odd, unlike most periods."""
    return n_samples // _ENOUGH_VALUES | 1


def _n_levels(values: np.ndarray) -> np.ndarray:
    return np.asarray(1 + (np.diff(np.sort(values, axis=1), axis=1) > 0).sum(axis=1))


def _middle(values: np.ndarray) -> np.ndarray:
    """Return the medians along the last axis. On arrays this small, sorting is the quickest way."""
    ordered, n = np.sort(values), values.shape[-1]
    return np.asarray((ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2)


def _is_even(steps: np.ndarray) -> bool:
    """Tell a counter from an electrode that drifts steeply."""
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) <= 0.001 * abs(usual)) > 0.85)


def _has_locked_edges(values: np.ndarray, rate: float, onsets: np.ndarray) -> bool:
    """Tell whether most of the steep rises, or most of the falls, come at one short delay after a marker."""
    lag = max(1, round(_EDGE_SECONDS * rate))
    steps = values[lag:] - values[:-lag]
    usual = float(_middle(np.abs(steps[:: _stride(len(steps))])))
    if not 0 < _EDGE_MEDIANS * usual < max(steps.max(), -steps.min()):
        return False
    early, lock = round(_LOCK_SECONDS * rate), _LOCK_SECONDS * rate
    chance = min(0.5, lock / max(1, np.median(np.diff(np.unique(onsets))))) if np.ptp(onsets) else 0.5
    for steep in (steps > _EDGE_MEDIANS * usual, steps < -_EDGE_MEDIANS * usual):
        edges = np.flatnonzero(steep[1:] & ~steep[:-1]) + 1 + lag
        delays = _delays(edges, onsets, rate, early)
        soon = delays[delays < _LATE_SECONDS * rate]
        n_locked = (np.searchsorted(delays, soon + lock, "right") - np.arange(len(soon))).max(initial=0)
        beyond_chance = chance * len(delays) + 5 * math.sqrt(chance * (1 - chance) * len(delays))
        if n_locked >= max(MIN_EVENTS, 0.7 * len(delays), beyond_chance):
            return True
    return False


def _answers(values: np.ndarray, rate: float, onsets: np.ndarray) -> bool:
    """Tell whether square pulses rise at a like delay after these onsets, which may be long and unsteady."""
    steps = values[2:] - values[:-2]
    steep = steps > _EDGE_SHARE * steps.max()
    delays = _delays(np.flatnonzero(steep[1:] & ~steep[:-1]), onsets, rate)
    if len(delays) < MIN_EVENTS:
        return False
    low, high = np.percentile(delays, [10, 90])
    return bool(high - low < 0.3 * np.diff(onsets).mean())  # By chance it would be 0.8 or more.


def _delays(edges: np.ndarray, onsets: np.ndarray, rate: float, early: int = 0) -> np.ndarray:
    """Return, sorted, the samples from the last onset to each edge. An edge may come so many `early`."""
    edges = edges[(edges + early >= onsets[0]) & (edges < onsets[-1] + rate)]
    return np.sort(edges - onsets[np.searchsorted(onsets, edges + early, "right") - 1])


def _is_same_each_time(values: np.ndarray, rate: float, onsets: np.ndarray) -> bool:
    """Tell whether the moment around each onset is nearly a copy of their median."""
    width = max(1, round(rate / 50))  # A mean over one period of the mains, which may itself be locked.
    window = np.arange(-round(_EARLY_SECONDS * rate), round(_LATE_SECONDS * rate) + width) - width // 2
    onsets = onsets[(onsets + window[0] >= 0) & (onsets + window[-1] < len(values))]
    if len(onsets) < MIN_EVENTS:
        return False
    onsets = onsets[:: len(onsets) // _ENOUGH_TRIALS or 1]
    sums = np.cumsum(values[onsets[:, None] + window], axis=1, dtype=float)
    trials = (sums[:, width:] - sums[:, :-width]) / width
    ramp = np.linspace(-1, 1, trials.shape[1])  # A steady drift is the same each time, too.
    trials -= trials.mean(axis=1, keepdims=True) + np.outer(trials @ ramp / (ramp @ ramp), ramp)
    template = _middle(trials.T)
    rest = _middle(np.var(trials - template, axis=1))
    return bool(template.var() * (1 - _EXPLAINED) > _EXPLAINED * rest and not _is_rhythm(template))


def _is_rhythm(template: np.ndarray) -> bool:
    """Tell whether a shape swings to and fro many times, as hum does and a pulse does not."""
    large = np.sign(template[np.abs(template) > 0.5 * np.abs(template).max()])
    return bool(np.count_nonzero(np.diff(large)) > 6)
