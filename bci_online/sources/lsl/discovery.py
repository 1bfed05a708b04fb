"""Finds LSL streams, and chooses among them without guessing."""

import socket
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pylsl

from bci_online.core import limits
from bci_online.core.errors import ConflictError, NotFoundError
from bci_online.core.layout import Layout, listed
from bci_online.core.settings import EegSettings
from bci_online.sources.channels import make_layout
from bci_online.sources.decimation import slowed
from bci_online.sources.stream_header import column_texts, is_marker_type, parse_header
from bci_online.sources.text import decode

_OWN_TYPES = ("Scores", "Selections", "Ranking")  # Of what a session publishes.
_RESOLVE_SECONDS = 1.0  # Less, and a slow host's stream may be missed.


@dataclass(frozen=True, eq=False)
class Stream:
    """A stream's description. `labels`, `types` and `units` are empty until an inlet has asked for them."""

    name: str
    type: str
    source_id: str
    uid: str
    host: str
    channels: int
    rate: float
    format: str
    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]
    info: Any = field(repr=False)

    def among(self, streams: Sequence["Stream"]) -> bool:
        """Tell whether this very outlet is one of `streams`."""
        return any(stream.uid == self.uid for stream in streams)

    @classmethod
    def of(cls, info: pylsl.StreamInfo) -> "Stream":
        """Read a description, even one whose sender did not write UTF-8."""
        try:
            text = info.as_xml()
        except UnicodeDecodeError as error:
            text = decode(error.object)
        root = parse_header(text)
        name, kind, source, uid, host, values = (
            root.findtext(tag, "")
            for tag in ("name", "type", "source_id", "uid", "hostname", "channel_format")
        )
        labels, types, units = column_texts(root)
        count, rate = info.channel_count(), info.nominal_srate()
        return cls(name, kind, source, uid, host, count, rate, values, labels, types, units, info)

    @property
    def identity(self) -> tuple[str, ...]:
        """What stays the same when a sender restarts."""
        return self.name, self.type, self.source_id

    @property
    def is_local(self) -> bool:
        """Whether the sender seems to run on this machine."""
        return self.host == socket.gethostname()

    @property
    def role(self) -> str:
        """``eeg``, ``signal`` for what may be EEG under another type, ``markers`` or ``other``."""
        kind = self.type.casefold()
        if is_marker_type(kind):
            return "markers"
        if self.format == "string":
            return "other"
        if kind == "eeg":
            return "eeg"
        return "signal" if kind in ("data", "exg", "signal", "") and self.rate >= limits.MIN_RATE else "other"

    def layout(self, settings: EegSettings) -> Layout:
        """Return what the columns are, at the rate that an inlet gives, or refuse."""
        texts = self.labels, self.types, self.units
        return slowed(make_layout(self.name, self.rate, self.channels, *texts, settings))

    def public(self) -> dict[str, Any]:
        """Return what users are shown."""
        keys = ("name", "type", "source_id", "uid", "host", "channels", "rate", "format")
        return {key: getattr(self, key) for key in keys}


class _Searches:
    """Runs one search at a time, for all the callers that were waiting when it began."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._begun = self._ended = 0
        self._found: list[Stream] = []

    def next(self) -> list[Stream]:
        with self._changed:
            wanted = self._begun + 1
            self._changed.wait_for(lambda: self._ended >= wanted or self._begun == self._ended)
            if self._ended >= wanted:
                return self._found
            self._begun += 1
        found: list[Stream] = []
        try:
            found = sorted(
                map(Stream.of, pylsl.resolve_streams(_RESOLVE_SECONDS)), key=lambda s: (s.name, s.uid)
            )
        finally:
            with self._changed:
                self._found, self._ended = found, self._begun
                self._changed.notify_all()
        return found


_SEARCHES = _Searches()


def visible_streams() -> list[Stream]:
    """Return the streams that answer now. It takes a second, or two if another search is under way."""
    return _SEARCHES.next()


def choose_eeg(streams: Sequence[Stream], wanted: str | None, markers: str | None = None) -> Stream:
    """Return the stream named `wanted`, whatever its type, or else the one EEG stream not named `markers`."""
    numeric = [stream for stream in streams if stream.format != "string"]
    pool = _named(numeric, wanted) if wanted else numeric
    if markers and markers != wanted:
        pool = [stream for stream in pool if not _named([stream], markers)] or (pool if wanted else [])
    found = _with_role(pool, "eeg") or _with_role(pool, "signal") or (pool if wanted else [])
    return _only(found, streams, "EEG", wanted, "Start the headset's LSL program", "--eeg")


def choose_markers(streams: Sequence[Stream], wanted: str | None, eeg: str) -> Stream:
    """Return the stream named `wanted`, or else the one marker stream that is not another headset's."""
    if wanted:
        pool = [s for s in _named(streams, wanted) if s.name != eeg or s.role != "eeg" or s.channels == 1]
        found = _with_role(pool, "markers") or [stream for stream in pool if stream.role != "eeg"] or pool
    else:
        theirs = {f"{stream.name}-markers" for stream in _with_role(streams, "eeg") if stream.name != eeg}
        pool = [stream for stream in _with_role(streams, "markers") if stream.name not in theirs]
        found = _named(pool, f"{eeg}-markers") or pool
    return _only(found, streams, "marker", wanted, "Start the stimulus program", "--markers")


def _named(streams: Sequence[Stream], wanted: str) -> list[Stream]:
    return [stream for stream in streams if wanted in (stream.name, stream.source_id, stream.uid)]


def _with_role(streams: Sequence[Stream], role: str) -> list[Stream]:
    return [stream for stream in streams if stream.role == role]


def _only(
    found: Sequence[Stream], streams: Sequence[Stream], what: str, wanted: str | None, start: str, flag: str
) -> Stream:
    if len(found) > 1:
        each = listed([f"{s.name!r} (on {s.host}, source id {s.source_id!r}, uid {s.uid})" for s in found], 6)
        raise ConflictError(
            f"There are {len(found)} {what} streams: {each}. "
            f"Choose one in the dashboard, or by name, source id or uid with {flag}."
        )
    if not found:
        others = [repr(stream.name) for stream in streams if stream.type not in _OWN_TYPES]
        seen = f" Visible: {listed(others, 8)}." if others else ""
        named = f" named {wanted!r}" if wanted else ""
        raise NotFoundError(
            f"Waiting for {'an' if what == 'EEG' else 'a'} {what} stream{named}.{seen} {start}."
        )
    return found[0]
