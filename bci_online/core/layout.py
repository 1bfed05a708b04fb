"""What a stream's columns are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from bci_online.core.errors import RefusalError


@dataclass(frozen=True)
class Layout:
    """The columns of a stream or a recording.

    Attributes
    ----------
    name
        The stream's or file's name, for messages.
    rate
        The declared rate in hertz.
    labels
        A distinct name for every column, EEG or not.
    microvolts
        For every column, the microvolts in one unit; None where no unit is declared.
    eeg
        The columns that hold EEG.
    trigger
        The column that holds trigger codes, if any.
    distrusted
        The columns that no model should rest on, each with the reason, such as ``is marked as bad``.
    further
        The other trigger channels, which count only beside `trigger`.
    decimation
        How many of the source's samples make one at `rate`.
    """

    name: str
    rate: float
    labels: tuple[str, ...]
    microvolts: tuple[float | None, ...]
    eeg: tuple[int, ...]
    trigger: int | None = None
    distrusted: dict[int, str] = field(default_factory=dict, compare=False)
    further: tuple[int, ...] = ()
    decimation: int = 1

    @property
    def triggers(self) -> tuple[int, ...]:
        """The columns that hold trigger codes, the main one first."""
        return () if self.trigger is None else tuple(dict.fromkeys((self.trigger, *self.further)))

    @property
    def eeg_labels(self) -> tuple[str, ...]:
        """The names of the EEG columns."""
        return tuple(self.labels[column] for column in self.eeg)

    def columns(self, names: Sequence[str]) -> list[int]:
        """Return the column of each named channel, whatever its case or decoration, or refuse."""
        index = {channel_key(label): column for column, label in enumerate(self.labels)}
        exact = {label: column for column, label in enumerate(self.labels)}
        found = [exact.get(name, index.get(channel_key(name), -1)) for name in names]
        if missing := [name for name, column in zip(names, found, strict=True) if column < 0]:
            raise RefusalError(
                f"{self.name} has no channel {listed(missing)}; it has {listed(self.labels)}. "
                "Name its channels in the dashboard or with `labels` under [eeg] in a config, "
                "or calibrate on those it has."
            )
        return found


def channel_key(label: str) -> str:
    """Return the name under which ``Fz``, ``EEG FZ``, ``RAW_Fz`` and ``EEG Fz-Ref`` are one channel."""
    return re.sub(r"^(eeg|raw)[ _.:-]+|[ _-]ref$|\.+$", "", label.strip().casefold()) or label


def listed(names: Sequence[str], most: int = 16) -> str:
    """Join names for a one-line message."""
    shown = ", ".join(re.sub(r"\s", " ", name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
