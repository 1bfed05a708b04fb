"""The time base's per-sample loop. docs/engine.md explains the method.

Sample i is taken to be at ``shift + period * i + level + slope * (i - pivot)``. The line is a robust
fit to knots: the median residual of each eighth of a second. A stamp far from the line opens a
doubt, and nothing after it is settled until the stamps come back (jitter) or stay away (a step).
All rings are indexed by the sample's number modulo their length.
"""

import math
from typing import Any

import numpy as np

from bci_online.core.limits import JUMP_SECONDS
from bci_online.engine.jit import exact, inner
from bci_online.engine.median import median

GAP = 1  # Flag: samples are missing just before this one, or its time is not to be trusted.
JUMP = 2  # Flag: the clock jumped back here.
RESTART = 4  # Flag: so long a pause came before this sample that filters should start afresh.

_RESTART_SECONDS = 1.0
_KNOT_SECONDS = 0.125
_DOUBT_SECONDS = 0.5
_LONGEST_DOUBT_SECONDS = 4.0
_NOISY_GAP_SECONDS = 0.02  # Where stamps jitter, a smaller step is no evidence of lost samples.
_STRAINED_SLOPE = 0.002  # A crystal is nearer to its declared rate than this.
KNOTS = 128

_FLOATS = ("period", "shift", "level", "slope", "jitter", "slack", "last_stamp", "latest", "lost", "doubted")
_COUNTS = ("head", "settled", "pivot", "learned", "knots", "side", "last_step", "streak", "gaps", "jumps")
STATE = np.dtype([(name, np.float64) for name in _FLOATS] + [(name, np.int64) for name in _COUNTS])


@exact
def advance(
    state: np.ndarray,
    stamps: np.ndarray,
    raw: np.ndarray,
    times: np.ndarray,
    flags: np.ndarray,
    knots: np.ndarray,
) -> tuple[int, float, int, bool]:
    """Take in stamps. Return the settled count, the last settled time, the jumps, and if one is pending."""
    s = state[0]
    for stamp in stamps:
        i = _append(s, stamp, raw, flags)
        error = _error(s, raw, i)
        if s.settled < i and s.side != 0 and error * s.side < _tolerance(s) / 2:
            _settle(s, times, i)
        if s.settled == i and i > 0:
            s.side, s.doubted = (error > _tolerance(s)) - (error < -_tolerance(s)), error
            if s.side == 0:
                _settle(s, times, i + 1)
                _learn(s, raw, knots, i + 1)
        elif _lasted(s, raw):
            accept_step(state, raw, times, flags, knots)
    return s.settled, s.latest, s.jumps, s.settled < s.head and s.doubted < -JUMP_SECONDS


@exact
def accept_step(
    state: np.ndarray, raw: np.ndarray, times: np.ndarray, flags: np.ndarray, knots: np.ndarray
) -> None:
    """End the open doubt by moving the line to where the doubted stamps are."""
    s = state[0]
    start, tolerance = s.settled, _tolerance(s)
    move = median(_errors(s, raw, start, s.head))
    step = move - median(_errors(s, raw, max(s.last_step, start - _samples(s, 0.25)), start))
    s.shift += move
    if start > 0:
        _flag_step(s, raw, flags, step, tolerance)
    s.streak = s.streak + 1 if start - s.last_step < _samples(s, 1.5) else 0
    s.last_step = s.learned = start
    afresh = s.knots < 8 or s.streak >= 3  # The line is young, or keeps failing.
    strained = s.slack > 0 or s.jitter > s.period or abs(s.slope) > _STRAINED_SLOPE * s.period
    if strained and _paused(flags, start, s.head):  # The stamps may be sound from here on.
        afresh, s.slack = True, 0.0
    if afresh:
        s.knots = 0
    _learn(s, raw, knots, s.head)
    if afresh:
        s.jitter = 1.2 * _deviation(_errors(s, raw, start, s.head), 0.0)
    end = s.head  # The newest samples may lie beyond a further gap, and so stay in doubt.
    while end > start + 1 and _error(s, raw, end - 1) > _tolerance(s):
        end -= 1
    _settle(s, times, end)
    s.side, s.doubted = 1, 0.0


@inner
def _append(s: Any, stamp: float, raw: np.ndarray, flags: np.ndarray) -> int:
    i = s.head
    if not abs(stamp) < 1e15:
        stamp = s.last_stamp + s.period
    if i == 0:
        s.shift, s.last_stamp = stamp, stamp
    raw[i % len(raw)] = stamp
    flags[i % len(raw)] = RESTART if stamp - s.last_stamp > _RESTART_SECONDS else 0
    s.last_stamp, s.head = stamp, i + 1
    return i


@inner
def _flag_step(s: Any, raw: np.ndarray, flags: np.ndarray, step: float, tolerance: float) -> None:
    start, size = s.settled, len(raw)
    noisy = s.jitter > 0.05 * s.period
    if step < -JUMP_SECONDS:
        flags[start % size] |= GAP | JUMP
        s.jumps += 1
        s.latest = -np.inf
    elif step < 0:  # Samples cannot be gained: this sender's stamps can be wrong by so much.
        s.slack = max(s.slack, -1.5 * step)
    elif step > max(tolerance, s.slack, _NOISY_GAP_SECONDS if noisy else 0.0):
        s.gaps += 1
        s.lost += step
        last = start  # A second gap may hide among the doubted samples.
        for i in range(start, s.head - 1):
            if _is_anchor(s, raw, i) and _error(s, raw, i) < -max(tolerance, s.slack):
                last = i + 1
        for i in range(start, last + 1):
            flags[i % size] |= GAP


@inner
def _paused(flags: np.ndarray, start: int, end: int) -> bool:
    found = 0
    for i in range(start, end):
        found |= flags[i % len(flags)] & RESTART
    return found != 0


@inner
def _lasted(s: Any, raw: np.ndarray) -> bool:
    """Whether the doubt has lasted, in samples and in stamps: a backlog arriving late has not."""
    seconds = (s.head - s.settled) * s.period
    stamped = s.last_stamp - raw[s.settled % len(raw)]
    return seconds >= _LONGEST_DOUBT_SECONDS or (
        seconds >= _DOUBT_SECONDS and stamped >= 0.8 * _DOUBT_SECONDS
    )


@inner
def _settle(s: Any, times: np.ndarray, end: int) -> None:
    for i in range(s.settled, end):
        s.latest = max(_line(s, i), s.latest + 0.1 * s.period)
        times[i % len(times)] = s.latest
    s.settled = end


@inner
def _learn(s: Any, raw: np.ndarray, knots: np.ndarray, end: int) -> None:
    """Turn each whole block of samples before `end` into a knot, and refit the line."""
    block = _samples(s, _KNOT_SECONDS) - 1
    while s.learned + block < end:
        errors = _errors(s, raw, s.learned, s.learned + block + 1)
        middle = s.learned + block // 2
        s.learned += block
        if len(errors):
            total = 0.0
            for error in errors:
                total += min(abs(error), _tolerance(s))
            s.jitter += 0.1 * (total / len(errors) - s.jitter)
            knots[0, s.knots % KNOTS] = middle
            knots[1, s.knots % KNOTS] = s.level + s.slope * (middle - s.pivot) + median(errors)
            s.knots += 1
            _fit(s, knots, middle)


@inner
def _fit(s: Any, knots: np.ndarray, pivot: int) -> None:
    """Fit the line by the median of slopes, and keep the slope only if it stands out from the noise."""
    n = min(s.knots, KNOTS)
    first, half, work = s.knots - n, n // 2, np.empty(n)
    x, y = knots[0], knots[1]
    for k in range(n):
        work[k] = y[k]
    s.pivot, s.slope, s.level = pivot, 0.0, median(work)
    if n < 4:
        return
    for k in range(n - half):
        early, late = (first + k) % KNOTS, (first + k + half) % KNOTS
        work[k] = (y[late] - y[early]) / (x[late] - x[early])
    slope = median(work[: n - half])
    for k in range(n):
        work[k] = y[k] - slope * (x[k] - pivot)
    level = median(work)
    noise = 2 * _deviation(work, level) * math.sqrt(12 / n) / (pivot - x[first % KNOTS])
    if abs(slope) > (4 if n >= 16 else 8) * noise:
        s.slope, s.level = slope, level


@inner
def _deviation(values: np.ndarray, centre: float) -> float:
    """Return the median distance from `centre`, overwriting `values`."""
    for k in range(len(values)):
        values[k] = abs(values[k] - centre)
    return median(values)


@inner
def _errors(s: Any, raw: np.ndarray, start: int, end: int) -> np.ndarray:
    """Return how far from the line each anchor among these samples is stamped."""
    errors, n = np.empty(max(end - start, 0)), 0
    for i in range(start, end - 1):
        if _is_anchor(s, raw, i):
            errors[n] = _error(s, raw, i)
            n += 1
    return errors[:n]


@inner
def _is_anchor(s: Any, raw: np.ndarray, i: int) -> bool:
    """Of samples stamped together on arrival, only the last was stamped on time."""
    return abs(raw[(i + 1) % len(raw)] - raw[i % len(raw)]) >= 0.4 * s.period


@inner
def _line(s: Any, i: int) -> float:
    return s.shift + (s.period * i + s.level + s.slope * (i - s.pivot))


@inner
def _error(s: Any, raw: np.ndarray, i: int) -> float:
    return raw[i % len(raw)] - _line(s, i)


@inner
def _tolerance(s: Any) -> float:
    return min(max(0.6 * s.period, 0.0015, 5 * s.jitter), 0.25)


@inner
def _samples(s: Any, seconds: float) -> int:
    return int(seconds / s.period)
