"""Puts live stamps on this machine's LSL clock, whatever clock and unit their sender used."""

import math
import time
from typing import NamedTuple

import numpy as np
from pylsl import local_clock

from bci_online.sources.files.clocks import ticks_per_second
from bci_online.sources.lsl.wander import Wander

_NEAR_SECONDS = 30.0  # A stamp that comes out so near to now is on the clock that was tried.
_LISTEN_SECONDS = 0.5  # How much of a stream on an unknown clock is needed to tell its unit.
_SLEW_SECONDS = 0.0002  # Small enough for the time base to take for drift.
_JUMP_SECONDS = 0.5
_UNIX_PRECISION_MS = max(1, math.ceil(1000 * time.get_clock_info("time").resolution))


class Sender(NamedTuple):
    """Where stamps come from: the offset of its LSL clock, and whether it runs on this machine."""

    offset: float = 0.0
    local: bool = True


class _Clock(NamedTuple):
    origin: str  # "lsl", "unix", or "own" for a clock known only by when its stamps arrive.
    ticks: float = 1.0
    shift: float = 0.0
    precision: float = 0.0


_LSL = _Clock("lsl")


def slew(offset: float, measured: float) -> float:
    """Move an offset a small step towards its new measurement, or at once if a clock was reset."""
    change = measured - offset
    return (
        measured if abs(change) > _JUMP_SECONDS else offset + min(max(change, -_SLEW_SECONDS), _SLEW_SECONDS)
    )


class ClockAligner:
    """Converts the stamps of one EEG stream and its markers.

    Attributes
    ----------
    warnings
        By source, what was converted and how precisely.
    newest, lag
        The last sample's converted stamp, and how long before its arrival that was.
    """

    def __init__(self, rate: float) -> None:
        self.warnings: dict[str, str] = {}
        self.newest, self.lag = math.nan, math.nan
        self._rate, self._jump = rate, 0.0
        self._unix = _unix_offset()
        self._eeg: _Clock | None = None
        self._held: list[tuple[np.ndarray, np.ndarray, float]] = []
        self._markers: dict[str, _Clock] = {}
        self._wander = Wander(rate)

    @property
    def listening(self) -> bool:
        """Whether the EEG's first samples are being held, to learn their clock."""
        return bool(self._held) and local_clock() - self._held[-1][2] < _LISTEN_SECONDS

    def refresh(self) -> None:
        """Follow the drift of Unix time. Call it about once a second."""
        self._unix = slew(self._unix, _unix_offset())

    def chunks(
        self, samples: np.ndarray, stamps: np.ndarray, sender: Sender, now: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the chunks that are ready, converted. The first wait until their clock is known."""
        if self._eeg:
            return self._convert(self._eeg, samples, stamps, sender, now)
        self._held.append((samples.copy(), stamps.copy(), now))
        self._eeg = clock = self._recognise(float(stamps[-1]), sender, now) or self._listen()
        if clock is None:
            return []
        self._warn("the EEG", clock, sender)
        held, self._held = self._held, []
        return [
            c for samples, stamps, now in held for c in self._convert(clock, samples, stamps, sender, now)
        ]

    def marker(self, source: str, stamp: float, sender: Sender, now: float) -> float:
        """Return a marker's time. One that no known clock explains is left as it is."""
        if not abs(stamp) < 1e18:
            return now
        clock = self._markers.get(source, _LSL)
        if not self._is_near(stamp, clock, sender, now):
            same = self._eeg if self._eeg and self._is_near(stamp, self._eeg, sender, now) else None
            if found := same or self._recognise(stamp, sender, now):
                clock = self._markers[source] = found
                self._warn(source, clock, sender)
        moment = stamp / clock.ticks + self._shift(clock, sender)
        self._wander.note_marker(now - moment)
        return self._follow_jump(moment, now)

    def _convert(
        self, clock: _Clock, samples: np.ndarray, stamps: np.ndarray, sender: Sender, now: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        if clock is not _LSL or sender.offset:
            stamps = stamps / clock.ticks + self._shift(clock, sender)
        chunks = self._wander.chunks(samples, stamps, now)
        for _, times in chunks:
            newest = times.item(-1)
            step = newest - self.newest - len(times) / self._rate
            if abs(step) > _JUMP_SECONDS:
                self._jump = min(0.0, self._jump + step)
            self.newest, self.lag = newest, now - newest
        if self._wander.warning:  # It takes the place of any word on how well the clocks agree.
            self.warnings.pop("the EEG", None)
            self.warnings["wander"] = self._wander.warning
        else:
            self.warnings.pop("wander", None)
        return chunks

    def _follow_jump(self, moment: float, now: float) -> float:
        """Move a marker back with the EEG's stamps, if those jumped and the marker's clock did not."""
        margin = -self._jump / 3
        if self._jump > -_JUMP_SECONDS or abs(moment - now) > margin or abs(self.lag + self._jump) > margin:
            return moment
        self.warnings["jump"] = (
            f"The EEG's stamps jumped back {-self._jump:.1f} s and the markers' did not. "
            "The markers were moved with them, to within the jitter of the stamps."
        )
        return moment + self._jump

    def _shift(self, clock: _Clock, sender: Sender) -> float:
        return {"lsl": sender.offset, "unix": self._unix}.get(clock.origin, clock.shift)

    def _is_near(self, stamp: float, clock: _Clock, sender: Sender, now: float) -> bool:
        moment = stamp / clock.ticks + self._shift(clock, sender)
        return abs(moment - now) < _NEAR_SECONDS or abs(moment - self.newest) < _NEAR_SECONDS

    def _recognise(self, stamp: float, sender: Sender, now: float) -> _Clock | None:
        for clock in (_LSL, _Clock("lsl", 1e3)):
            if abs(stamp / clock.ticks + sender.offset - now) < _NEAR_SECONDS:
                return clock
        for ticks in (1.0, 1e3, 1e6):
            lag = now - stamp / ticks - self._unix
            if -0.1 < lag < 1 or (sender.local and abs(lag) < 86_400):
                return _Clock("unix", ticks)
            if abs(lag) < 86_400:  # Another machine's idea of the time of day.
                return _Clock("own", ticks, now - stamp / ticks, 0.1)
        return None

    def _listen(self) -> _Clock | None:
        stamps = np.concatenate([stamps for _, stamps, _ in self._held])
        if len(stamps) < _LISTEN_SECONDS * self._rate:
            return None
        ticks = ticks_per_second(stamps, self._rate)
        shifts = np.nan_to_num([arrival - stamps[-1] / ticks for _, stamps, arrival in self._held])
        return _Clock("own", ticks, float(shifts.min()), max(float(np.ptp(shifts)), 0.02))

    def _warn(self, source: str, clock: _Clock, sender: Sender) -> None:
        unit = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}.get(clock.ticks, "seconds")
        how = {
            "lsl": f"are in {unit}; they were converted exactly",
            "unix": f"are in Unix time, in {unit}; they were aligned to the LSL clock to within "
            + (f"{_UNIX_PRECISION_MS} ms" if sender.local else "the difference of the two machines' clocks"),
            "own": f"are in {unit} on a clock of their own; they were aligned by their arrival, "
            f"to within about {1000 * clock.precision:.0f} ms plus the sender's delay, and may drift",
        }
        self.warnings.pop(source, None)
        if clock is not _LSL:
            self.warnings[source] = (
                f"The stamps of {source} {how[clock.origin]}. Stamp with LSL's local_clock()."
            )


def _unix_offset() -> float:
    """Return the LSL clock less Unix time, from the tightest of a few readings."""
    readings = [(local_clock(), time.time(), local_clock()) for _ in range(5)]
    before, unix, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return (before + after) / 2 - unix
