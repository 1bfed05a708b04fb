"""Finds the events of one trigger channel, by how it behaves."""

import math
from bisect import bisect
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from bci_online.sources.triggers.levels import Levels

_SETTLING_SECONDS = 0.001
_SETTLING_STEPS = 2
_LEARNING_STEPS = 7  # A channel that has not been at rest for so many steps rests elsewhere, or nowhere.
_KEPT_STEPS = 1000
_LONGER = 1.5  # A level at which a channel rests is held so many times as long as its codes.


class Onset(NamedTuple):
    """The sample at which a code began, counted from the first. It is `late` if only later steps told."""

    sample: int
    code: float
    late: bool = False


@dataclass(slots=True)
class _Run:
    """Consecutive samples with one code. It is `open` if only later steps can tell whether it is an event."""

    code: float
    start: int
    length: int = 0
    open: bool = False


class CodeDecoder:
    """Gives the onsets of a channel's codes, causally and blind to chunk boundaries.

    A held code is one event, and NaN holds whatever came before it. The level of the very first sample
    is no event, since its onset was not seen, unless `starts_idle` says that nothing came before.

    The lines of a port do not all switch at once. So a code that lasts only a sample, or a millisecond,
    on the way to a held code or from one to rest is no event.
    """

    def __init__(self, rate: float = 0.0, starts_idle: bool = False) -> None:
        rate = rate if 0 < rate < 1e6 else 0.0
        self.levels, self.steps = Levels(rate), Steps()
        self._brief = max(1, int(_SETTLING_SECONDS * rate))
        self._starts_idle = starts_idle
        self._value = math.nan  # The last that was finite.
        self._n_levels = 0  # How many samples have been given their level.
        self._level = math.nan  # The last of those.
        self._minus_one_is_code: bool | None = None
        self._settled = math.nan  # The last code that was held, or at rest.
        self._unsettled: list[_Run] = []  # The brief codes since then.
        self._held: list[tuple[int, float]] = []  # The start of each recent code that was held.

    @property
    def decided(self) -> int:
        """The first sample that may still give an event, other than a late one."""
        return self._unsettled[0].start if self._unsettled else self._n_levels

    def code_at(self, sample: int) -> float:
        """Return the code that was held at a recent sample, or 0 for rest."""
        index = bisect(self._held, (sample, math.inf))
        return self._held[index - 1][1] if index else 0.0

    def feed(self, values: np.ndarray, last: bool = False) -> list[Onset]:
        """Return the events that the next samples settle. With `last`, no more samples are coming."""
        del self._held[:-_KEPT_STEPS]
        if not (last or self._unsettled) and self.levels.holds(values):
            self._n_levels += len(values)
            return []
        codes = self.levels.feed(self._filled(values), last)
        starts = np.flatnonzero(np.diff(codes, prepend=np.nan) != 0)
        lengths = np.diff(starts, append=len(codes))
        runs = map(_Run, codes[starts].tolist(), (self._n_levels + starts).tolist(), lengths.tolist())
        self._n_levels += len(codes)
        events = [event for run in runs for event in self._take(self._with_idle_as_zero(run))]
        if last:
            events += self._pulses(self._unsettled) + self.steps.finish(self._n_levels)
            self._unsettled = []
        return [Onset(event.start, event.code, event.open) for event in events]

    def _filled(self, values: np.ndarray) -> np.ndarray:
        """Put the value before in place of each that is not finite. Those at the very start are skipped."""
        values = np.concatenate([[self._value], values])
        if not (known := np.isfinite(values))[1:].all():
            values = values[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))]
        self._value, n_skipped = values[-1], int(np.isnan(values[1:]).sum())
        self._n_levels += n_skipped
        return values[1 + n_skipped :]

    def _with_idle_as_zero(self, run: _Run) -> _Run:
        """-1 is a code if it first comes as a pulse from 0, and otherwise means that nothing happens."""
        before, self._level = self._level, run.code
        if self._minus_one_is_code is None and -1 in (before, run.code) and before != run.code:
            if run.code == 0:
                self._minus_one_is_code = True
            elif before != 0:
                self._minus_one_is_code = False
        return (
            _Run(0.0, run.start, run.length) if run.code == -1 and self._minus_one_is_code is False else run
        )

    def _take(self, run: _Run) -> list[_Run]:
        """Take in a run, which may continue the last one, and return the events that it settles."""
        brief = self._unsettled
        if math.isnan(self._settled):
            self._settled = 0.0 if self._starts_idle else run.code
            self.steps.begin(_Run(self._settled, run.start))
            self._held.append((run.start, self._settled))
        if brief and brief[-1].code == run.code:
            begun = brief.pop()
            run = _Run(run.code, begun.start, begun.length + run.length)
        elif not brief and run.code == self._settled:
            return []
        at_rest = self.steps.is_rest(run.code)
        if not at_rest and run.length <= self._brief:
            brief.append(run)
            return [brief.pop(0)] if len(brief) > _SETTLING_STEPS + 1 else []
        before, self._settled, self._unsettled = self._settled, run.code, []
        self._held.append((run.start, 0.0 if at_rest else run.code))
        if at_rest and not self.steps.is_rest(before):
            brief = [pulse for pulse in brief if not _is_on_the_way(pulse.code, before, run.code)]
        elif not at_rest and run.code != before:
            return self.steps.take(_Run(run.code, (brief or [run])[0].start))
        return self._pulses(brief) + self.steps.take(run)

    def _pulses(self, runs: list[_Run]) -> list[_Run]:
        """Codes of one sample in a row are each an event, as in a table's marker column."""
        return self.steps.take(runs[0]) + runs[1:] if runs else []


class Steps:
    """Tells which of a channel's steps are events.

    A step to 0, or to the level at which the channel rests, is none. Nor is the step down with which one of
    two overlapping codes ends. But that looks like a new code on a channel that holds each code until the
    next, or that has begun to rest higher up. So it stays open until the channel has shown which it is.

    Attributes
    ----------
    overlaps
        How often a code was added to one that was held, by the held code and the sum.
    """

    def __init__(self) -> None:
        self.overlaps: Counter[tuple[float, float]] = Counter()
        self._rest = 0.0
        self._never_rests = False
        self._first: _Run | None = None
        self._recent: deque[_Run] = deque(maxlen=_LEARNING_STEPS)  # Since the channel was last at 0.
        self._away: list[_Run] = []  # Since it was last at rest.

    def begin(self, run: _Run) -> None:
        """Take the level of the first sample."""
        if run.code:
            self._first = run
            self._recent.append(run)
            self._away.append(run)

    def is_rest(self, code: float) -> bool:
        """Tell whether a code means that nothing happens."""
        return code in (0, self._rest)

    def take(self, run: _Run) -> list[_Run]:
        """Take the next step, and return the events that it settles."""
        if self._recent:
            self._recent[-1].length = run.start - self._recent[-1].start
        if run.code == 0:
            events = self._close()
            self._rest, self._never_rests = 0.0, False
            self._recent.clear()
            return events
        events = self._learn(run)
        self._recent.append(run)
        if run.code == self._rest:
            return events + self._close()
        if not self._never_rests:
            run.open = _is_return(run, self._away) or _is_release(run, self._away)
            self._away.append(run)
        return events if run.open else [*events, run]

    def finish(self, end: int) -> list[_Run]:
        """Settle what is open, since the channel ends before sample `end`."""
        if runs := list(self._recent):
            runs[-1].length = end - runs[-1].start
            odd = runs[: len(runs) - 1 + len(runs) % 2]
            self._rest = _resting_level(odd, self._rest) or self._rest
        return self._close()

    def _learn(self, run: _Run) -> list[_Run]:
        """Find where the channel rests, and return the open steps that this settles."""
        away, rest = self._away, None
        if len(self._recent) == _LEARNING_STEPS:
            rest = _resting_level(list(self._recent), self._rest)
        if len(away) > 1 and away[0] is self._first and run.code == away[0].code:
            rest = run.code if away[0].length >= _LONGER * away[1].length else rest
        if rest is not None and rest != self._rest:
            self._rest, self._never_rests = rest, False
            return self._close()
        if len(away) > _LEARNING_STEPS:
            self._rest, self._never_rests, self._away = 0.0, True, []
            return [step for step in away if step.open]
        return []

    def _close(self) -> list[_Run]:
        """Return the open steps that are events, now that it is known where the channel rests."""
        events, held = [], list[_Run]()
        for run in self._away:
            if run.code == self._rest:
                held = []
                continue
            if run.open and not _is_release(run, held):
                events.append(run)
            if held and _has_bits(run.code, held[-1].code):
                self.overlaps[held[-1].code, run.code] += 1
            held.append(run)
        self._away = []
        return events


def _resting_level(runs: Sequence[_Run], present: float) -> float | None:
    """Return the level of every other run, if it is the ground on which the others are pulses."""
    grounds, pulses = runs[::2], runs[1::2]
    if not pulses or len({run.code for run in grounds}) > 1:
        return None
    level, codes = grounds[0].code, {run.code for run in pulses}
    ratio = fmean(run.length for run in grounds) / max(1, fmean(run.length for run in pulses))
    if codes == {present}:
        return level if level < present and ratio >= _LONGER else None
    is_under = all(_has_bits(code, level) for code in codes) and (len(codes) > 1 or ratio * _LONGER > 1)
    return level if is_under or ratio >= _LONGER else None


def _is_return(run: _Run, held: Sequence[_Run]) -> bool:
    """Tell whether a step goes back to a level that may prove to be the channel's rest."""
    if len(held) < 2:
        return False
    ground, pulse = held[-2:]
    return run.code == held[0].code or (run.code == ground.code and ground.length > pulse.length)


def _is_release(run: _Run, held: Sequence[_Run]) -> bool:
    """Tell whether a step is what remains when a code ends. Codes may be added, or one may hide another."""
    if not held or run.code >= held[-1].code:
        return False
    earlier = {step.code for step in held[:-1]}
    return _has_bits(held[-1].code, run.code) or run.code in earlier or held[-1].code - run.code in earlier


def _has_bits(code: float, part: float) -> bool:
    return part > 0 < code and code % 1 == part % 1 == 0 and not int(part) & ~int(code)


def _is_on_the_way(code: float, start: float, end: float) -> bool:
    """Tell whether only lines that are about to switch have done so."""
    return start > 0 and not (int(code) ^ int(start)) & ~(int(start) ^ int(end))
