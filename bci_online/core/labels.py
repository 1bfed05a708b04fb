"""Labels that come after their stimulus. They travel, and are recorded, as markers.

``label/target`` is about the latest stimulus, and ``label/nontarget/1.25`` about the one whose onset was
1.25 s before the marker. An age means the same on any clock, so a recording needs nothing else.
``label/afresh`` takes back what labels have done to the threshold, as a new model or rate does in a session.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

KINDS = ("nontarget", "target")  # By label.
AFRESH = -1  # The value of ``label/afresh``.

_LABEL = re.compile(
    r"\s*label/(non[-_]?)?target(?:/([0-9]{1,9}(?:\.[0-9]*)?(?:e-[0-9]{1,3})?))?[\s\0]*", re.I
)
_REACH_SECONDS = 0.02


class Label(NamedTuple):
    """The truth, told at `time`, about the stimulus at `onset`, or else the latest. 1 is a target."""

    time: float
    value: int
    onset: float | None = None

    @classmethod
    def parse(cls, time: float, text: str) -> "Label | None":
        """Return the label in a marker, if it is one."""
        if text == "label/afresh":
            return cls(time, AFRESH)
        if not (found := _LABEL.fullmatch(text)):
            return None
        return cls(time, int(not found[1]), None if found[2] is None else time - float(found[2]))

    @property
    def text(self) -> str:
        """The marker that says this."""
        if self.value == AFRESH:
            return "label/afresh"
        age = "" if self.onset is None else f"/{self.time - self.onset:.6f}"
        return f"label/{KINDS[self.value]}{age}"

    def find(self, onsets: Sequence[float]) -> int | None:
        """Return the place of its stimulus among increasing onsets, if it is there."""
        if self.value == AFRESH:
            return None
        if self.onset is None:
            return after - 1 if (after := bisect_right(onsets, self.time)) else None
        after = bisect_right(onsets, self.onset + 1e-6)
        gaps = {abs(onsets[k] - self.onset): k for k in (after, after - 1) if 0 <= k < len(onsets)}
        return gaps[min(gaps)] if gaps and min(gaps) <= _REACH_SECONDS else None
