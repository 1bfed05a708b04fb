"""Markers, and their translation from each sender's words into stimuli."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

_KINDS = ("target", "nontarget", "flash", "select")
_CODES = re.compile(r"[0-9]{1,9}(?:[+,][0-9]{1,9})*")
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0*")
_UNITY = re.compile(r"p300,[sm],[0-9]{1,9},(-1|[0-9]{1,9})((?:,[0-9]{1,9})+)")
_OPENVIBE = {"33285": "target", "33286": "nontarget", "32773": "select"}
_OPENVIBE_LABELS = {str(33024 + n): n for n in range(1, 256)}
_OPENVIBE_LABEL_SECONDS = 0.06  # A label names the flash that follows it within this time.

ZERO_BASED_STREAM_TYPE = "LSL_Marker_Strings"  # The older Unity sender counts its items from 0.


class Marker(NamedTuple):
    """A marker as it was sent. `id` is the sender's own name for it, if any."""

    time: float
    text: str
    zero_based: bool = False
    id: str | None = None


class Stimulus(NamedTuple):
    """What a marker means: its kind, and either its code or the items, from 1, that it showed."""

    kind: str
    code: int | None = None
    items: tuple[int, ...] = ()

    @property
    def label(self) -> int | None:
        """1 for a target, 0 for a non-target, None if unlabelled."""
        return {"target": 1, "nontarget": 0}.get(self.kind)


@dataclass(frozen=True)
class MarkerMap:
    """A sender's markers with their meanings, and the sender's dialect where a table is not enough."""

    table: dict[str, str] = field(default_factory=dict)
    dialect: str | None = None

    def __bool__(self) -> bool:
        return bool(self.table or self.dialect)


def parse_marker(text: str) -> Stimulus | None:
    """Read ``KIND``, ``KIND/CODE`` or ``KIND/ITEM+ITEM...``. Return None for any other text."""
    kind, _, code = marker_key(text).partition("/")
    kind = "nontarget" if kind in ("non-target", "non_target") else kind
    if kind not in _KINDS:
        return None
    numbers = tuple(map(int, re.split("[+,]", code))) if _CODES.fullmatch(code) else ()
    return Stimulus(kind, numbers[0]) if len(numbers) == 1 else Stimulus(kind, None, numbers)


class MarkerTranslator:
    """Reads one sender's markers in order, by a marker map and then by the built-in forms."""

    def __init__(self, marker_map: MarkerMap) -> None:
        self._openvibe = marker_map.dialect == "openvibe"
        self._table = {"trialstarted": "select"} | (_OPENVIBE if self._openvibe else {})
        self._table |= {marker_key(text): meaning for text, meaning in marker_map.table.items()}
        self._exact = marker_map.table  # For a sender to whom ``a`` and ``A`` are different markers.
        self._label: tuple[float, int] | None = None

    def __call__(self, marker: Marker) -> Stimulus | None:
        """Return what `marker` means, or None if it is neither a stimulus nor ``select``."""
        key = marker_key(marker.text)
        if key in self._table:
            return self._with_label(parse_marker(self._exact.get(marker.text, self._table[key])), marker.time)
        if self._openvibe and key in _OPENVIBE_LABELS:
            self._label = marker.time, _OPENVIBE_LABELS[key]
            return None
        if unity := _UNITY.fullmatch(key):
            return _from_unity(int(unity[1]), unity[2], marker.zero_based)
        head, slash, code = key.partition("/")
        return parse_marker(self._table.get(head, head) + slash + code)

    def _with_label(self, stimulus: Stimulus | None, time: float) -> Stimulus | None:
        if stimulus and stimulus.code is None and stimulus.kind != "select" and self._label:
            (label_time, code), self._label = self._label, None
            if abs(time - label_time) <= _OPENVIBE_LABEL_SECONDS:
                return stimulus._replace(code=code)
        return stimulus


def _from_unity(target: int, shown: str, zero_based: bool) -> Stimulus:
    items = [int(item) for item in shown[1:].split(",")]
    kind = "flash" if target < 0 else "target" if target in items else "nontarget"
    return Stimulus(kind, None, tuple(item + zero_based for item in items))


def marker_key(text: str) -> str:
    """Fold away what programs change in passing: case, spaces, MNE's prefixes, and 2.0 for 2."""
    key = "".join(text.rstrip("\0").split()).casefold().removeprefix("stimulus/").removeprefix("comment/")
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key
