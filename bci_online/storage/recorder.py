"""Records a session to XDF, behind a bounded queue, so that scoring never waits for the disk."""

import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bci_online import __version__
from bci_online.core.beat import Beat
from bci_online.core.events import stored
from bci_online.core.events.rules import Rules
from bci_online.core.layout import Layout
from bci_online.core.markers import ZERO_BASED_STREAM_TYPE, Marker
from bci_online.sources.channels import describe_columns
from bci_online.storage import xdf_writer as xdf

FORMAT_VERSION = 2
_FLUSH_SECONDS = 0.25
_SYNC_SECONDS = 5.0
_QUEUE_BYTES = 128 * 2**20
_BATCH_BYTES = 2**20  # Written at a time, so that a fast replay needs no more memory than a headset.
_QUEUE_TEXTS = 200_000
_EEG, _MARKERS, _ZERO_BASED, _SCORES, _LOG, _FIELDS = range(1, 7)
_TEXT_STREAMS = {
    _MARKERS: ("markers", "Markers"),
    _ZERO_BASED: ("markers-from-0", ZERO_BASED_STREAM_TYPE),
    _SCORES: ("scores", "Scores"),
    _LOG: ("log", "Log"),
    _FIELDS: ("fields", stored.STREAM_TYPE),
}

log = logging.getLogger(__name__)


class Recorder:
    """Appends whole chunks to one file four times a second. Stamps are written as the engine got them.

    A write that fails is taken back, reported in `error`, and tried again with what has come since.

    Parameters
    ----------
    facts
        Texts for the file's header, such as the participant.
    waiting_elsewhere
        Gives the bytes that the session's earlier recorders hold for a full disk. They share the room.

    Attributes
    ----------
    error
        Why the last write failed; None once one has worked.
    dropped, dropped_texts
        How many samples, and how many markers and results, found the queue full and are lost.
    last_marker
        The latest time of any marker that it was given.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        offset: float,
        facts: Mapping[str, str] | None = None,
        waiting_elsewhere: Callable[[], int] = lambda: 0,
    ) -> None:
        self.path = path
        self.layout = layout
        self.error: str | None = None
        self.dropped = 0
        self.dropped_texts = 0
        self.last_marker = -math.inf
        self._waiting_elsewhere = waiting_elsewhere
        self._dropping = False
        self._rules = self._written_rules = Rules()
        self._chunks: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._texts: deque[tuple[int, float, str]] = deque()
        self._queued = self._written = 0  # Bytes of samples. Each has one writing thread, so needs no lock.
        self._head = _file_header(offset, facts or {})
        self._unwritten = bytearray(self._head + xdf.stream_header(_EEG, _eeg_header(layout)))
        self._samples_taken = 0
        self._samples_stored = 0
        self._spans: dict[int, tuple[float, float, int]] = {}
        self._file: BinaryIO | None = None
        self._size = 0
        self._synced = time.monotonic()
        self._lock = threading.RLock()
        self._wake = threading.Event()
        self._closing = False
        self._has_footers = False
        self._finished = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._closing

    @property
    def finished(self) -> bool:
        """Whether nothing more will be written. After `close`, that may have to wait for the disk."""
        return self._finished

    @property
    def dropping(self) -> bool:
        """Whether the latest chunk found the queue full."""
        return self._dropping

    @property
    def seconds(self) -> float:
        """How much EEG it has taken."""
        return self._samples_taken / self.layout.rate

    @property
    def waiting_samples(self) -> int:
        """How many samples it holds that are not in the file yet."""
        return self._samples_taken - self._samples_stored

    @property
    def waiting_bytes(self) -> int:
        """The memory that those take."""
        return 4 * len(self.layout.labels) * self.waiting_samples

    def samples(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        """Queue a chunk, which the caller must not change afterwards."""
        if not len(stamps):
            return
        elsewhere = self._waiting_elsewhere() if self.error else 0
        self._dropping = self._queued - self._written + elsewhere > _QUEUE_BYTES
        if self._dropping:
            self.dropped += len(stamps)
            return
        self._chunks.append((samples, stamps))
        self._queued += samples.nbytes
        self._samples_taken += len(stamps)
        if self._queued - self._written > _BATCH_BYTES and not self.error:
            self._wake.set()

    def marker(self, marker: Marker) -> None:
        """Queue a marker."""
        self.last_marker = max(self.last_marker, marker.time)
        if row := stored.fields_row(marker):
            self._queue_text(_FIELDS, marker.time, row)
        self._queue_text(_ZERO_BASED if marker.zero_based else _MARKERS, marker.time, marker.text)

    def note_rules(self, rules: Rules) -> None:
        """Say what the markers mean. It is written once there is a marker."""
        self._rules = rules

    def score(self, onset: float, text: str) -> None:
        """Queue a result's JSON."""
        self._queue_text(_SCORES, onset, text)

    def log(self, now: float, text: str) -> None:
        """Queue the JSON of something that happened to the session, such as a swap."""
        self._queue_text(_LOG, now, text)

    def flush(self) -> None:
        """Write all that is queued."""
        with self._lock:
            if self._finished:
                return
            end = self._queued
            if self.error:
                self._write()
            while not self.error:
                self._encode_samples()
                self._encode_texts()
                self._write()
                if self._written >= end:
                    break

    def close(self) -> None:
        """Write the rest, with the footers. What the disk refuses is kept, and another call tries again."""
        self._closing = True
        self._wake.set()
        self._thread.join()
        with self._lock:
            self.flush()
            if not (self.error or self._has_footers or self._finished):
                for stream, (first, last, count) in self._spans.items():
                    if last != first:  # pyxdf before 1.17 fails on two offsets at one time.
                        self._unwritten += xdf.clock_offset(stream, last, 0.0)
                    self._unwritten += xdf.stream_footer(stream, first, last, count)
                self._has_footers = True
                self._synced = -math.inf
                self._write()
            if not self.error:
                self.abandon()

    def abandon(self) -> None:
        """Let go of the file and of all that has not been written."""
        with self._lock:
            self._closing = self._finished = True
            self._wake.set()
            self._chunks.clear()
            self._texts.clear()
            self._unwritten.clear()
            self._samples_taken = self._samples_stored
            self.error = None
            if self._file:
                with suppress(OSError):
                    self._file.close()

    def _queue_text(self, stream: int, stamp: float, text: str) -> None:
        if len(self._texts) < _QUEUE_TEXTS:
            self._texts.append((stream, stamp, text))
        else:
            self.dropped_texts += 1

    def _run(self) -> None:
        beat = Beat(_FLUSH_SECONDS)
        while not self._closing:
            self._wake.wait(beat.seconds_left())
            self._wake.clear()
            self.flush()

    def _encode_samples(self) -> None:
        chunks, end = [], self._written + _BATCH_BYTES
        while self._chunks and self._written < end:
            chunks.append(self._chunks.popleft())
            self._written += chunks[-1][0].nbytes
        if chunks:
            samples, stamps = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
            if not self._spans:  # Nothing is written yet.
                header = _eeg_header(_with_units(self.layout, samples))
                self._unwritten[:] = self._head + xdf.stream_header(_EEG, header)
            self._note(_EEG, float(stamps[0]), float(stamps[-1]), len(stamps))
            self._unwritten += xdf.numeric_samples(_EEG, samples, stamps)

    def _encode_texts(self) -> None:
        texts = [self._texts.popleft() for _ in range(len(self._texts))]
        if (rules := self._rules) != self._written_rules and self.last_marker > -math.inf:
            texts.append((_FIELDS, self.last_marker, stored.rules_row(rules)))
            self._written_rules = rules
        # By stream, but markers keep their order. Fields come first, so that a cut file lacks none.
        texts.sort(key=lambda text: max(text[0], _ZERO_BASED) % _FIELDS)
        for stream, group in groupby(texts, key=lambda text: text[0]):
            rows = [(stamp, text) for _, stamp, text in group]
            self._note(stream, rows[0][0], rows[-1][0], len(rows))
            self._unwritten += xdf.text_samples(stream, rows)

    def _note(self, stream: int, first: float, last: float, count: int) -> None:
        if stream not in self._spans:
            if stream != _EEG:
                self._unwritten += xdf.stream_header(stream, _header(*_TEXT_STREAMS[stream], 1, 0, "string"))
            self._unwritten += xdf.clock_offset(stream, first, 0.0)
        start, _, before = self._spans.get(stream, (first, last, 0))
        self._spans[stream] = start, last, before + count

    def _write(self) -> None:
        try:
            if self._unwritten and self._spans:
                self._append()
        except OSError as error:
            self._take_back()
            if self.error is None:
                log.error(
                    "Warning: Cannot write %s: %s. Free some space; scoring goes on.",
                    self.path,
                    error.strerror,
                )
            self.error = f"Cannot write {self.path.name}: {error.strerror}. Free some space on the disk."
        else:
            self.error = None

    def _append(self) -> None:
        if self._file is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb", buffering=0)
        due = time.monotonic() - self._synced > _SYNC_SECONDS
        content = memoryview(bytes(self._unwritten) + (xdf.boundary() if due else b""))
        done = 0
        while done < len(content):
            done += self._file.write(content[done:])
        if due:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        self._size += done
        self._samples_stored = self._spans.get(_EEG, (0, 0, 0))[2]
        self._unwritten.clear()

    def _take_back(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.seek(self._size)
                self._file.truncate()


def _file_header(offset: float, facts: Mapping[str, str]) -> bytes:
    ours = {"format": FORMAT_VERSION, "offset": repr(offset), "software": __version__, **facts}
    return xdf.file_header(
        {"datetime": f"{datetime.now().astimezone():%Y-%m-%dT%H:%M:%S%z}", "bci_online": ours}
    )


def _header(name: str, kind: str, count: int, rate: float, values: str) -> dict[str, Any]:
    return {
        "name": name,
        "type": kind,
        "channel_count": count,
        "nominal_srate": rate,
        "channel_format": values,
    }


def _with_units(layout: Layout, samples: np.ndarray) -> Layout:
    """Declare microvolts for EEG with no unit, unless it may be in volts, as other programs assume."""
    if not (np.abs(samples[:, list(layout.eeg)]) > 1).any():
        return layout
    units = (unit or (1.0 if column in layout.eeg else None) for column, unit in enumerate(layout.microvolts))
    return replace(layout, microvolts=tuple(units))


def _eeg_header(layout: Layout) -> dict[str, Any]:
    channels = [
        dict(zip(("label", "type", "unit"), column, strict=True)) for column in describe_columns(layout)
    ]
    header = _header(layout.name, "EEG", len(channels), layout.rate, "float32")
    return header | {"desc": {"channels": {"channel": channels}}}
