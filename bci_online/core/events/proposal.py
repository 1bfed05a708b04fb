"""Proposes the likeliest rules for some events. It sees no EEG, so it cannot flatter a result.

Targets and non-targets are two sets of one field's values that take turns in time, together keep a steadier
beat than either alone, and of which one is the rarer. Words such as ``deviant`` count for much.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, permutations
from typing import Any, NamedTuple

import numpy as np

from bci_online.core.events import words
from bci_online.core.events.interpreter import Reading, interpret
from bci_online.core.events.rules import Rules, is_from_page, shown_by
from bci_online.core.events.sense import counts_twice
from bci_online.core.fields import TEXT_FIELD, all_fields
from bci_online.core.markers import Marker, marker_key

_FEWEST = 2  # Events of each class.
_FEWEST_UNNAMED = 15  # Events of both, where no word tells.
_MOST_FIELDS, _MOST_SETS, _MOST_EVENTS = 24, 10, 3000
_NUMBERED = re.compile(r"([^0-9]*?)([0-9]{1,9})")
_BARE_WORD = re.compile(r"[\w./:+=-]+", re.ASCII)

Column = dict[str, np.ndarray]  # The places of the events that have each value.


class Proposal(NamedTuple):
    """Settings for ``[markers]``, and the counts that they give."""

    settings: dict[str, Any]
    targets: int
    nontargets: int

    @property
    def flags(self) -> str:
        """The same for a command line."""
        named = {"preset" if key == "dialect" else key: value for key, value in self.settings.items()}
        return " ".join(
            f"--{key}{'=' if rule.startswith('-') else ' '}{_quoted(rule)}"
            for key, value in named.items()
            for rule in ([value] if isinstance(value, str) else value)
        )

    def __str__(self) -> str:
        return f"{self.flags} gives {self.targets} targets and {self.nontargets} non-targets"


class _Set(NamedTuple):
    """A rule's value, and the places of the events that meet it."""

    value: str
    places: np.ndarray


class _Split(NamedTuple):
    score: float
    field: str
    target: _Set
    nontarget: _Set


def propose(readings: Sequence[Reading]) -> Proposal | None:
    """Return the likeliest rules, unless the present ones give both classes, each stimulus once."""
    labels = {reading.stimulus.label for reading in readings if reading.stimulus}
    twice = counts_twice(readings)
    if labels >= {0, 1} and not twice:
        return None
    markers = [r.marker for r in readings if not is_from_page(r.marker)]
    if sum(marker_key(m.text) in ("33286", "ovtk_stimulationid_nontarget") for m in markers) >= _FEWEST:
        return _counted(markers, {"dialect": "openvibe"})
    open_ = [r.marker for r in readings if twice or r.marker.fields or r.cue is None or labels & {0, 1}]
    sample = sorted(open_[-_MOST_EVENTS:], key=lambda marker: marker.time)
    times, columns = np.array([marker.time for marker in sample]), _columns(sample)
    splits = [split for field, column in columns.items() for split in _splits(field, column, times)]
    if not splits:
        return None
    best = max(splits, key=lambda split: split.score)
    gate, places = _gate(best, columns, times)
    is_text = all(sample[p].text == value for value, found in columns[best.field].items() for p in found)
    is_alone = best.field == TEXT_FIELD or len(columns.keys() - {TEXT_FIELD}) == 1
    named = "" if is_text and is_alone and not gate else f"{best.field}="
    settings: dict[str, Any] = {
        kind: [f"{named}{each.value}{gate}"]
        for kind, each in (("target", best.target), ("nontarget", best.nontarget))
    }
    if code := _code_field(columns, places, best.field):
        settings["code"] = code
    return _counted(markers, settings)


def _counted(markers: Sequence[Marker], settings: dict[str, Any]) -> Proposal | None:
    table = {rule: kind for kind in ("target", "nontarget") for rule in settings.get(kind, ())}
    rules = replace(Rules(table), dialect=settings.get("dialect"), code=settings.get("code"))
    labels = Counter(reading.stimulus.label for reading in interpret(markers, rules) if reading.stimulus)
    return Proposal(settings, labels[1], labels[0]) if labels[0] and labels[1] else None


def _columns(markers: Sequence[Marker]) -> dict[str, Column]:
    places: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, marker in enumerate(markers):
        for name, value in all_fields(marker).items():
            places[name][value].append(place)
    usable = [name for name in places if name.strip() and not {"=", "&"} & set(name)][:_MOST_FIELDS]
    return {name: {value: np.array(found) for value, found in places[name].items()} for name in usable}


def _sets(column: Column) -> list[_Set]:
    """Return the commonest values, and the wildcards and ranges that hold several."""
    column = {value: places for value, places in column.items() if len(value) <= 200 and value.strip()}
    stems: dict[str, list[str]] = defaultdict(list)
    numbers: dict[str, dict[int, str]] = defaultdict(dict)
    for value in column:
        stems[re.sub(r"\s*[0-9]+([.,+][0-9]+)*", "*", value)].append(value)
        if len(first := re.split(r"(?<=[^\W\d_][_/:, -])", value, maxsplit=1)) > 1:
            stems[first[0] + "*"].append(value)
        if numbered := _NUMBERED.fullmatch(value):
            numbers[numbered[1].strip()][int(numbered[2])] = value
    several = {stem: set(values) for stem, values in stems.items() if stem != "*" and len(set(values)) > 1}
    for start, values in numbers.items():
        for _, pairs in groupby(enumerate(sorted(values)), key=lambda pair: pair[1] - pair[0]):
            run = [number for _, number in pairs]
            if 1 < len(run) < len(column) and len(numbers) == 1:
                several[f"{start}{run[0]}..{run[-1]}"] = {values[number] for number in run}
    wide = [
        _Set(value, np.sort(np.concatenate([column[each] for each in values])))
        for value, values in several.items()
        if not any(map(words.is_an_end, values))
    ]
    single = [_Set(value, places) for value, places in column.items() if not words.is_an_end(value)]
    largest = (sorted(sets, key=lambda each: -len(each.places))[:_MOST_SETS] for sets in (single, wide))
    return [each for sets in largest for each in sets if len(each.places) >= _FEWEST]


def _splits(field: str, column: Column, times: np.ndarray) -> Iterator[_Split]:
    sets = [(each, words.label_of(each.value)) for each in _sets(column)]
    size = sum(map(len, column.values()))
    for (target, said), (nontarget, said_other) in permutations(sets, 2):
        both = np.union1d(target.places, nontarget.places)
        share = len(target.places) / len(both)
        if len(both) < len(target.places) + len(nontarget.places) or said == 0 or said_other == 1:
            continue
        worded = (said == 1) + (said_other == 0)
        turns = np.count_nonzero(np.diff(np.isin(both, target.places))) / (
            2 * share * (1 - share) * len(both)
        )
        is_flag = words.names_classes(field) and (target.value, nontarget.value) == ("1", "0")
        steadiness = _steadiness(times[both])
        is_oddball = share < 0.42 and turns > 0.5 and len(both) >= max(_FEWEST_UNNAMED, 0.2 * size)
        if not (worded or is_flag or (is_oddball and steadiness > 0.35)):
            continue
        score = (
            worded
            + is_flag
            + 0.5 * words.names_classes(field)
            + 2 * steadiness
            + 0.5 * len(both) / size
            + 0.5 * len(both) / len(times)
            + 0.5 * (0.04 <= share <= 0.4)
            - 0.01 * (field != TEXT_FIELD)
        )
        yield _Split(score, field, target, nontarget)


def _steadiness(times: np.ndarray) -> float:
    """Return the share of intervals that are about the typical one."""
    steps = np.diff(times)
    typical = np.quantile(steps, 0.5, method="higher")
    return float(np.mean((steps > 0.72 * typical) & (steps < 1.4 * typical)))


def _gate(split: _Split, columns: dict[str, Column], times: np.ndarray) -> tuple[str, np.ndarray]:
    """Return a further condition, if one sets the stimuli apart from their ends or from other rows."""
    both = np.union1d(split.target.places, split.nontarget.places)
    best, found = _steadiness(times[both]) + 0.15, ("", both)
    for field, column in columns.items():
        present = {
            value: np.intersect1d(places, both) for value, places in column.items() if len(column) <= 8
        }
        has_ends = any(
            words.is_an_end(value) and 3 * len(kept) > len(both) for value, kept in present.items()
        )
        for value, kept in present.items() if field != split.field else ():
            targets = np.isin(kept, split.target.places).sum()
            if 3 * targets < len(split.target.places) or len(kept) < targets + _FEWEST or "&" in value:
                continue
            has_all = targets == len(split.target.places) and 1.8 * len(kept) < len(both)
            alternates = np.mean(np.diff(np.searchsorted(both, kept)) == 2) > 0.9
            merit = _steadiness(times[kept]) + has_ends + 0.5 * (has_all or alternates)
            if merit > best and not words.is_an_end(
                value
            ):  # Of two that do nearly as well, the first to come.
                best, found = merit + 0.1, (f" & {field}={value}", kept)
    return found


def _code_field(columns: dict[str, Column], places: np.ndarray, taken: str) -> str | None:
    """Return the field whose codes or lists of items come round again and again."""
    best, found = 0.0, None
    for field, column in columns.items():
        if field == taken or len(column) < 3 or not all(shown := list(map(shown_by, column))):
            continue
        numbers = np.full(places[-1] + 1, -1)
        for number, where in enumerate(column.values()):
            numbers[where[where <= places[-1]]] = number
        sequence = numbers[places]
        counts = np.bincount(sequence[sequence >= 0], minlength=1)
        has_lists = any(each and each.items for each in shown)
        changes = np.mean(np.diff(sequence) != 0)
        in_rounds = has_lists or (counts.sum() >= 2 * len(column) and counts.max() <= 2 * np.median(counts))
        if in_rounds and counts.sum() > 0.9 * len(places) and changes > 0.6 and changes + has_lists > best:
            best, found = changes + has_lists, field
    return found


def _quoted(text: str) -> str:
    """Quote a rule so that every shell hands it on as it is. cmd knows only double quotes."""
    if _BARE_WORD.fullmatch(text):
        return text
    return "'" + text.replace("'", "'\\''") + "'" if set(text) & set('"$`!\\') else f'"{text}"'
