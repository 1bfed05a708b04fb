"""Turns a trigger channel into markers."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from bci_online.core.markers import Marker, marker_key

SAME_EVENT_SECONDS = 0.06  # A marker and a trigger code that are alike and so close are one event.
_CODE_RANGE = 2**16  # BioSemi keeps the amplifier's status in the bits above.
_SETTLING_SECONDS = 0.001
_SETTLING_STEPS = 2


@dataclass(slots=True)
class _Run:
    """Consecutive samples with one code."""

    code: float
    time: float
    length: int


class TriggerDecoder:
    """Gives a marker wherever the channel steps to a code, from idle (0 or -1) or from another code.

    A held code is one marker, and NaN holds whatever came before it. The level of the very first sample
    is no marker, since its onset was not seen, unless `starts_idle` says that nothing came before.

    The lines of a port do not all switch at once. So a code that lasts only a sample, or a millisecond,
    on the way to a held code or from one to idle is no marker. To tell, each marker waits for that long.
    """

    def __init__(self, starts_idle: bool = False, rate: float = 0.0) -> None:
        self._brief = max(1, int(_SETTLING_SECONDS * rate)) if rate < 1e6 else 1
        self._value = 0.0 if starts_idle else np.nan
        self._settled = self._value  # The last code that was idle or held.
        self._unsettled: list[_Run] = []  # The brief codes since then.

    def feed(self, values: np.ndarray, stamps: np.ndarray) -> list[Marker]:
        """Return the markers that the next samples settle; `values` and `stamps` are (n_samples,)."""
        if not self._unsettled and not (values != self._value).any():
            return []
        known = np.flatnonzero(np.isfinite(values))
        if not known.size:
            return []
        codes = _codes(values[known])
        if np.isnan(self._settled):
            self._settled = codes[0]
        self._value = values[known[-1]]
        starts = np.flatnonzero(np.diff(codes, prepend=np.nan) != 0)
        lengths = np.diff(starts, append=len(codes))
        runs = map(_Run, codes[starts].tolist(), stamps[known[starts]].tolist(), lengths.tolist())
        return [_marker(event) for run in runs for event in self._take(run)]

    def finish(self) -> list[Marker]:
        """Return the markers that are still waiting, since no more samples are coming."""
        events, self._unsettled = self._unsettled, []
        return list(map(_marker, events))

    def _take(self, run: _Run) -> list[_Run]:
        """Take in a run, which may continue the last one, and return the events that it settles."""
        brief = self._unsettled
        if brief and brief[-1].code == run.code:
            begun = brief.pop()
            run = _Run(run.code, begun.time, begun.length + run.length)
        elif not brief and run.code == self._settled:
            return []
        if run.code and run.length <= self._brief:
            brief.append(run)
            return [brief.pop(0)] if len(brief) > _SETTLING_STEPS + 1 else []
        before, self._settled, self._unsettled = self._settled, run.code, []
        if not run.code:
            return [event for event in brief if not before or int(event.code) & ~int(before)]
        if run.code == before:  # A pulse on a channel that rests at a code.
            return [*brief, run]
        return [_Run(run.code, (brief or [run])[0].time, run.length)]


class Echoes:
    """Finds the second arrival of a live event that comes both as a marker and on the trigger channel."""

    def __init__(self) -> None:
        self._unmatched = {False: deque[Marker](maxlen=64), True: deque[Marker](maxlen=64)}

    def is_echo(self, marker: Marker, from_trigger: bool) -> bool:
        """Tell whether the other source has already given this event."""
        others = self._unmatched[not from_trigger]
        for other in others:
            close = abs(other.time - marker.time) <= SAME_EVENT_SECONDS
            if close and marker_key(other.text) == marker_key(marker.text):
                others.remove(other)
                return True
        self._unmatched[from_trigger].append(marker)
        return False


def _marker(run: _Run) -> Marker:
    return Marker(run.time, f"{run.code:.7g}")


def _codes(values: np.ndarray) -> np.ndarray:
    codes = values.astype(np.float64)
    np.mod(codes, _CODE_RANGE, out=codes, where=np.abs(codes) >= _CODE_RANGE)
    codes[codes == -1] = 0
    return codes
