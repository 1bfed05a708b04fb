"""Events as they are sent, the stimuli that they mean, and the built-in forms of markers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_KINDS = ("target", "nontarget", "flash", "select")
_CODES = re.compile(r"[0-9]{1,9}(?:[+,][0-9]{1,9})*")
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0*")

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


@dataclass(slots=True, eq=False)
class Cue:
    """A stimulus or ``select`` on its way to a result. Until then, a later event may change what it showed.

    `doubt` says why its items are not known yet. The engine waits a while for that to clear. `has_twin`
    says that a second source has reported it too.
    """

    marker: Marker
    stimulus: Stimulus
    doubt: str | None = None
    has_twin: bool = False


def parse_marker(text: str) -> Stimulus | None:
    """Read ``KIND``, ``KIND/CODE`` or ``KIND/ITEM+ITEM...``. Return None for any other text."""
    kind, _, code = marker_key(text).partition("/")
    kind = "nontarget" if kind in ("non-target", "non_target") else kind
    if kind not in _KINDS:
        return None
    numbers = tuple(map(int, re.split("[+,]", code))) if _CODES.fullmatch(code) else ()
    return Stimulus(kind, numbers[0]) if len(numbers) == 1 else Stimulus(kind, None, numbers)


def items_text(items: Sequence[int]) -> str:
    """Return items as a marker lists them. One alone is named twice, since a single number is a code."""
    return "+".join(map(str, [*items, *items] if len(items) == 1 else items))


def marker_key(text: str) -> str:
    """Fold away what programs change in passing: case, spaces, MNE's prefixes, and 2.0 for 2."""
    key = "".join(text.rstrip("\0").split()).casefold().removeprefix("stimulus/").removeprefix("comment/")
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key
