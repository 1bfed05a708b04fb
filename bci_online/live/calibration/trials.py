"""A calibration's trials: the files that they go to, whose they are, and how many a fit would get."""

import hashlib
import math
import threading
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.core.errors import StorageError
from bci_online.core.labels import KINDS
from bci_online.core.results import Result, Told
from bci_online.core.settings import SessionSettings
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.storage.calibrations import CalibrationFiles, Origin, StoredCalibration, StoredPart, Tally
from bci_online.storage.recorder import Recorder

_QUICK_TO_COUNT_SECONDS = 900


class Recount(NamedTuple):
    """A part that is to be counted from its file, up to the marker at `until`, by the settings `key`."""

    name: str
    until: float
    key: str


class _OpenPart:
    """The file that is being written, with its trials counted as their results go out."""

    def __init__(self, recorder: Recorder, first_order: int, counted_by: str) -> None:
        self.recorder = recorder
        self.counted_by = counted_by  # This is not stored, so that the file is counted after a crash.
        self.has_new_refusals = False
        self._first_order = first_order
        self._lock = threading.Lock()
        self._counts: Counter[str] = Counter()
        self._recount_until = math.inf
        self._since_recount: Counter[str] = Counter()

    @property
    def loss(self) -> str:
        lost = self.recorder.dropped + self.recorder.dropped_texts
        return f" less {lost}" if lost else ""

    def tally(self) -> Tally:
        with self._lock:
            return Tally(**self._counts)

    def add(self, output: Result | Told) -> None:
        result, before = output[:2] if isinstance(output, Told) else (output, None)
        if result.stimulus.label is None or result.order < self._first_order:
            return
        usable = result.has_epoch and not self.recorder.dropping
        kind = f"{result.stimulus.kind}s" if usable else "refused"
        with self._lock:
            self._counts[kind] += 1
            if before is not None:
                was = f"{KINDS[before]}s" if usable else "refused"
                self._counts[was] = max(0, self._counts[was] - 1)
            # A recount that is under way may or may not see a late label.
            self.has_new_refusals |= not usable or (result is not output and self._recount_until < math.inf)
            self._since_recount[kind] += result.time > self._recount_until and before is None

    def begin_recount(self) -> float:
        """Return the time of the last marker that is to be counted from the file."""
        with self._lock:
            self.has_new_refusals = False
            self._recount_until, self._since_recount = self.recorder.last_marker, Counter()
            return self._recount_until

    def end_recount(self, tally: Tally, key: str) -> None:
        with self._lock:
            self.counted_by, self._recount_until = key, math.inf
            self._counts = Counter(dict(tally)) + self._since_recount


class CalibrationTrials:
    """Keeps one session's calibration on the disk. Any thread may call its methods.

    The counts of the open part follow the results. They are replaced by counts from the file whenever the two
    could differ: once it is closed, after a crash, a loss or a refusal, and when markers get another meaning.
    """

    def __init__(self, files: CalibrationFiles, stored: StoredCalibration | None, loop: ScoringLoop) -> None:
        self._files = files
        self._loop = loop
        self._lock = threading.RLock()  # The scoring thread never takes it.
        self._stored = stored
        self._saved = stored
        self._open: _OpenPart | None = None
        self._closed_seconds = 0.0
        self._closed = False
        loop.add_listener(self._count)

    @property
    def stored(self) -> StoredCalibration | None:
        """The calibration as it is now, if there is one. It never waits."""
        stored, part = self._stored, self._open
        if stored and part and part.recorder.path.name in stored.parts:
            return _with_part(stored, part.recorder.path.name, tally=part.tally())
        return stored

    @property
    def is_open(self) -> bool:
        """Whether EEG is going to a file."""
        return self._open is not None

    @property
    def seconds(self) -> float:
        """How much EEG has been collected since `begin`."""
        part = self._open
        return self._closed_seconds + (part.recorder.seconds if part else 0.0)

    @property
    def disk_problem(self) -> str | None:
        """Why some of the EEG is not reaching the disk."""
        return next((error for recorder in self._files.unfinished() if (error := recorder.error)), None)

    def begin(self, stored: StoredCalibration) -> None:
        """Start or resume a calibration, or refuse if the disk does."""
        with self._lock:
            self._files.save(stored)
            self._stored = self._saved = stored
            self._closed_seconds = 0.0

    def update(self, **changes: Any) -> None:
        """Change the calibration, and save whatever has changed. If the disk is full, a later call does."""
        with self._lock:
            if (stored := self.stored) and not self._closed:
                self._stored = stored = stored.model_copy(update=changes)
                with suppress(StorageError):
                    if stored != self._saved:
                        self._files.save(stored)
                        self._saved = stored

    def hand_to(self, owner: Origin) -> None:
        """Give the calibration another owner."""
        with self._lock:
            if stored := self.stored:
                self.update(owner=owner, parts=stored.handed_to(owner).parts)

    def close(self) -> None:
        """Write no more: the folder may be deleted, or become another session's."""
        with self._lock:
            self._closed = True

    def forget(self) -> None:
        """Delete the calibration with its EEG."""
        with self._lock:
            self._files.forget()
            self._stored = self._saved = None

    def erase(self, participant: str) -> bool:
        """Delete all that the calibration has of a participant. Return whether it had any of their EEG."""
        with self._lock:
            theirs = self._files.parts_of(self._stored, participant)
            if self._open and self._open.recorder.path in theirs:
                self.close_part()
            self._stored = self._saved = self._files.erase(self._stored, participant)
            self.update()
            return bool(theirs)

    def open_part(self, origin: Origin, settings: SessionSettings, recording: str | None) -> None:
        """Start a file for the engine now in place, with its buffer, so that the filter has settled."""
        with self._lock:
            if self._open or not self._stored:
                return
            recorder = self._files.start_part(self._loop.layout, settings, origin)
            part = StoredPart(origin=origin, recording=recording)
            self._open = _OpenPart(recorder, self._loop.attach_recorder(recorder), _counting_key(settings))
            self.update(parts=self._stored.parts | {recorder.path.name: part})

    def close_part(self) -> None:
        """Close the present file. What the disk cannot take yet is kept until it can."""
        with self._lock:
            if not (self._open and self._stored):
                return
            recorder, name = self._open.recorder, self._open.recorder.path.name
            self._loop.detach_recorder(recorder)
            self._stored = _with_part(self._stored, name, tally=self._open.tally())
            self._open = None
            self._closed_seconds += recorder.seconds
            recorder.close()
            parts = dict(self._stored.parts)
            if recorder.last_marker == -math.inf:
                self._files.drop_part(recorder.path)
                del parts[name]
            self.update(parts=parts)

    def paths(self, names: Iterable[str]) -> list[Path]:
        """Return the files of these parts, with every trial so far written, or refuse."""
        self._loop.snapshot()  # This waits for the scoring's turn to end, which queues its samples.
        for recorder in self._files.unfinished():
            recorder.flush()
        if problem := self.disk_problem:
            raise StorageError(f"{problem} Then fit again: the trials are held in memory.")
        return [self._files.folder / name for name in names]

    def uncounted(self, settings: SessionSettings) -> list[str]:
        """Return the parts that should be counted from their files, and can be."""
        stored, part, key = self._stored, self._open, _counting_key(settings)
        if not stored or self.disk_problem:
            return []
        counted = {name: each.counted_by == key for name, each in stored.parts.items()}
        if part and part.recorder.path.name in counted:
            counted[part.recorder.path.name] = part.counted_by == key + part.loss
        return [name for name, done in counted.items() if not done]

    def doubtful(self) -> list[str]:
        """Return the open part if it has stimuli that were refused live, and it is quick to count.

        A fit may still use those: their samples may have come after a stall, or one channel may be to blame.
        """
        part = self._open
        due = part and part.has_new_refusals and part.recorder.seconds < _QUICK_TO_COUNT_SECONDS
        return [part.recorder.path.name] if part and due and not self.disk_problem else []

    def begin_recount(self, name: str, settings: SessionSettings) -> Recount:
        """Return what is to be counted from a part's file."""
        with self._lock:
            if part := self._open_named(name):
                return Recount(name, part.begin_recount(), _counting_key(settings) + part.loss)
            return Recount(name, math.inf, _counting_key(settings))

    def end_recount(self, recount: Recount, tally: Tally) -> None:
        """Take the count from a part's file, unless the part has been closed or deleted since."""
        with self._lock:
            if part := self._open_named(recount.name):
                part.end_recount(tally, recount.key)
            elif self._stored and recount.name in self._stored.parts and recount.until == math.inf:
                self._stored = _with_part(self._stored, recount.name, tally=tally, counted_by=recount.key)
            self.update()

    def _open_named(self, name: str) -> _OpenPart | None:
        part = self._open
        return part if part and part.recorder.path.name == name else None

    def _count(self, output: Result | Told) -> None:
        if part := self._open:
            part.add(output)


def _with_part(stored: StoredCalibration, name: str, **changes: Any) -> StoredCalibration:
    parts = stored.parts | {name: stored.parts[name].model_copy(update=changes)}
    return stored.model_copy(update={"parts": parts})


def _counting_key(settings: SessionSettings) -> str:
    """Name the settings that decide which trials there are."""
    markers = settings.markers
    decisive = sorted(markers.rules().table.items()), markers.dialect, markers.offset
    return hashlib.sha256(repr((decisive, settings.calibration.window)).encode()).hexdigest()[:12]
