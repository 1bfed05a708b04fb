"""Recognises trials that two recordings, or a recording and a model, have in common.

A fingerprint comes from the unfiltered samples around the marker, so it does not depend on the unit, the
rate, the marker offset, the band or the window. One trial's fingerprint proves nothing, since two blinks
look alike. Trials count as shared only where a whole stretch of them agrees, at one shift in time.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bci_online.core.fingerprints import Fingerprints
from bci_online.core.layout import channel_key
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.engine.jit import exact, inner
from bci_online.sources.arrivals import arrivals, clock_jumps

_BIN_EDGES = np.linspace(-0.5, 1.3, 19)  # Bins of 0.1 s cancel mains hum. 18 of them have 16 bends.
_SPAN = 1.8
_COMPARED_CHANNELS = 8
_SAME_ONSET_SECONDS = 0.035
_AGREEMENT = 0.6  # The correlation of signs that speaks neither for nor against. Unrelated EEG has 0.
_PROOF = 3.0  # Seconds times agreement above that: 7.5 s of an exact copy, or 15 s of a rough one.
_LOOK_ALIKE_SHARE = 0.03
_MOST_SHIFTS = 300
_LARGEST = 1e15
_BLOCK = 512
_BETWEEN_SETS = 1000.0


def fingerprint(recording: Recording, results: Sequence[Result], channels: Sequence[str]) -> Fingerprints:
    """Return the fingerprints of the trials behind `results`, which are timed from the first sample."""
    rows, rate = _rows(recording, results), recording.layout.rate
    edges = rows[:, None] + _BIN_EDGES * rate
    signs = np.zeros((len(rows), len(channels)), np.uint16)
    for place, column in enumerate(recording.layout.columns(channels)):
        values = recording.samples[:, column]
        signs[:, place] = (_bends(values, edges, rate) > 0) @ (1 << np.arange(16))
    return Fingerprints(rows / rate, _hashes(channels), signs)


def compared_channels(channels: Sequence[str], others: Iterable[Fingerprints]) -> list[str]:
    """Return those of `channels` that `shared_with` would look at. The rest need no fingerprint."""
    hashes = _hashes(channels)
    used = {place for other in others for place in _in_common(hashes, other.channels)[0].tolist()}
    return [channels[place] for place in sorted(used)]


def chain(sets: Sequence[Fingerprints]) -> Fingerprints:
    """Return sets with the same channels as one, each long after the one before it."""
    starts = np.cumsum([0.0] + [each.times.max(initial=0) + _BETWEEN_SETS for each in sets[:-1]])
    times = np.concatenate([each.times + start for each, start in zip(sets, starts, strict=True)])
    return replace(sets[0], times=times, signs=np.concatenate([each.signs for each in sets]))


def shared_with(trials: Fingerprints, others: Iterable[Fingerprints]) -> np.ndarray:
    """Return True for each of `trials` that is also among `others`."""
    shared = np.zeros(len(trials), bool)
    for other in others:
        shared |= _match(trials, other, -np.inf)
    return shared


def repeats(trials: Fingerprints) -> np.ndarray:
    """Return True for each trial that is a copy of an earlier one."""
    return _match(trials, trials, _SPAN)


def _hashes(channels: Sequence[str]) -> np.ndarray:
    return np.array([zlib.crc32(channel_key(name).encode(errors="replace")) for name in channels], np.uint32)


def _in_common(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places, in each list of hashes, of the channels that are compared."""
    _, here, there = np.intersect1d(ours, theirs, return_indices=True)
    return here[:_COMPARED_CHANNELS], there[:_COMPARED_CHANNELS]


def _bends(values: np.ndarray, edges: np.ndarray, rate: float) -> np.ndarray:
    """Return the second differences of the sums between `edges`, which may lie between samples."""
    smooth, sums = np.array(values, float), np.empty(len(values))
    _smooth_and_sum(smooth, round(rate / 70), sums)
    places = np.clip(edges - 0.5, 0, len(values) - 1)
    below = places.astype(int)
    return np.diff(sums[below] + (places - below) * smooth.take(below + 1, mode="clip"), 3)


@exact
def _smooth_and_sum(values: np.ndarray, reach: int, sums: np.ndarray) -> None:
    """Replace `values` by three moving means, mirrored at the ends, and give `sums` their running total."""
    n, share = len(values), 1 / (2 * reach + 1)
    first = values[0] if abs(values[0]) < _LARGEST else 0.0
    for i in range(n):
        sums[i] = (values[i] if abs(values[i]) < _LARGEST else 0.0) - first
    for source, target in ((sums, values), (values, sums), (sums, values)):  # Hum can dwarf the EEG.
        total = 0.0
        for i in range(-reach - 1, reach):
            total += source[_mirrored(i, n)]
        for i in range(n):
            total += source[_mirrored(i + reach, n)] - source[_mirrored(i - reach - 1, n)]
            target[i] = share * total
    total = 0.0
    for i in range(n):
        total += values[i]
        sums[i] = total


@inner
def _mirrored(i: int, n: int) -> int:
    if 0 <= i < n:
        return i
    i %= 2 * n
    return min(i, 2 * n - 1 - i)


def _rows(recording: Recording, results: Sequence[Result]) -> np.ndarray:
    """Return where each marker lies among the samples. Many stamps vote, since one may have jitter."""
    stamps, rate = recording.stamps, recording.layout.rate
    first = float(stamps[0])
    arrived = arrivals(recording, clock_jumps(recording))
    row_at = {marker.time - first: row for marker, row in zip(recording.markers, arrived, strict=True)}
    times = np.array([result.time for result in results])
    rough = np.array([row_at[result.time] for result in results], int)
    near = np.clip(rough[:, None] + np.rint(np.linspace(-1, 1, 41) * rate).astype(int), 0, len(stamps) - 1)
    rows = np.median(near + (times[:, None] + first - stamps[near]) * rate, axis=1)
    return np.where(np.abs(rows - rough) < rate, rows, rough)


def _match(trials: Fingerprints, other: Fingerprints, least_shift: float) -> np.ndarray:
    """Return True for each of `trials` that `other` has, more than `least_shift` seconds earlier."""
    shared = np.zeros(len(trials), bool)
    ours, theirs = _in_common(trials.channels, other.channels)
    if not (len(ours) and len(trials) and len(other)):
        return shared
    order, other = np.argsort(trials.times), other.take(np.argsort(other.times))
    times = trials.times[order]
    a = _unit_vectors(trials.signs[order][:, ours])
    b = _unit_vectors(other.signs[:, theirs])
    shifts, thresholds = _survey(a, times, b, other.times, least_shift)
    middles = (other.times[1:] + other.times[:-1]) / 2
    for shift in shifts:
        nearest = np.searchsorted(middles, times - shift)
        paired = np.flatnonzero(np.abs(other.times[nearest] - times + shift) <= _SAME_ONSET_SECONDS)
        excess = np.einsum("nd,nd->n", a[paired], b[nearest[paired]]) - thresholds[paired]
        for start, end in _proven_stretches(times[paired], excess):
            shared[order[paired[(times[paired] >= start) & (times[paired] <= end)]]] = True
    return shared


def _unit_vectors(signs: np.ndarray) -> np.ndarray:
    """Return vectors whose inner product is the correlation of the signs. A flat channel says nothing."""
    bits = (signs[:, :, None] >> np.arange(16, dtype=np.uint16)) & 1
    vectors = ((2 * bits.astype(np.float32) - 1) * (signs != 0)[:, :, None]).reshape(len(signs), -1)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1)


def _survey(
    a: np.ndarray, a_times: np.ndarray, b: np.ndarray, b_times: np.ndarray, least_shift: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the commonest shifts in time from a trial to the one most like it, and each trial's threshold.

    A pulse or a steady rhythm gives a trial many look-alikes, and a copy must be more alike than those.
    """
    rank = min(max(4, round(_LOOK_ALIKE_SHARE * len(b))), len(b))
    found, thresholds = [], []
    for start in range(0, len(a), _BLOCK):
        times, agreement = a_times[start : start + _BLOCK], a[start : start + _BLOCK] @ b.T
        thresholds.append(np.maximum(np.partition(agreement, -rank)[:, -rank], _AGREEMENT))
        for row, end in zip(agreement, np.searchsorted(b_times, times - least_shift), strict=True):
            row[end:] = -1
        found.append((times - b_times[agreement.argmax(axis=1)])[agreement.max(axis=1) > thresholds[-1]])
    step = _SAME_ONSET_SECONDS / 2
    shifts, votes = np.unique(np.rint(np.concatenate(found) / step), return_counts=True)
    return shifts[np.argsort(-votes, kind="stable")[:_MOST_SHIFTS]] * step, np.concatenate(thresholds)


def _proven_stretches(times: np.ndarray, excess: np.ndarray) -> Iterator[tuple[float, float]]:
    """Yield the spans of time whose trials agree for too long to do so by chance."""
    good = np.flatnonzero(excess > 0)
    if len(good) < 2:
        return
    proof = np.r_[0, np.cumsum(excess * np.minimum(np.diff(times, prepend=-np.inf), _SPAN))]
    breaks = np.flatnonzero((np.diff(good) > 3) & (np.diff(times[good]) > _SPAN))
    for first, last in zip(good[np.r_[0, breaks + 1]], good[np.r_[breaks, -1]], strict=True):
        if proof[last + 1] - proof[first] >= _PROOF:
            yield times[first] - _SPAN, times[last] + _SPAN  # At a cut, part of a fingerprint is missing.
