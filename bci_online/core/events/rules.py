"""Rules, which say what events mean."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from bci_online.core.events.patterns import TEXT, Condition, are_met, conditions_of
from bci_online.core.fields import TEXT_FIELD, all_fields
from bci_online.core.markers import Marker, Stimulus, marker_key, parse_marker

# Our own markers. Only a rule that spells out their first word can give them another meaning.
_OURS = re.compile(r"(target|non[-_]?target|flash|select)(/[0-9+,]+)?|(label|dropped-frames)/.*", re.DOTALL)
# What file formats, the Unity sender and our own pages write for themselves, as `marker_key` folds it.
HOUSEKEEPING = re.compile(
    r"0?|(bad|edge)([_-].*)?|(bad|edge)?boundary|(newsegment|syncstatus).*|recording(starts|ends)"
    r"|trial(ends|ended)|p300singleflash(begins|ends)|trainingcomplete|trainclassifier|updateclassifier"
    r"|dropped-frames/.*|label/(afresh|(non[-_]?)?target(/[0-9]{1,9}(\.[0-9]*)?(e-[0-9]+)?)?)"
)
_CODED = re.compile(r"(.+)/([0-9+,]+)", re.DOTALL)
_LIST = re.compile(r"[\[(]?[\s\"']*[0-9]{1,9}(\.0*)?([\s\"'+,;|]+[0-9]{1,9}(\.0*)?)*[\s\"',]*[\])]?")


def is_from_page(marker: Marker) -> bool:
    """Tell whether an event is the stimulus page's own, which no rule touches."""
    return marker.fields.get("sender") == "bci-online"


@dataclass(frozen=True)
class Rules:
    """What a sender's events mean.

    Attributes
    ----------
    table
        Each rule with its meaning, which is ``KIND`` or ``KIND/CODE``.
    dialect
        For a sender that needs more than a table.
    first_item
        The number that the sender gives its first item or code, if the user has said so.
    code
        The field that says what flashed.
    """

    table: dict[str, str] = field(default_factory=dict)
    dialect: str | None = None
    first_item: int | None = None
    code: str | None = None

    @classmethod
    def stored(cls, table: object, dialect: object, first_item: object, code: object) -> "Rules":
        """Return rules that were read from a file, or raise ValueError."""
        if not (
            isinstance(table, dict)
            and all(isinstance(meaning, str) and parse_marker(meaning) for meaning in table.values())
            and (dialect is None or (isinstance(dialect, str) and dialect == "openvibe"))
            and isinstance(first_item, int | None)
            and isinstance(code, str | None)
        ):
            raise ValueError("its rules for markers are damaged")
        return cls(table, dialect, first_item, code)

    def __bool__(self) -> bool:
        return bool(self.table or self.dialect or self.code)

    def over(self, stored: "Rules") -> "Rules":
        """Return these rules, with those of `stored` that could not overrule any of them."""
        if not (stored or stored.first_item is not None):
            return self
        kept = {rule: meaning for rule, meaning in stored.table.items() if not self._outdates(rule, meaning)}
        same_numbers = self.first_item is None and self.code in (None, stored.code)
        return Rules(
            kept | self.table,
            self.dialect or stored.dialect,
            stored.first_item if same_numbers else self.first_item,
            self.code or stored.code,
        )

    def match(self, marker: Marker) -> "Match":
        """Return what an event means by these rules and the built-in forms, whatever came before it."""
        key = marker_key(marker.text)
        if is_from_page(marker):
            return Match(parse_marker(key))
        values = {TEXT: marker.text}
        if self._index.reads_fields:
            named = {marker_key(name): value for name, value in all_fields(marker).items()}
            values = {TEXT_FIELD: marker.text} | named | values
        rows, plain = self._index.rows_for(values), self._plain(key)
        if plain and plain.kind == "select" and not any(row.is_literal for row in rows):
            return Match(plain)
        match = _combined(rows, plain) if rows else Match(plain)
        return self._coded(match, values) if self.code else match

    @cached_property
    def _index(self) -> "_Index":
        return _Index(self)

    def _plain(self, key: str) -> Stimulus | None:
        """Read a built-in form, whose first part may be a rule: ``odd/7`` is ``target/7`` if ``odd`` is."""
        literals, (head, slash, tail) = self._index.literals, key.partition("/")
        if (coded := _CODED.fullmatch(key)) and coded[1] in literals:
            head, tail = coded[1], coded[2]
        elif slash and head in self._index.tagged and not _CODED.fullmatch(f"-/{tail}"):
            return None  # Once ``target/on`` is named, ``target/off`` is no stimulus.
        return parse_marker((literals[head][-1].meaning if head in literals else head) + slash + tail)

    def _coded(self, match: "Match", values: Mapping[str, str]) -> "Match":
        """Give a stimulus the code in its field. An event that only lacks its class is then a flash."""
        value, stimulus = values.get(marker_key(self.code or "")), match.stimulus
        if value is None or (stimulus and stimulus.kind == "select"):
            return match
        mapped = self._index.code_for(marker_key(self.code or ""), value)
        if (shown := mapped or shown_by(value)) is None:
            return match._replace(fault="unreadable_code") if stimulus else match
        if stimulus is None:
            # The text says nothing of the class if it only repeats the code, as a trigger channel's does.
            is_mute = values[TEXT] in (value, f"{self.code}={value}")
            keys = {name: marker_key(text) for name, text in values.items() if name != TEXT or not is_mute}
            told = [tuple(each for each in rule if each.field in keys) for rule in self._index.class_rules]
            if told and not any(are_met(conditions, keys) for conditions in told):
                return match
        return match._replace(stimulus=shown._replace(kind=(stimulus or shown).kind), counted=not mapped)

    def _outdates(self, rule: str, meaning: str) -> bool:
        index, conditions = self._index, conditions_of(rule)
        if index.rows_for({TEXT: rule}) or index.rows_for({each.field: each.value for each in conditions}):
            return True
        if not (index.class_fields and _stimulus(meaning).label is not None):
            return False
        is_exact = all(each.is_exact for each in conditions)
        return {each.field for each in conditions} not in index.class_fields or (
            not is_exact and bool(index.patterns)
        )


class Match(NamedTuple):
    """What an event means.

    `counted` says that its code or items are in the sender's own numbering. `fault` is ``both_classes`` or
    ``unreadable_code``.
    """

    stimulus: Stimulus | None
    counted: bool = False
    fault: str = ""


class _Row(NamedTuple):
    conditions: tuple[Condition, ...]
    meaning: str

    @property
    def is_literal(self) -> bool:
        return self.conditions[0].field == TEXT and self.conditions[0].is_exact

    @property
    def is_catch_all(self) -> bool:
        return self.conditions[0].field == TEXT and self.conditions[0].key.startswith("*")

    def rank(self, values: Mapping[str, str]) -> tuple[float, ...]:
        """Greater for the rule that says more about an event. Spelling counts last, for ``a`` and ``A``."""
        return (
            len(self.conditions),
            min(each.narrowness for each in self.conditions),
            self.conditions[0].field != TEXT,
            all(values[each.field] == each.value for each in self.conditions),
        )


class _Index:
    """A table made ready for matching: thousands of single values cost no more than one."""

    def __init__(self, rules: Rules) -> None:
        self.literals: dict[str, list[_Row]] = defaultdict(list)
        self.patterns: list[_Row] = []
        self.class_rules: list[tuple[Condition, ...]] = []
        self.class_fields: list[set[str]] = []
        self.reads_fields = bool(rules.code)
        self._exact: dict[tuple[str, str], list[_Row]] = defaultdict(list)
        self._whole = {marker_key(rule): _Row((_literal(rule),), to) for rule, to in rules.table.items()}
        for rule, meaning in rules.table.items():
            self._add(_Row(conditions_of(rule), meaning))
        heads = (key.partition("/") for key in self._whole)
        self.tagged = {head for head, _, tag in heads if tag.strip("0123456789+,")} - self.literals.keys()

    def _add(self, row: _Row) -> None:
        first, names = row.conditions[0], {each.field for each in row.conditions}
        self.reads_fields |= first.field != TEXT
        if _stimulus(row.meaning).label is not None:
            self.class_rules.append(row.conditions)
            self.class_fields += [names] * (names not in self.class_fields)
        if len(row.conditions) > 1 or not first.is_exact:
            self.patterns.append(row)
        elif first.field == TEXT:
            self.literals[first.key].append(row)
        else:
            self._exact[first.field, first.key].append(row)

    def code_for(self, name: str, value: str) -> Stimulus | None:
        """Return the flash that the table makes of a value in the field of codes, named or not."""
        key = marker_key(value)
        rows = sorted(
            (*self._exact.get((name, key), ()), *self.literals.get(key, ())),
            key=lambda row: row.conditions[0].value != value,
        )
        stimuli = (_stimulus(row.meaning) for row in rows)
        return next((s for s in stimuli if s.kind == "flash" and (s.code is not None or s.items)), None)

    def rows_for(self, values: Mapping[str, str]) -> list["_Found"]:
        """Return the rules that an event meets, those that say most about it first."""
        keys = {name: marker_key(value) for name, value in values.items()}
        text = keys.get(TEXT, "")
        rows = [row for pair in keys.items() for row in self._exact.get(pair, ())]
        rows += self.literals.get(text) or ([self._whole[text]] if text in self._whole else [])
        if _OURS.fullmatch(text):
            patterns = [row for row in self.patterns if _may_touch(row, text)]
        elif HOUSEKEEPING.fullmatch(text):
            patterns = [row for row in self.patterns if not row.is_catch_all]
        else:
            patterns = self.patterns
        rows += [row for row in patterns if are_met(row.conditions, keys)]
        found = [_Found(row.rank(values), row, row.is_literal) for row in reversed(rows)]
        return sorted(found, key=lambda each: each.rank, reverse=True)


class _Found(NamedTuple):
    rank: tuple[float, ...]
    row: _Row
    is_literal: bool


def _literal(rule: str) -> Condition:
    """Return the condition by which a marker that equals a whole rule meets it, stars and all."""
    return Condition(TEXT, rule, marker_key(rule).replace("*", ""))


def _may_touch(row: _Row, text: str) -> bool:
    start = text.partition("/")[0] + "/"
    return all(each.field not in (TEXT, TEXT_FIELD) or each.key.startswith(start) for each in row.conditions)


def _combined(found: list[_Found], plain: Stimulus | None) -> Match:
    """Take the class from the first rule that has one, and the code likewise, or else from the text."""
    stimuli = [_stimulus(each.row.meaning) for each in found]
    for each, stimulus in zip(found, stimuli, strict=True):
        if stimulus.kind == "select" and (each.is_literal or each is found[0]):
            return Match(stimulus)
    # What a rule says of one marker is not changed by a wider rule on the same field.
    fields = [{c.field for c in each.row.conditions} for each in found]
    said = [s for n, s in enumerate(stimuli) if s.kind != "select" and fields[n] not in fields[:n]]
    said = said or stimuli
    kind = next((s.kind for s in said if s.label is not None), "flash")
    if kind == "flash" and plain and not any(each.is_literal for each in found):
        kind = plain.kind
    shown = next((s for s in (*said, plain) if s and (s.code is not None or s.items)), said[0])
    labelled = [(each, s.kind) for each, s in zip(found, stimuli, strict=True) if s.label is not None]
    torn = any(other != kind and _are_level(labelled[0][0], each) for each, other in labelled)
    return Match(shown._replace(kind=kind), fault="both_classes" if torn else "")


def _are_level(first: _Found, second: _Found) -> bool:
    """Tell whether neither of two rules is an exception to the other."""
    narrow, wide = first.row.conditions[0].bounds, second.row.conditions[0].bounds
    overlap = bool(narrow and wide and not wide[0] <= narrow[0] <= narrow[1] <= wide[1])
    return first.rank == second.rank or overlap


def _stimulus(meaning: str) -> Stimulus:
    return parse_marker(meaning) or Stimulus("flash")


def shown_by(value: str) -> Stimulus | None:
    """Read a code, such as ``7``, or a list of items, such as ``[3, 8]`` or ``3+8``."""
    if not _LIST.fullmatch(value):
        return None
    numbers = tuple(int(number) for number in re.findall(r"([0-9]+)(?:\.0*)?", value))
    if len(numbers) > 2 and max(numbers) <= 1:  # A flag for each item, which would pass for two items.
        return None
    is_code = len(numbers) == 1 and value[0] not in "[("
    return Stimulus("flash", numbers[0]) if is_code else Stimulus("flash", None, numbers)
