"""The senders whose markers need more than a table, because one marker's meaning hangs on others."""

import math
import re
from collections import deque

from bci_online.core import limits
from bci_online.core.markers import Cue, Marker, Stimulus, marker_key

_UNITY = re.compile(r"p300,[sm],([0-9]{1,9}),(-1|[0-9]{1,9})((?:,[0-9]{1,9})+)")
_UNNUMBERED = (
    "the markers have not shown whether items count from 0 or from 1, so this flash counts for no item: "
    "set `first_item` under [markers]"
)

_OPENVIBE = {
    "target": ("33285", "OVTK_StimulationId_Target"),
    "nontarget": ("33286", "OVTK_StimulationId_NonTarget"),
    "select": ("32773", "OVTK_StimulationId_TrialStart"),
}
_LABELS = {text: n for n in range(1, 256) for text in (str(33024 + n), f"ovtk_stimulationid_label_{n:02x}")}
_LABEL_SECONDS = 0.06  # A label names the flash just before or after it, within this time.
_OPENVIBE_CODES = (range(768, 1024), range(32769, 33536))  # GDF's events; OpenViBE's stimulations and labels.


def table_of(dialect: str | None) -> dict[str, str]:
    """Return the rules that hold beneath all others."""
    spoken = _OPENVIBE if dialect == "openvibe" else {}
    return {"Trial Started": "select"} | {text: kind for kind, texts in spoken.items() for text in texts}


def is_openvibe(key: str) -> bool:
    """Tell whether a folded marker is one of OpenViBE's stimulations."""
    is_code = bool(re.fullmatch("[0-9]{3,5}", key)) and any(int(key) in codes for codes in _OPENVIBE_CODES)
    return is_code or key.startswith("ovtk_")


class OpenVibeLabels:
    """Gives each of OpenViBE's labels, as a code, to the flash that is nearest to it."""

    def __init__(self) -> None:
        self._label = math.inf, 0  # The time and the code of one that has no flash yet.
        self._flash: tuple[Cue, float] | None = None  # With how near a label must be to name it.

    def add_other(self, marker: Marker) -> None:
        """Take a marker that is no stimulus. A label goes to the flash before it, or waits for the next."""
        if (code := _LABELS.get(marker_key(marker.text))) is None:
            return
        flash, self._flash = self._flash, None
        if flash and abs(marker.time - flash[0].marker.time) < flash[1]:
            flash[0].stimulus = flash[0].stimulus._replace(code=code)
        else:
            self._label = marker.time, code

    def add_cue(self, cue: Cue) -> None:
        """Take a stimulus, and give it the label that came just before it."""
        self._flash = None
        if cue.stimulus.kind == "select" or cue.stimulus.code is not None or cue.stimulus.items:
            return
        (time, code), self._label = self._label, (math.inf, 0)
        self._flash = cue, min(distance := abs(cue.marker.time - time), _LABEL_SECONDS)
        if distance <= _LABEL_SECONDS:
            cue.stimulus = cue.stimulus._replace(code=code)


def unity_flash(text: str) -> tuple[Stimulus, int | None] | None:
    """Read a flash of bci-essentials for Unity, in its own numbering. Return the first item too, if it shows.

    Only a sender that counts from 0 flashes an item 0, and only one that counts from 1 an item n of n.
    """
    if not (unity := _UNITY.fullmatch(marker_key(text))):
        return None
    target, items = int(unity[2]), tuple(int(item) for item in unity[3][1:].split(","))
    kind = "flash" if target < 0 else "target" if target in items else "nontarget"
    return Stimulus(kind, None, items), 0 if 0 in items else 1 if int(unity[1]) in items else None


class Numbering:
    """Turns a sender's numbers into ours, which count from 1, and mends earlier cues once it knows how.

    Attributes
    ----------
    shown
        The number of the sender's first item, as its markers last showed.
    """

    def __init__(self) -> None:
        self.shown: int | None = None
        self._guessed: deque[tuple[Cue, Stimulus]] = deque(maxlen=limits.MAX_PENDING_MARKERS)

    def number(self, cue: Cue, given: int | None, shown: int | None) -> None:
        """Renumber a cue by the user's first item, or by what this marker or an earlier one has shown."""
        sent = cue.stimulus
        if given is not None or not sent.items:  # A code 0 proves nothing: `groups` may give it items.
            cue.stimulus = _from(sent, 1 if given is None else given)
            return
        self.shown = self.shown if shown is None else shown
        self._guessed.append((cue, sent))
        if self.shown is not None:
            for each, as_sent in self._guessed:
                each.stimulus, each.doubt = _from(as_sent, self.shown), None
            self._guessed.clear()
        elif cue.marker.zero_based:
            cue.stimulus, cue.doubt = _from(sent, 0), _UNNUMBERED


def _from(sent: Stimulus, first: int) -> Stimulus:
    code = None if sent.code is None else sent.code + 1 - first
    return Stimulus(sent.kind, code, tuple(item + 1 - first for item in sent.items))
