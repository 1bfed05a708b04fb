"""One rule's text, read as conditions on an event's fields."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from bci_online.core.markers import marker_key

TEXT = ""  # In place of a field's name: the event's text.
_NUMBER = r"-?[0-9]{1,15}(?:\.[0-9]{1,15})?"
_RANGE = re.compile(rf"([^0-9*]*?)({_NUMBER})\.\.(?:\1)?({_NUMBER})")


class Condition(NamedTuple):
    """A value, a wildcard or a range that a field must have. `field` and `key` are folded by `marker_key`.

    `bounds` are a range's ends, and its `key` is then what comes before the number, as in ``S11..15``.
    """

    field: str
    value: str
    key: str
    bounds: tuple[float, float] | None = None

    @classmethod
    def of(cls, field: str, value: str) -> "Condition":
        """Read a value as the user wrote it."""
        key = marker_key(value)
        if span := _RANGE.fullmatch(key):
            low, high = sorted((float(span[2]), float(span[3])))
            return cls(marker_key(field), value, span[1], (low, high))
        return cls(marker_key(field), value, key)

    @property
    def is_exact(self) -> bool:
        """Whether only one value meets it."""
        return self.bounds is None and "*" not in self.key

    @property
    def narrowness(self) -> float:
        """Greater for a condition that fewer values meet."""
        if self.is_exact:
            return math.inf
        return (
            1e6 + 1 / (1 + self.bounds[1] - self.bounds[0]) if self.bounds else len(self.key.replace("*", ""))
        )

    def is_met_by(self, key: str) -> bool:
        """Tell whether a folded value meets it."""
        if self.bounds is None:
            return _fits(self.key.split("*"), key)
        number = key.removeprefix(self.key) if key.startswith(self.key) else ""
        return bool(re.fullmatch(_NUMBER, number)) and self.bounds[0] <= float(number) <= self.bounds[1]


def conditions_of(rule: str) -> tuple[Condition, ...]:
    """Read ``VALUE``, ``FIELD=VALUE``, or several of the latter joined by ``&``."""
    parts = rule.split("&")
    pairs = [part.partition("=") for part in (parts if all("=" in part for part in parts) else [rule])]
    if all(field.strip() and value.strip() for field, _, value in pairs):
        return tuple(Condition.of(field, value.strip()) for field, _, value in pairs)
    return (Condition.of(TEXT, rule),)


def are_met(conditions: tuple[Condition, ...], keys: Mapping[str, str]) -> bool:
    """Tell whether an event, given as folded names and values, meets every condition."""
    return all(each.field in keys and each.is_met_by(keys[each.field]) for each in conditions)


def _fits(pieces: list[str], key: str) -> bool:
    """Match the pieces between a wildcard's stars, without the backtracking of a regular expression."""
    if len(pieces) == 1:
        return key == pieces[0]
    if not key.startswith(pieces[0]):
        return False
    place = len(pieces[0])
    for piece in pieces[1:-1]:
        if (found := key.find(piece, place)) < 0:
            return False
        place = found + len(piece)
    return key[place:].endswith(pieces[-1])
