"""What each recording program and headset needs, in tables. The readers themselves name no program.

Patterns match a whole column name in its `bare` form: ``EEG.AF3`` is ``af3``, ``Event Id`` is ``eventid``.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from bci_online.core.layout import Layout, channel_key

ELECTRODE = r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(\d+|z)h?"
UNICORN_EEG = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_MOTION = ("Accel X", "Accel Y", "Accel Z", "Gyro X", "Gyro Y", "Gyro Z")
UNICORN_REST = (*_MOTION, "Battery", "Counter", "Validation")
# The columns of Unicorn Recorder's tables, which may have no header.
UNICORN_TABLES = (
    (*UNICORN_EEG, *_MOTION, "Counter", "Battery", "Validation", "DT", "Trigger"),
    (*UNICORN_EEG, *_MOTION, "Counter", "Battery", "Validation", "DT"),
    (*UNICORN_EEG, *UNICORN_REST, "Trigger"),
    (*UNICORN_EEG, *UNICORN_REST),
)
# Programs that write their markers to a table of its own: the end of each file's name.
MARKER_FILES = {"_ExG.csv": "_Marker.csv"}  # Mentalab Explore.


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
    fields
        The columns that describe each marker, though their names are no trigger's.
    rate
        The rate, where a file gives none.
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
    fields: str = "(?!)"
    rate: float | None = None
    when_slow: str = ""

    def may_be_eeg(self, labels: Sequence[str]) -> list[bool]:
        """Tell for each column whether this program puts EEG there. Its users add states of any name."""
        prefixed = [label.casefold().startswith("eeg") for label in labels]
        if self is BCI2000 and any(prefixed):
            return prefixed
        return [matches(self.eeg, label) and not matches(self.other, label) for label in labels]


BCI2000 = Program(
    "BCI2000",
    signs=("stimuluscode", "stimulustype|stimulusbegin|phaseinsequence"),
    other=r"stimulus.*|phaseinsequence|selected.*|current.*|speller.*|running|recording|sourcetime|pause.*"
    r"|.*feedback|display.*|(target|result)code",
    markers="stimuluscode",
    fields="stimulustype",
)
PROGRAMS = (
    BCI2000,
    Program(
        "Unicorn Recorder",
        signs=("(gyr|gyro|gyroscope)x", "bat|battery(level)?", "valid(ation(indicator)?)?", "1|eeg1|fz"),
        other="bat|valid|dt|deltatime|cnt",
        unit="uV",
        rate=250.0,
    ),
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


class Board(NamedTuple):
    """One of BrainFlow's boards: its name, the columns with its EEG, and its rate."""

    name: str
    eeg: range
    rate: float


def _neuroelectrics(n_channels: int) -> Columns:
    return Columns(range(n_channels), "nV", time=-1, marker=-2)


# By the number of columns in their files. Where that does not tell the board, the wider EEG comes first.
BRAINFLOW = {
    4: [Board("Callibri", range(1, 2), 250)],
    7: [Board("Muse 2016", range(1, 5), 256)],
    8: [Board("Muse 2 or S", range(1, 5), 256)],
    11: [Board("PiEEG", range(1, 9), 250), Board("Muse S Athena", range(1, 5), 256)],
    12: [
        Board("Crown", range(1, 9), 256),
        Board("Explore", range(1, 9), 250),
        Board("BrainBit", range(1, 5), 250),
    ],
    13: [Board("Knight", range(1, 9), 125)],
    14: [Board("eego 8", range(1, 9), 2000)],
    15: [Board("Ganglion", range(1, 5), 200)],
    17: [Board("BrainAlive", range(1, 9), 250)],
    19: [Board("Unicorn", range(8), 250)],
    22: [Board("eego 16", range(1, 17), 2000), Board("Knight", range(1, 9), 125)],
    24: [Board("Cyton", range(1, 9), 250)],
    25: [Board("NTL", range(1, 9), 250), Board("Ganglion", range(1, 5), 1600)],
    29: [Board("Galea", range(9, 25), 250)],
    32: [Board("Cyton with Daisy", range(1, 17), 125)],
    34: [Board("eego 24", range(1, 25), 4096)],
    35: [Board("FreeEEG32", range(1, 33), 512)],
    36: [Board("Explore 32", range(1, 33), 250)],
    38: [Board("eego 32", range(1, 33), 2000)],
    62: [Board("eego 32", range(1, 33), 2000)],
    70: [Board("eego 64", range(1, 65), 2000)],
    94: [Board("eego 64", range(1, 65), 2000)],
    131: [Board("FreeEEG128", range(1, 129), 256)],
}
# Neuroelectrics may add three columns of acceleration and one of an external input to its EEG.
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
    _Headset("unicorn", r"(unicorn|^un-\d).*_eeg$", 8),
    _Headset("biosemi-32", labels="trig1 a1 a32", lacks="b1"),
)


@lru_cache(maxsize=4096)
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
