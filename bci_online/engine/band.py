"""The one causal band-pass, with a ring of its output and the level of each channel."""

import numpy as np

from bci_online.engine.dejitter import RESTART
from bci_online.engine.jit import exact, inner
from bci_online.engine.median import select

LEVEL_SECONDS = 120  # A channel's level is the lower quartile of the RMS of so many one-second blocks.
LARGEST_VALUE = 1e15  # Beyond this, in any unit, a value is no measurement.


class BandPass:
    """Filters every column of a raw ring with a Butterworth band-pass of order 2.

    Each channel starts from its first value, so that an offset causes no transient. An invalid value
    leaves NaN in `ring`, while the filter goes on from the last valid one. `valid_from` is the sample
    after the newest such value.
    """

    def __init__(self, edges: tuple[float, float], rate: float, raw: np.ndarray, first: int) -> None:
        from scipy.signal import butter

        self.edges, self.block, self.head = edges, round(rate), first
        self.ring, self.valid_from = np.zeros_like(raw), 0
        self._raw, self._first_block = raw, -(-first // self.block)
        self._sections = tuple(butter(2, edges, "bandpass", fs=rate, output="sos").ravel().tolist())
        self._state = np.zeros((9, raw.shape[1]))
        self._state[0] = np.nan
        self._levels = np.zeros((LEVEL_SECONDS + len(raw) // self.block + 2, raw.shape[1]))
        self._quartiles = np.zeros(raw.shape[1])
        self.has_levels = False

    def advance(self, head: int, flags: np.ndarray) -> None:
        """Filter the raw ring up to sample `head`."""
        state, levels = self._state, self._levels
        invalid = _filter(
            self._raw, flags, self.head, head, self._sections, state, self.ring, levels, self.block
        )
        self.valid_from = invalid or self.valid_from
        self.head = head

    def levels(self, end: int) -> np.ndarray:
        """Return each column's level before sample `end`, and set `has_levels` if whole seconds gave it.

        Artefacts only raise a second's RMS, so the level is a low one. Flat seconds do not count, and a
        column that has had no others is at 0.
        """
        last = end // self.block
        first = max(self._first_block, last - LEVEL_SECONDS)
        levels = self._quartiles = _quartiles(self._levels, first, last, self._quartiles)
        self.has_levels = bool(levels.any())
        if self.has_levels:
            return levels
        rows = np.arange(max(0, end - self.block), end) % len(self.ring)
        return np.sqrt(np.mean(np.nan_to_num(self.ring[rows]).astype(float) ** 2, axis=0))


@exact
def _filter(
    raw: np.ndarray,
    flags: np.ndarray,
    start: int,
    end: int,
    sections: tuple[float, ...],
    state: np.ndarray,
    out: np.ndarray,
    levels: np.ndarray,
    block: int,
) -> int:
    """Return the sample after the last invalid one, or 0 if all were valid."""
    invalid = 0
    origin, held, p1, p2, q1, q2 = state[0], state[1], state[2], state[3], state[4], state[5]
    power, changes, between = state[6], state[7], state[8]
    b0, b1, b2, _, a1, a2, d0, d1, d2, _, c1, c2 = sections
    for i in range(start, end):
        row, filtered = raw[i % len(raw)], out[i % len(raw)]
        if flags[i % len(raw)] & RESTART:
            for c in range(len(row)):
                origin[c], held[c], p1[c], p2[c], q1[c], q2[c] = np.nan, 0.0, 0.0, 0.0, 0.0, 0.0
        if not _hold_valid(row, origin, held, changes):
            invalid = i + 1
        for c in range(len(row)):  # Each loop is short and has no branch, so that it vectorises.
            x = held[c]
            y = between[c] = b0 * x + p1[c]
            p1[c], p2[c] = b1 * x - a1 * y + p2[c], b2 * x - a2 * y
        for c in range(len(row)):
            y = between[c]
            z = between[c] = d0 * y + q1[c]
            q1[c], q2[c] = d1 * y - c1 * z + q2[c], d2 * y - c2 * z
        for c in range(len(row)):
            power[c] += between[c] * between[c]
            filtered[c] = between[c]
        if invalid == i + 1:
            for c in range(len(row)):
                filtered[c] = filtered[c] if abs(row[c]) < LARGEST_VALUE else np.nan
        if (i + 1) % block == 0:
            _close_block(state, levels[i // block % len(levels)], block)
    return invalid


@inner
def _hold_valid(row: np.ndarray, origin: np.ndarray, held: np.ndarray, changes: np.ndarray) -> bool:
    """Take in the valid values of a row, which may be a channel's first. Return whether all were valid."""
    n_usual = 0
    for c in range(len(row)):
        n_usual += (abs(row[c]) < LARGEST_VALUE) & (origin[c] == origin[c])
    if n_usual == len(row):
        for c in range(len(row)):
            x = row[c] - origin[c]
            changes[c] += 1.0 if x != held[c] else 0.0
            held[c] = x
        return True
    all_valid = True
    for c in range(len(row)):
        if not abs(row[c]) < LARGEST_VALUE:
            all_valid = False
            continue
        if np.isnan(origin[c]):
            origin[c] = row[c]
        changes[c] += row[c] - origin[c] != held[c]
        held[c] = row[c] - origin[c]
    return all_valid


@inner
def _close_block(state: np.ndarray, level: np.ndarray, block: int) -> None:
    for c in range(len(level)):
        level[c] = np.sqrt(state[6, c] / block) if state[7, c] > block / 4 else 0.0
        state[6, c] = state[7, c] = 0.0
        for k in range(2, 6):
            if abs(state[k, c]) < 1e-30:  # A flat channel would decay into slow denormal numbers.
                state[k, c] = 0.0


@exact
def _quartiles(levels: np.ndarray, first: int, last: int, earlier: np.ndarray) -> np.ndarray:
    """Return each column's lower quartile. It is mostly the `earlier` one, or a value next to that."""
    counts, near = np.zeros((3, len(earlier))), np.zeros((2, len(earlier)))
    total, below, within, lower, higher = counts[0], counts[1], counts[2], near[0], near[1]
    for c in range(len(earlier)):
        higher[c] = np.inf
    for k in range(first, last):
        row = levels[k % len(levels)]
        for c in range(len(earlier)):
            value, guess = row[c], earlier[c]
            total[c] += 1.0 if value > 0 else 0.0
            below[c] += 1.0 if (value > 0) & (value < guess) else 0.0
            within[c] += 1.0 if (value > 0) & (value <= guess) else 0.0
        for c in range(len(earlier)):
            value, guess = row[c], earlier[c]
            lower[c] = value if (value > lower[c]) & (value < guess) else lower[c]
            higher[c] = value if (value > guess) & (value < higher[c]) else higher[c]
    result = np.zeros(len(earlier))
    for c in range(len(earlier)):
        rank = total[c] // 4
        if total[c] and below[c] - 1 <= rank <= within[c]:
            result[c] = lower[c] if rank < below[c] else earlier[c] if rank < within[c] else higher[c]
        elif total[c]:
            result[c] = _quartile(levels, first, last, c)
    return result


@inner
def _quartile(levels: np.ndarray, first: int, last: int, c: int) -> float:
    column, n = np.empty(LEVEL_SECONDS), 0
    for k in range(first, last):
        column[n] = levels[k % len(levels), c]
        n += column[n] > 0
    select(column[:n], n // 4)
    return float(column[n // 4])
