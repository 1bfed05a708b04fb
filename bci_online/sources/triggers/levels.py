"""Gives back the steady levels of a trigger channel that is analogue, or that was filtered with the EEG."""

import math
from collections import deque
from statistics import median

import numpy as np

_CODE_RANGE = 2**16  # BioSemi keeps the amplifier's status in the bits above.
_FLURRY, _FLURRY_OF_FRACTIONS = 7, 4  # So many changes running are no port's doing.
_STEADY_SECONDS = 0.016  # A level is reached once the values have stayed within the noise for so long.
_BLOCK_SECONDS = 0.25  # The noise is measured on blocks of this length.
_NOISE_BLOCKS = 16
_LONGEST_BURST_BLOCKS = 8
_MOVE_SDS, _STEP_SDS, _PULSE_SDS = 4.0, 5.0, 7.0
_RIPPLE, _RIPPLE_SHARE = 0.25, 0.05  # What a filter may leave on a code, and on the largest step.
_ALIKE_SHARE = 0.03


class Levels:
    """Turns a channel's samples into levels, causally and blind to chunk boundaries.

    The values of a digital channel pass as they are. A channel that changes in many samples running is
    analogue, and from there on its levels are measured.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._block = max(32, round(_BLOCK_SECONDS * rate))
        self._waiting = np.empty(0)
        self._last: float | None = None  # The last value that passed.
        self._has_flurry = False
        self._meter: _Meter | None = None

    @property
    def is_analogue(self) -> bool:
        """Whether the levels are measured."""
        return self._has_flurry

    def holds(self, values: np.ndarray) -> bool:
        """Tell whether nothing is waiting, and `values` only repeat the last one."""
        return not (self._has_flurry or len(self._waiting) or (values != self._last).any())

    def feed(self, values: np.ndarray, last: bool = False) -> np.ndarray:
        """Take finite values, and return the levels of as many samples as are decided: all, if `last`."""
        self._waiting = np.concatenate([self._waiting, values])
        passed = np.empty(0) if self._has_flurry else self._pass(last)
        if not self._has_flurry or not (self._meter or last or len(self._waiting) >= self._block):
            return passed
        waiting, self._waiting = self._waiting, np.empty(0)
        self._meter = self._meter or _Meter(self._rate, waiting[: self._block], self._block, self._last)
        return np.concatenate([passed, self._meter.feed(waiting, last)])

    def _pass(self, last: bool) -> np.ndarray:
        """Pass the samples before the first flurry, but for those that may yet begin one."""
        values, is_start = self._waiting, self._last is None
        if not len(values) or (is_start and len(values) < self._block and not last):
            return np.empty(0)
        changes = np.diff(values, prepend=values[0] if self._last is None else self._last) != 0
        if (found := _flurry(values, changes)) is not None:
            self._has_flurry = True
            count = 0 if is_start and found[1] < self._block else found[0]
        else:
            still = np.flatnonzero(~changes[-_FLURRY:])
            count = (
                len(values) if last else max(0, len(values) - _FLURRY) + still[-1] + 1 if still.size else 0
            )
        self._waiting = values[count:]
        self._last = float(values[count - 1]) if count else self._last
        return _low_bits(values[:count])


class _Meter:
    """Measures an analogue channel. A burst is what lies between two steady stretches.

    A level gets the number of an earlier level like it, or else the roundest that fits. Levels are counted
    from the one before, so a drift changes no number. An edge is where the values have gone half the way.
    """

    def __init__(self, rate: float, first: np.ndarray, block: int, value: float | None) -> None:
        self._steady, self._block = max(4, round(_STEADY_SECONDS * rate)), block
        self._sd = self._noise(first)
        self._sds: deque[float] = deque(maxlen=_NOISE_BLOCKS)
        self._unmeasured: list[float] = []
        self._known: deque[float] = deque(maxlen=256)
        self._value = float(np.median(first[: self._steady])) if value is None else value
        self._level = self._named(self._value, 0.0)
        self._largest = 0.0
        self._burst: list[float] = []
        self._mean, self._n_steady = 0.0, 0  # Of the burst's last samples.

    def feed(self, values: np.ndarray, last: bool) -> np.ndarray:
        levels: list[float] = []
        for value in values.tolist():
            self._take(value, levels)
            self._unmeasured.append(value)
            if len(self._unmeasured) == self._block:
                self._sds.append(self._noise(np.array(self._unmeasured)))
                self._sd, self._unmeasured = median(self._sds), []
        if last and self._burst:
            levels += self._end_burst()
        return np.array(levels)

    def _noise(self, values: np.ndarray) -> float:
        lag = min(self._steady // 2, len(values) - 1)
        return 1.05 * float(np.median(np.abs(values[lag:] - values[:-lag]))) if lag > 0 else 0.0

    def _take(self, value: float, levels: list[float]) -> None:
        away = abs(value - self._value)
        self._largest = max(self._largest, away)
        tolerance = max(_MOVE_SDS * self._sd, min(_RIPPLE, _RIPPLE_SHARE * self._largest))
        if not self._burst and away <= tolerance:
            self._value += (value - self._value) / self._steady
            levels.append(self._code(self._level))
            return
        self._n_steady = self._n_steady + 1 if self._burst and abs(value - self._mean) <= tolerance else 1
        self._mean += (value - self._mean) / self._n_steady
        self._burst.append(value)
        if self._n_steady >= self._steady or len(self._burst) >= _LONGEST_BURST_BLOCKS * self._block:
            levels += self._end_burst()

    def _end_burst(self) -> list[float]:
        """Return the levels of a burst: a step, or pulses too short to be steady, or neither."""
        moves, step, before = np.array(self._burst) - self._value, self._mean - self._value, self._level
        ripple = min(_RIPPLE, _RIPPLE_SHARE * self._largest)
        if abs(step) > max(_STEP_SDS * self._sd, 2 * ripple):
            self._level = self._named(before + step, step)
        self._value, self._burst = self._mean, []
        peak = moves[np.abs(moves).argmax()]
        levels = np.full(len(moves), self._code(self._level))
        if abs(peak) <= 1.5 * abs(step) + max(_PULSE_SDS * self._sd, 2 * ripple):
            levels[: int((moves * step > 0.5 * step**2).argmax())] = self._code(before)
            return list(levels)
        edges = np.flatnonzero(np.diff(moves / peak > 0.5, prepend=False, append=False))
        levels[: edges[-1]] = self._code(before)
        for start, stop in edges.reshape(-1, 2):
            height = float(np.median(moves[start + 1 : stop - 1] if stop - start > 2 else moves[start:stop]))
            levels[start:stop] = self._code(self._named(before + height, height))
        return list(levels)

    def _named(self, level: float, step: float) -> float:
        doubt = max(3 * self._sd, _ALIKE_SHARE * abs(step))
        whole = round(level)
        if self._sd < _RIPPLE and abs(level - whole) <= min(doubt, _RIPPLE):
            name = float(whole)
        elif alike := [known for known in self._known if abs(known - level) <= 1.5 * doubt]:
            return min(alike, key=lambda known: abs(known - level))
        elif self._sd < _RIPPLE < doubt:
            name = float(whole)
        else:
            coarsest = -math.ceil(math.log10(abs(level) + doubt or 1))
            rounded = (round(level, digits) for digits in range(coarsest, coarsest + 8))
            name = next((number for number in rounded if abs(number - level) <= doubt), level)
        if name not in self._known:
            self._known.append(name)
        return name + 0.0

    def _code(self, level: float) -> float:
        """Leave out the status bits, unless the noise shows that these are no bits."""
        return level % _CODE_RANGE if abs(level) >= _CODE_RANGE and self._sd < _RIPPLE else level


def _flurry(values: np.ndarray, changes: np.ndarray) -> tuple[int, int] | None:
    """Return the sample at which the first flurry begins, and that at which it shows."""
    edges = np.flatnonzero(np.diff(changes, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= _FLURRY_OF_FRACTIONS].tolist():
        fractions = np.flatnonzero(values[start:stop][:_FLURRY] % 1)
        needed = max(_FLURRY_OF_FRACTIONS, fractions[0] + 1) if fractions.size else _FLURRY
        if stop - start >= needed:
            return start, start + needed - 1
    return None


def _low_bits(values: np.ndarray) -> np.ndarray:
    return np.mod(values, _CODE_RANGE, out=values.copy(), where=np.abs(values) >= _CODE_RANGE)
