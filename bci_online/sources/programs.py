"""What each recording program and headset needs, in tables. The readers themselves name no program.

Patterns match a whole column name in its `bare` form: ``EEG.AF3`` is ``af3``, ``Event Id`` is ``eventid``.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bci_online.core.layout import Layout, channel_key

ELECTRODE = r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(\d+|z)h?"


@dataclass(frozen=True)
class Program:
    """A program that is known by the names of its columns, in a file of any format or in a stream.

    Attributes
    ----------
    signs
        Patterns, each of which some column matches.
    eeg, other
        A column can be EEG only if it matches `eeg` and does not match `other`.
    unit
        The unit of the EEG, where none is declared.
    markers, marker_times
        The column with the markers, and the one with their exact times.
    when_slow
        What to do about a recording whose rate is too low.
    """

    name: str = ""
    signs: tuple[str, ...] = ()
    eeg: str = ".*"
    other: str = "(?!)"
    unit: str = ""
    markers: str = "(?!)"
    marker_times: str = "(?!)"
    when_slow: str = ""

    def may_be_eeg(self, label: str) -> bool:
        """Tell whether this program puts EEG in a column of that name."""
        return matches(self.eeg, label) and not matches(self.other, label)


PROGRAMS = (
    Program(
        "Mind Monitor",
        signs=("tp9", "headbandon|hsitp9|elements|deltatp9"),
        eeg=ELECTRODE,
        unit="uV",
        markers="elements",
        when_slow="In Mind Monitor's settings, set Recording Interval to Constant, and record again.",
    ),
    Program("OpenViBE", signs=("eventid", "eventdate"), markers="eventid", marker_times="eventdate"),
    Program(
        "EmotivPRO",
        signs=("counter|markervalueint", "interpolated?|markervalueint", ELECTRODE),
        eeg=ELECTRODE,
        unit="uV",
        markers="markervalueint",
    ),
    Program(
        "Wearable Sensing",
        signs=("trg|trigger", r"trg|cm|adcstatus|adcsequence"),
        other=r"cm|a[xyz]|x[123]\D*\d?|adc.*",  # The common-mode sensor, motion, and the auxiliary inputs.
        markers="trg|trigger",
    ),
    Program("OpenBCI GUI", signs=("exgchannel0",), eeg=r"exgchannel\d+", unit="uV"),
)


class Columns(NamedTuple):
    """The layout of a table that has no header. Columns count from 0, and from -1 at the end."""

    eeg: range
    unit: str
    time: int | None
    marker: int | None


def _brainflow(eeg: range) -> Columns:
    return Columns(eeg, "uV", time=-2, marker=-1)


def _neuroelectrics(n_channels: int) -> Columns:
    return Columns(range(n_channels), "nV", time=-1, marker=-2)


# By the number of columns. BrainFlow's boards are Muse, Crown, Ganglion, Unicorn, Cyton, and Cyton with
# Daisy. Neuroelectrics may add three columns of acceleration and one of an external input to its EEG.
BRAINFLOW = {
    7: _brainflow(range(1, 5)),
    8: _brainflow(range(1, 5)),
    11: _brainflow(range(1, 9)),
    15: _brainflow(range(1, 5)),
    19: _brainflow(range(8)),
    24: _brainflow(range(1, 9)),
    32: _brainflow(range(1, 17)),
}
NEUROELECTRICS = {n + 2 + extra: _neuroelectrics(n) for n in (8, 20, 32) for extra in (0, 1, 3, 4)}


class _Headset(NamedTuple):
    """A preset suits a stream with a name like `stream`, so many columns, and `labels` among them."""

    preset: str
    stream: str = ""
    n_columns: int | None = None
    labels: str = ""
    lacks: str = ""


_HEADSETS = (
    _Headset("muse", labels="tp9 af7 af8 tp10", lacks="cz"),
    _Headset("emotiv-epoc", labels="af3 f7 f3 fc5 t7 p7 o1 o2 p8 t8 fc6 f4 f8 af4", lacks="cz"),
    _Headset("openbci-cyton", "^obci_eeg1$", 8),
    _Headset("openbci-cyton", labels="exgchannel7", lacks="exgchannel8"),
    _Headset("openbci-cyton-daisy", "^obci_eeg1$", 16),
    _Headset("openbci-cyton-daisy", labels="exgchannel15"),
    _Headset("unicorn", r"unicorn|^un-\d", 17),
    _Headset("unicorn", n_columns=17, labels="e8 accelx battery validation"),
    _Headset("biosemi-32", labels="trig1 a1 a32", lacks="b1"),
)


def bare(label: str) -> str:
    """Return a column's name without case, punctuation or a prefix such as ``EEG``."""
    return re.sub(r"[\W_]", "", channel_key(label))


def matches(pattern: str, label: str) -> bool:
    """Tell whether a column's name fits a pattern."""
    return bool(re.fullmatch(pattern, bare(label)))


def recognise(labels: Sequence[str]) -> Program:
    """Return the program that names its columns so, or else one that needs nothing."""
    names = [bare(label) for label in labels]
    for program in PROGRAMS:
        if all(any(re.fullmatch(sign, name) for name in names) for sign in program.signs):
            return program
    return Program()


def suggest_preset(layout: Layout) -> str | None:
    """Return the name of the preset for a stream or file that looks like a known headset."""
    names = {bare(label) for label in layout.labels}
    for headset in _HEADSETS:
        if (
            re.search(headset.stream, layout.name, re.IGNORECASE)
            and headset.n_columns in (None, len(layout.labels))
            and names.issuperset(headset.labels.split())
            and names.isdisjoint(headset.lacks.split())
        ):
            return headset.preset
    return None
