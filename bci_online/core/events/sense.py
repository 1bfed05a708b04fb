"""The one check that stimuli make sense, for a recording or for the latest events of a session."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, pairwise

import numpy as np

from bci_online.core import limits
from bci_online.core.events import words
from bci_online.core.events.interpreter import SAME_STIMULUS_SECONDS, Reading
from bci_online.core.events.pauses import Pauses
from bci_online.core.events.rules import Rules, is_from_page
from bci_online.core.layout import listed
from bci_online.core.markers import Cue, Marker
from bci_online.core.notices import Notice

_FEWEST = 8  # Events, before a pattern among them is believed.
_NEARLY_ALL = 0.9
_LONGEST_STIMULUS = 2.0
_JITTER_SECONDS = 0.02
_FARTHEST_SHIFT = 40  # Events that one of two sources may lack at its start.

_REMARKS = {
    "both_classes": "{n} events meet both a target rule and a non-target rule, such as {example}. "
    "Give rules that exclude each other.",
    "unreadable_code": "In {n} stimuli the field {code!r} is neither a whole number nor a list of items. "
    "Name another field, or give each of its values a code in `map` under [markers].",
    "shortened": f"{{n}} markers are longer than {limits.MAX_EVENT_LENGTH} characters. The rules read them "
    "whole, but results show only their start. Send shorter ones.",
    "from_zero": "The field {code!r} lists an item 0, so its items are taken to count from 0, and its 0 is "
    "our item 1. Set `first_item = 0` under [markers], so that this holds from a session's first flash.",
    "assumed_zero": "The markers do not show whether items count from 0 or from 1, and 0 was assumed. "
    "For bci-essentials 1.5.2 to 1.5.6, set `first_item = 1` under [markers].",
}


def check(readings: Sequence[Reading], rules: Rules, selecting: bool = False) -> list[Notice]:
    """Return what is wrong with the stimuli that `rules` have made. `selecting` if they add up to choices."""
    cues = [reading.cue for reading in readings if reading.cue]
    found = [*_remarks(readings, rules), *_sources(readings)]
    if twice := counts_twice(readings):
        found.append(Notice(twice, "counted_twice"))
    if rules.code and _lack_codes(cues):
        text = f"No stimulus has a code in the field {rules.code!r}. Check its name."
        found.append(Notice(text, "no_code"))
    return [*found, *(_pauses(cues) if selecting else ())]


def counts_twice(readings: Sequence[Reading]) -> str | None:
    """Say so, if one source gives each stimulus twice: most often at its onset and at its end."""
    for cues in _stimuli_by_source(readings).values():
        ends = [cue.marker.text for cue in cues if words.is_an_end(cue.marker.text)]
        if len(ends) >= _FEWEST and 0.3 < len(ends) / len(cues) < 0.7:
            sign = f"{len(ends)} of {len(cues)} are like {ends[0][:40]!r}"
        elif (lag := _repeat_lag(cues)) is not None:
            sign = f"each is followed by its like after about {1000 * lag:.0f} ms"
        else:
            continue
        return (
            f"Stimuli seem to count twice, as from their onset and their end: {sign}. "
            "Give rules that only the onsets meet."
        )
    return None


def _remarks(readings: Sequence[Reading], rules: Rules) -> Iterator[Notice]:
    remarked = defaultdict(list)
    for reading in readings:
        for remark in reading.remarks:
            remarked[remark].append(reading.marker.text)
    for remark, text in _REMARKS.items():
        if texts := remarked[remark]:
            yield Notice(text.format(n=len(texts), example=repr(texts[0][:40]), code=rules.code), remark)


def _lack_codes(cues: Sequence[Cue]) -> bool:
    foreign = [cue.stimulus for cue in cues if not is_from_page(cue.marker)]
    return len(foreign) >= _FEWEST and all(each.code is None and not each.items for each in foreign)


def _stimuli_by_source(readings: Sequence[Reading]) -> dict[str | None, list[Cue]]:
    """Those on which two sources agree are under None."""
    found = defaultdict(list)
    for reading in readings:
        if reading.cue and reading.cue.stimulus.kind != "select":
            found[None if reading.cue.has_twin else reading.marker.source].append(reading.cue)
    return found


def _repeat_lag(cues: Sequence[Cue]) -> float | None:
    """Return the time between the two, if stimuli come in like pairs: in a row, or a fixed time apart."""
    times = np.array([cue.marker.time for cue in cues])
    steps = np.diff(times)
    alike = np.array([a.stimulus == b.stimulus for a, b in pairwise(cues)], bool)
    if np.sum(alike & (np.abs(steps) < 0.005)) >= max(_FEWEST, 0.3 * len(cues)):
        return 0.0
    runs = np.array([len(list(run)) for _, run in groupby(cue.stimulus for cue in cues)])
    if len(runs) >= 2 * _FEWEST and np.mean(runs % 2 == 0) > _NEARLY_ALL and np.mean(runs == 2) > 0.2:
        return float(np.median(steps[(np.cumsum(runs) - runs)[runs > 1]]))
    return _overlapping_lag(cues, times)


def _overlapping_lag(cues: Sequence[Cue], times: np.ndarray) -> float | None:
    """Find a lag at which each target has its like just once, before or after it, as other stimuli have."""
    groups = defaultdict(list)
    for cue, time in zip(cues, times, strict=True):
        groups[cue.stimulus].append(time)
    targets = [np.sort(each) for stimulus, each in groups.items() if stimulus.label == 1]
    others = [np.sort(each) for stimulus, each in groups.items() if stimulus.label != 1]
    steps = np.concatenate([[], *(each[n:] - each[:-n] for each in targets for n in (1, 2, 3))])
    steps = np.sort(steps[(steps > 2 * _JITTER_SECONDS) & (steps < _LONGEST_STIMULUS)])
    if len(steps) < _FEWEST or not others:
        return None
    crowd = np.searchsorted(steps, steps + _JITTER_SECONDS) - np.arange(len(steps))
    lag = float(steps[crowd.argmax() + crowd.max() // 2])
    once, ever = (np.concatenate([_partners(each, lag) for each in group]) for group in (targets, others))
    paired = (
        np.mean(once >= 1) > _NEARLY_ALL and np.mean(once == 1) > 0.6 and np.mean(ever >= 1) > _NEARLY_ALL
    )
    return lag if paired and len(once) >= 3 * _FEWEST else None


def _partners(times: np.ndarray, lag: float) -> np.ndarray:
    """Count, for each of these times, on how many sides another lies `lag` away."""
    near = [np.abs(_offsets(times + shift, times)) < _JITTER_SECONDS for shift in (-lag, lag)]
    return np.sum(near, axis=0)


def _offsets(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the seconds from each time to the nearest of `others`, which are in order."""
    after = np.searchsorted(others, times).clip(0, len(others) - 1)
    early, late = others[np.maximum(after - 1, 0)] - times, others[after] - times
    return np.where(np.abs(early) < np.abs(late), early, late)


def _sources(readings: Sequence[Reading]) -> Iterator[Notice]:
    """Compare sources two at a time: their stimuli, and else all their events, which may have no rule."""
    stimuli, events = _stimuli_by_source(readings), defaultdict(list)
    for reading in readings:
        events[reading.marker.source].append(reading.marker)
    for pair in combinations(list(events)[:8], 2):
        first, second = (name or "the markers" for name in pair)
        if not any(name in stimuli for name in pair):
            continue
        own = [[cue.marker for cue in stimuli.get(name, ())] for name in pair]
        doubled = all(own) and _compete(*(stimuli[name] for name in pair))
        lists = own if doubled else [each or events[name] for each, name in zip(own, pair, strict=True)]
        if apart := disagreement(lists[0], lists[1], first, second):
            twice = " Stimuli count twice." * doubled
            remedy = "Find out which is right, and give rules that only its events meet."
            yield Notice(f"{apart}{twice} {remedy}", "sources_disagree")
        elif doubled:
            yield Notice(
                f"Stimuli come from both {first} ({len(own[0])}) and {second} ({len(own[1])}) at once, "
                "so they may count twice. Give rules that only one source meets, or stop the other.",
                "counted_twice",
            )


def disagreement(first: Sequence[Marker], second: Sequence[Marker], *names: str) -> str | None:
    """Say so, if two named sources list the same events at other times."""
    lags = _lags(first, second)
    if lags is None or np.mean(np.abs(lags) > SAME_STIMULUS_SECONDS) < 0.1:
        return None
    start, end = 1000 * np.median(lags[:5]), 1000 * np.median(lags[-5:])
    by = f"{start:+.0f} ms" + (f" at first and {end:+.0f} ms at last" if abs(end - start) > 20 else "")
    return f"Two sources disagree on when things happened: from {names[0]} to {names[1]} is {by}."


def _compete(first: Sequence[Cue], second: Sequence[Cue]) -> bool:
    """Tell whether two sources give stimuli of the same sort, in among each other."""
    kinds = [{cue.stimulus.kind for cue in cues} for cues in (first, second)]
    times = [np.sort([cue.marker.time for cue in cues]) for cues in (first, second)]
    among = min(np.sum(np.abs(_offsets(a, b)) < _LONGEST_STIMULUS) for a, b in (times, times[::-1]))
    turns = np.count_nonzero(np.diff(np.searchsorted(times[0], times[1])))
    return bool(min(among, turns) >= _FEWEST and (kinds[0] & kinds[1] or "flash" in kinds[0] | kinds[1]))


def _lags(first: Sequence[Marker], second: Sequence[Marker]) -> np.ndarray | None:
    """Return how much later `second` has each event, if both are lists of the same events.

    They are if, with one list shifted by some places, the lag stays the same from each event to the next,
    and the markers go together. Of several such shifts, as with a steady beat, the least lag is taken.
    """
    if min(len(first), len(second)) < max(_FEWEST, 0.7 * max(len(first), len(second))):
        return None
    times = [np.array([marker.time for marker in markers]) for markers in (first, second)]
    fitting = []
    for shift in range(-_FARTHEST_SHIFT, _FARTHEST_SHIFT + 1):
        a, b = max(shift, 0), max(-shift, 0)
        count = min(len(first) - a, len(second) - b)
        if count < 0.7 * max(len(first), len(second)):
            continue
        lags = times[1][b : b + count] - times[0][a : a + count]
        if np.mean(np.abs(np.diff(lags)) < _JITTER_SECONDS) > _NEARLY_ALL:
            fitting.append((float(np.median(np.abs(lags))), a, b, lags))
    for _, a, b, lags in sorted(fitting, key=lambda each: each[0]):
        if np.abs(lags).max() <= SAME_STIMULUS_SECONDS or _go_together(first[a:], second[b:]):
            return lags
    return None


def _go_together(first: Sequence[Marker], second: Sequence[Marker]) -> bool:
    """Tell whether each source's markers say what the other's are. A constant one says nothing."""
    pairs = Counter(zip((m.text for m in first), (m.text for m in second), strict=False))
    for side in (0, 1):
        commonest: dict[str, int] = defaultdict(int)
        for pair, count in pairs.items():
            commonest[pair[side]] = max(commonest[pair[side]], count)
        varied = len({pair[1 - side] for pair in pairs}) > 1 and len(commonest) > 1
        if varied and sum(commonest.values()) > 0.95 * pairs.total():
            return True
    return False


def _pauses(cues: Sequence[Cue]) -> Iterator[Notice]:
    """Find the pauses that a selection takes for ``select``, and those in which it cannot know better."""
    pauses, selects, taken, passed = Pauses(), 0, 0, 0
    for cue in cues:
        if cue.stimulus.kind == "select":
            selects += 1
            pauses.restart()
        elif pauses.comes_after_pause(cue.marker.time, cue.stimulus):
            taken, passed = taken + (not selects), passed + bool(selects)
    remedy = (
        "Send `select` before each selection, or give another marker that meaning in `map` under [markers]."
    )
    if taken:
        yield Notice(
            f"No marker says where a selection starts, so {taken} pause(s) were taken to part them. {remedy}",
            "parted_by_pauses",
        )
    elif passed >= selects > 0 and not any(is_from_page(cue.marker) for cue in cues):
        yield Notice(
            f"{passed} long pause(s) have no `select`. If they part selections, the flashes after them go "
            f"unused, or to the wrong selection. {remedy}",
            "unused_flashes",
        )


def unknown(readings: Sequence[Reading]) -> str | None:
    """Count and name the markers that were not understood, if there are any."""
    texts = Counter(reading.marker.text for reading in readings if "unknown" in reading.remarks)
    names = listed([f"{text[:40]!r} ({n})" for text, n in texts.most_common()], 8)
    text = f"{texts.total()} of {len(readings)} markers were not understood, and were ignored: {names}."
    return text if texts else None
