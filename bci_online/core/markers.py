"""Markers, and their translation from each sender's words into stimuli."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

_KINDS = ("target", "nontarget", "flash", "select")
_CODES = re.compile(r"[0-9]{1,9}(?:[+,][0-9]{1,9})*")
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0*")
_UNITY = re.compile(r"p300,[sm],([0-9]{1,9}),(-1|[0-9]{1,9})((?:,[0-9]{1,9})+)")
_OPENVIBE = {"33285": "target", "33286": "nontarget", "32773": "select"}
_OPENVIBE_LABELS = {str(33024 + n): n for n in range(1, 256)}
_OPENVIBE_LABEL_SECONDS = 0.06  # A label names the flash just before or after it, within this time.

ZERO_BASED_STREAM_TYPE = (
    "LSL_Marker_Strings"  # Unity senders of this type count from 0, but for 1.5.2 to 1.5.6.
)


class Marker(NamedTuple):
    """An event as it was sent: a time, a text and named fields.

    Attributes
    ----------
    text
        What results call it, and what a rule without a field is matched with.
    zero_based
        Whether it came on a stream of the type `ZERO_BASED_STREAM_TYPE`.
    id
        The sender's own name for it, if any.
    fields
        Its columns, as `fields_of` makes them. They are shared between markers, so never change them.
    source
        Where it came from, if a recording or session has several places: a stream, a channel or a table.
    """

    time: float
    text: str
    zero_based: bool = False
    id: str | None = None
    fields: Mapping[str, str] = {}
    source: str = ""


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
    """A sender's markers with their meanings, and the sender's dialect where a table is not enough.

    `first_item` is the number that bci-essentials gives its first item, if the user has said so.
    """

    table: dict[str, str] = field(default_factory=dict)
    dialect: str | None = None
    first_item: int | None = None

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
    """Reads one sender's markers in order, by a marker map and then by the built-in forms.

    Attributes
    ----------
    late_code
        Set if the last marker was an OpenViBE label that belongs to the stimulus before it.
    first_item
        The number of bci-essentials' first item, as the user has set it or as the markers last showed.
    """

    def __init__(self, marker_map: MarkerMap) -> None:
        self.late_code: int | None = None
        self.first_item = self._given_first_item = marker_map.first_item
        self._openvibe = marker_map.dialect == "openvibe"
        self._table = {"trialstarted": "select"} | (_OPENVIBE if self._openvibe else {})
        self._table |= {marker_key(text): meaning for text, meaning in marker_map.table.items()}
        self._exact = marker_map.table  # For a sender to whom ``a`` and ``A`` are different markers.
        self._label: tuple[float, int] | None = None
        self._flash: tuple[float, float] | None = None  # Its time, and how near a label must be to name it.

    def __call__(self, marker: Marker) -> Stimulus | None:
        """Return what `marker` means, or None if it is neither a stimulus nor ``select``."""
        key, self.late_code = marker_key(marker.text), None
        if key in self._table:
            return self._with_label(parse_marker(self._exact.get(marker.text, self._table[key])), marker.time)
        if self._openvibe and key in _OPENVIBE_LABELS:
            self._note_label(_OPENVIBE_LABELS[key], marker.time)
            return None
        if unity := _UNITY.fullmatch(key):
            self._flash = None
            return self._from_unity(unity, marker.zero_based)
        head, slash, code = key.partition("/")
        stimulus = parse_marker(self._table.get(head, head) + slash + code)
        self._flash = None if stimulus else self._flash
        return stimulus

    def _with_label(self, stimulus: Stimulus | None, time: float) -> Stimulus | None:
        self._flash = None
        if not (self._openvibe and stimulus and stimulus.code is None and stimulus.kind != "select"):
            return stimulus
        (label_time, code), self._label = self._label or (math.inf, 0), None
        self._flash = time, min(abs(time - label_time), _OPENVIBE_LABEL_SECONDS)
        return stimulus._replace(code=code) if abs(time - label_time) <= _OPENVIBE_LABEL_SECONDS else stimulus

    def _note_label(self, code: int, time: float) -> None:
        """Give a label to the flash before it, unless that has a nearer one. Else keep it for the next."""
        (flash_time, reach), self._flash = self._flash or (math.inf, 0.0), None
        if abs(time - flash_time) < reach:
            self.late_code = code
        else:
            self._label = time, code

    def _from_unity(self, unity: re.Match[str], zero_based: bool) -> Stimulus:
        target, items = int(unity[2]), [int(item) for item in unity[3][1:].split(",")]
        if self._given_first_item is None and (shown := _first_item_shown(unity)) is not None:
            self.first_item = shown
        shift = int(zero_based) if self.first_item is None else 1 - self.first_item
        kind = "flash" if target < 0 else "target" if target in items else "nontarget"
        return Stimulus(kind, None, tuple(item + shift for item in items))


def is_unity(text: str) -> bool:
    """Tell whether a marker is a flash of bci-essentials for Unity."""
    return bool(_UNITY.fullmatch(marker_key(text)))


def first_item_of(markers: Iterable[Marker]) -> int | None:
    """Return the number of bci-essentials' first item, from the first of `markers` that shows it."""
    flashes = filter(None, (_UNITY.fullmatch(marker_key(marker.text)) for marker in markers))
    return next((first for first in map(_first_item_shown, flashes) if first is not None), None)


def _first_item_shown(unity: re.Match[str]) -> int | None:
    """Only a sender that counts from 0 flashes an item 0, and only one that counts from 1 an item n of n."""
    items = [int(item) for item in unity[3][1:].split(",")]
    return 0 if 0 in items else 1 if int(unity[1]) in items else None


def marker_key(text: str) -> str:
    """Fold away what programs change in passing: case, spaces, MNE's prefixes, and 2.0 for 2."""
    key = "".join(text.rstrip("\0").split()).casefold().removeprefix("stimulus/").removeprefix("comment/")
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key
