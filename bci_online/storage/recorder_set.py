"""Looks after the files that the sessions are writing, so that a full disk loses nothing in silence."""

import logging
import threading
from collections.abc import Mapping
from pathlib import Path

from bci_online.core.layout import Layout
from bci_online.storage.recorder import Recorder

_RETRY_SECONDS = 0.5
_LISTED_LOSSES = 5

log = logging.getLogger(__name__)


class RecorderSet:
    """Every session's recorders. One that was closed while the disk was full is retried until it is whole.

    Any thread may call its methods.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sessions: dict[Recorder, str] = {}  # It is replaced whole, so that reading needs no lock.
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder retries", daemon=True)
        self._thread.start()

    def start(
        self, session: str, path: Path, layout: Layout, offset: float, facts: Mapping[str, str | None]
    ) -> Recorder:
        """Return a new recorder. Of `facts`, those that are known go into the file's header."""

        def waiting_elsewhere() -> int:
            earlier = (each for each in self._of(session) if each.closed and each.path.parent == path.parent)
            return sum(each.waiting_bytes for each in earlier)

        known = {key: text for key, text in facts.items() if text}
        recorder = Recorder(path, layout, offset, known, waiting_elsewhere)
        with self._lock:
            kept = {each: name for each, name in self._sessions.items() if not each.finished or _loss(each)}
            self._sessions = kept | {recorder: session}
        return recorder

    def unfinished(self, folder: Path, session: str | None = None) -> list[Recorder]:
        """Return the recorders that have more to write into a folder, the oldest first."""
        return [each for each in self._of(session) if each.path.parent == folder and not each.finished]

    def forget(self, path: Path) -> None:
        """Give up the recorders of a file or a folder that is being deleted."""
        with self._lock:
            gone = [each for each in self._sessions if path in (each.path, each.path.parent)]
            self._sessions = {each: name for each, name in self._sessions.items() if each not in gone}
        for recorder in gone:
            recorder.abandon()

    def disown(self, session: str) -> None:
        """Go on retrying a deleted session's recorders, but tell the next of that name nothing of them."""
        with self._lock:
            self._sessions = {each: "" if name == session else name for each, name in self._sessions.items()}

    def warnings(self, session: str) -> list[str]:
        """Say what of a session's EEG is waiting for the disk, and what has been lost."""
        recorders = self._of(session)
        losses = [loss for loss in map(_loss, recorders) if loss]
        if len(losses) > _LISTED_LOSSES:
            samples = sum(each.dropped for each in recorders)
            losses = [f"{len(losses)} files lack {samples} samples in all, which the disk could not take."]
        errors = [error for each in recorders if (error := each.error)]
        return [*(f"{error} Until then, EEG waits in memory." for error in errors[:1]), *losses]

    def close(self) -> None:
        """Try once more to write what waits, and log what is lost."""
        self._closed.set()
        self._thread.join()
        for recorder in self._of(None):
            recorder.close()
            if not recorder.finished:
                lost = recorder.waiting_samples + recorder.dropped
                log.warning(
                    "Warning: %s lacks its last %d samples (%.1f s), with their markers. The disk was full.",
                    *(recorder.path, lost, lost / recorder.layout.rate),
                )
                recorder.abandon()

    def _of(self, session: str | None) -> list[Recorder]:
        return [each for each, name in self._sessions.items() if session in (None, name)]

    def _run(self) -> None:
        while not self._closed.wait(_RETRY_SECONDS):
            for recorder in self._of(None):
                if recorder.closed and not recorder.finished:
                    recorder.close()


def _loss(recorder: Recorder) -> str | None:
    if not (recorder.dropped or recorder.dropped_texts):
        return None
    what = "The calibration" if recorder.path.parent.name != "recordings" else "The recording"
    texts = f" and {recorder.dropped_texts} markers or results" if recorder.dropped_texts else ""
    return (
        f"{what} lacks {recorder.dropped} samples ({recorder.dropped / recorder.layout.rate:.1f} s){texts}, "
        f"which the disk could not take, in {recorder.path.name}."
    )
