"""Puts the stamps of a file's streams on one clock, in seconds."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

_UNITS = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}
_RESET_SECONDS = 1.0  # An offset that changes by more than this from one measurement to the next was reset.
_OTHER_CLOCK_SECONDS = 60.0


def date_of(text: str | None) -> datetime | None:
    """Read a date as ISO 8601 or C's ``asctime`` writes it."""
    for read in (datetime.fromisoformat, lambda text: datetime.strptime(text, "%c")):
        with suppress(ValueError):
            date = read((text or "").strip())
            return date.replace(tzinfo=date.tzinfo or UTC)
    return None


def unix_date(stamp: float) -> datetime | None:
    """Return the date of a stamp, if it is a Unix time of this century."""
    return datetime.fromtimestamp(stamp, UTC) if 1e9 < stamp < 4e9 else None


def typical_step(stamps: np.ndarray) -> float:
    """Return the time from one sample to the next, unmoved by bursts, rounding, dropouts and jumps."""
    if len(stamps) < 2:
        return 0.0
    lag = max(1, min(len(stamps) // 8, 512))
    overall = float(np.median(stamps[lag::lag] - stamps[:-lag:lag])) / lag
    steps = np.diff(stamps)
    # A long step that comes often is the pause between bursts, and where stamps are uneven, a fairly short
    # one may be a correction. Any other is a dropout.
    short, long = np.quantile(steps, [0.005, 0.98])
    n_dropouts = np.cumsum(np.r_[False, steps > max(1.5 * long, 10 * overall if short < 0.5 * long else 0)])
    while n_dropouts[-1] and lag >= 32:
        if (whole := n_dropouts[lag:] == n_dropouts[:-lag]).mean() > 0.25:
            between = float(np.median((stamps[lag:] - stamps[:-lag])[whole])) / lag
            return between if between > 0.4 * overall else overall  # Or else those were very long bursts.
        lag //= 2
    return overall


def ticks_per_second(stamps: np.ndarray, rate: float) -> float:
    """Return 1 for stamps in seconds, 1,000 for stamps in milliseconds, and so on."""
    ratio = typical_step(stamps) * rate
    return next((ticks for ticks in _UNITS if ticks / 3 < ratio < ticks * 3), 1.0)


def unit_warning(name: str, ticks: float) -> list[str]:
    """Say that stamps were converted, if they were."""
    return [f"The stamps of {name} are in {_UNITS[ticks]}; they were converted."] if ticks != 1 else []


def synchronised(stamps: np.ndarray, offsets: Sequence[tuple[float, float]]) -> np.ndarray:
    """Move stamps to the recorder's clock, by a line through the offsets between resets of the sender's."""
    measured = np.array([pair for pair in offsets if abs(pair[0]) < 1e12 > abs(pair[1])]).reshape(-1, 2)
    if not measured[:, 1].any():
        return stamps
    steps = np.diff(measured, axis=0)
    resets = (steps[:, 0] < -_RESET_SECONDS) | (np.abs(steps[:, 1]) > _RESET_SECONDS)
    runs = np.split(measured, np.flatnonzero(resets) + 1)
    runs = [run for run in runs if len(run) > 1] or runs  # A lone wild measurement is no reset.
    starts = [0]
    for before, after in pairwise(runs):
        starts.append(starts[-1] + _first_after_reset(stamps[starts[-1] :], before[:, 0], after[:, 0]))
    parts = zip(np.split(stamps, starts[1:]), runs, strict=True)
    return np.concatenate([part + _offset_at(part, run) for part, run in parts])


def overlaps(times: np.ndarray, stamps: np.ndarray) -> bool:
    """Tell whether any of `times` lies in or near the span of `stamps`."""
    low, high = stamps.min() - _OTHER_CLOCK_SECONDS, stamps.max() + _OTHER_CLOCK_SECONDS
    return bool(((times >= low) & (times <= high)).any())


def offset_by_order(
    times: np.ndarray, places: np.ndarray, eeg_times: np.ndarray, eeg_places: np.ndarray
) -> tuple[float, float] | None:
    """Return what to add to markers on an unrelated clock, and its uncertainty, in seconds.

    `times` are the last stamps of the marker chunks and `places` their places in the file; the same for
    the EEG. A marker chunk was written between the EEG chunks on either side of it, and the marker that
    waited least to be written bounds the offset best. Return None if the chunks do not alternate.
    """
    following = np.searchsorted(eeg_places, places)
    inside = (following > 0) & (following < len(eeg_places))
    if not inside.any():
        return None
    late, early = (eeg_times[following[inside] - back] - times[inside] for back in (0, 1))
    least_wait = max(float(np.ptp(late)), float(np.median(late - early))) / inside.sum()
    low, high = early.min() - least_wait, late.min()
    return float(low + high) / 2, abs(float(high - low)) / 2


def offset_by_span(times: np.ndarray, stamps: np.ndarray) -> tuple[float, float]:
    """Return what centres markers within the EEG, and its uncertainty: half the time to spare."""
    low, high = stamps.min() - times.min(), stamps.max() - times.max()
    return float(low + high) / 2, abs(float(high - low)) / 2


def _first_after_reset(stamps: np.ndarray, before: np.ndarray, after: np.ndarray) -> int:
    """Return the index of the first stamp taken after a reset, from the times of the offsets around it."""
    if after[0] < before[-1] and after[-1] > before[0]:  # The same times come twice: find the step back.
        steps_back = np.diff(stamps) < -_RESET_SECONDS
        return int(steps_back.argmax()) + 1 if steps_back.any() else len(stamps)
    to_before, to_after = (np.maximum(run.min() - stamps, stamps - run.max()) for run in (before, after))
    return int((to_after < to_before).argmax()) if (to_after < to_before).any() else len(stamps)


def _offset_at(stamps: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Evaluate a robust line through the offsets: the median slope of pairs half the run apart."""
    times, offsets = measured[:, 0] - measured[0, 0], measured[:, 1]
    half = len(times) // 2
    spans, rises = (values[len(times) - half :] - values[:half] for values in (times, offsets))
    slope = float(np.median(rises[spans > 1] / spans[spans > 1])) if (spans > 1).any() else 0.0
    # Stamps on a clock other than the measured one, such as Unix time, must not be extrapolated to.
    elapsed = np.clip(stamps - measured[0, 0], -_OTHER_CLOCK_SECONDS, times[-1] + _OTHER_CLOCK_SECONDS)
    return np.median(offsets - slope * times) + slope * elapsed
