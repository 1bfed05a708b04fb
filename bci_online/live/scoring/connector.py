"""Finds a session's streams, and finds them again when they go. All that is slow in LSL happens here."""

import logging
import threading
from collections.abc import Callable, Sequence

from bci_online.core.beat import Beat
from bci_online.core.errors import ConflictError, NotFoundError, RefusalError
from bci_online.core.settings import EegSettings, SessionSettings
from bci_online.engine.warmup import warm_up
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.sources.lsl.discovery import Stream, choose_eeg, choose_markers, visible_streams
from bci_online.sources.lsl.inlets import LSL_ERRORS, EegInlet, MarkerInlet

_TICK_SECONDS = 1.0
_LOOKING = "Looking for the EEG stream."
_CHECK_REMOTE_TICKS = 10  # A remote marker stream can vanish without a word.

log = logging.getLogger(__name__)


class ConnectingError(NotFoundError):
    """Other streams were asked for while these were being opened. The next search takes those."""


class StreamConnector:
    """Keeps a scoring loop supplied with open inlets.

    Parameters
    ----------
    prepare
        Called with an EEG stream before its inlet opens.
    tick
        Called about once a second, and after every search.

    Attributes
    ----------
    eeg_problem, marker_problem
        Why the inlet is not open, if it is not.
    connected
        Whether there has been an EEG inlet.
    """

    def __init__(
        self,
        settings: SessionSettings,
        loop: ScoringLoop,
        prepare: Callable[[Stream], None],
        tick: Callable[[], None],
    ) -> None:
        self.eeg_problem: RefusalError | None = NotFoundError("Warming up. The first start takes longest.")
        self.marker_problem: RefusalError | None = None
        self.connected = False
        self._settings = settings
        self._loop = loop
        self._prepare = prepare
        self._tick = tick
        self._lock = threading.Lock()
        self._changes = 0  # How often other streams have been asked for.
        self._searching_after = 0  # The same, when the search under way began.
        self._last: Stream | None = None
        self._bystanders: set[tuple[str, ...]] | None = None  # What was there when ours went is not ours.
        self._stopping = threading.Event()
        self._wake = threading.Event()
        # Not a daemon, so that it is never cut off inside liblsl at exit.
        self._thread = threading.Thread(target=self._run, name="connector")

    @property
    def awaits_markers(self) -> bool:
        """Whether the session should not start: its named marker stream is missing, or there are several."""
        needed = bool(self._settings.markers.stream) or isinstance(self.marker_problem, ConflictError)
        return self._wants_markers and needed and self._loop.markers is None

    def start(self) -> None:
        """Start looking."""
        self._thread.start()

    def stop(self) -> None:
        """Have the thread stop, once a search under way has ended."""
        self._stopping.set()
        self._wake.set()

    def configure(self, settings: SessionSettings, other_eeg: bool) -> None:
        """Follow new settings. With `other_eeg`, the caller lets go of the EEG, and it is chosen afresh."""
        with self._lock:
            wanted, markers = settings.markers.stream, self._loop.markers
            other_markers = wanted != self._settings.markers.stream or (other_eeg and not wanted)
            self._settings = settings
            self._changes += other_eeg or other_markers
            if other_eeg:
                self.eeg_problem = NotFoundError(_LOOKING)
                self.connected = False
                self._last = self._bystanders = None
            if other_markers:
                self.marker_problem = None
                kept = markers and (may_be(markers.stream, wanted) if wanted else not other_eeg)
                if not kept:
                    self._loop.drop_markers()
        self._wake.set()

    @property
    def _wants_markers(self) -> bool:
        return (self._settings.markers.stream or "").casefold() != "none"

    def _run(self) -> None:
        ticks, beat = 0, Beat(_TICK_SECONDS)
        warm_up()
        self.eeg_problem = NotFoundError(_LOOKING)
        while not self._stopping.is_set() and threading.main_thread().is_alive():
            ticks += 1
            try:
                searched = self._search(ticks % _CHECK_REMOTE_TICKS == 0)
                self._loop.refresh_clocks()
                if not self._stopping.is_set():
                    self._tick()
            except Exception as error:  # A dead thread would be a silent failure.
                log.exception("Internal error while connecting.")
                self.eeg_problem = RefusalError(f"Internal error: {error!r}. Please report it.")
                searched = False
            if self._wake.wait(0.0 if searched else beat.seconds_left()):
                self._wake.clear()

    def _search(self, check_remote: bool) -> bool:
        eeg, markers = self._loop.eeg, self._loop.markers
        need_eeg = eeg is None or self._loop.stalled
        need_markers = self._wants_markers and (
            not markers or markers.lost or (check_remote and not markers.sender.local)
        )
        if not need_eeg:
            self.eeg_problem = self._bystanders = None
        if not (need_eeg or need_markers):
            return False
        streams = visible_streams()
        self._searching_after = self._changes
        if need_eeg and not self._stopping.is_set():
            self.eeg_problem = _attempt(self._connect_eeg, streams)
        if need_markers and self._wants_markers and self._loop.eeg and not self._stopping.is_set():
            self._look_for_markers(streams)
        return True

    def _connect_eeg(self, streams: Sequence[Stream]) -> None:
        present = self._loop.eeg
        if present and not present.lost and (present.stream.among(streams) or not self._loop.stalled):
            return
        inlet = EegInlet(self._choose_eeg(streams), self._settings.eeg)
        self._last = inlet.stream
        self._prepare(inlet.stream)
        # Markers first, since a sender may start once its EEG has a consumer; its outlets may appear in turn.
        if self._wants_markers and not self._look_for_markers(streams):
            self._look_for_markers(visible_streams())
        inlet.open()
        self._hand_over(inlet)

    def _hand_over(self, inlet: EegInlet | MarkerInlet) -> None:
        with self._lock:
            if self._changes != self._searching_after:  # The user has asked for other streams meanwhile.
                raise ConnectingError
            self._loop.listen_to(inlet)
            self.connected |= isinstance(inlet, EegInlet)

    def _choose_eeg(self, streams: Sequence[Stream]) -> Stream:
        """After a loss, take the same headset again, or one that has appeared since."""
        wanted, markers, last = self._settings.eeg.stream, self._settings.markers.stream, self._last
        if last is None or not self.connected:
            return choose_eeg(streams, wanted, markers)
        if self._bystanders is None:
            newcomers = [s for s in streams if s.is_local and s.info.created_at() > self._loop.last_chunk_at]
            self._bystanders = {s.identity for s in streams if s not in newcomers}
        same = [stream for stream in streams if stream.identity == last.identity]
        try:
            return choose_eeg(
                same or [s for s in streams if s.identity not in self._bystanders], wanted, markers
            )
        except NotFoundError:
            raise NotFoundError(
                f"Waiting for {last.name} to return. Check the headset's LSL program."
            ) from None

    def _look_for_markers(self, streams: Sequence[Stream]) -> bool:
        self.marker_problem = _attempt(self._connect_markers, streams)
        return self.marker_problem is None

    def _connect_markers(self, streams: Sequence[Stream]) -> None:
        present = self._loop.markers
        if present and not present.lost and present.stream.among(streams):
            return
        eeg_name = self._last.name if self._last else ""
        inlet = MarkerInlet(choose_markers(streams, self._settings.markers.stream, eeg_name))
        if self._loop.eeg:  # Markers can be scored already, so lose none while the clocks are compared.
            inlet.subscribe()
        inlet.open()
        self._hand_over(inlet)


def may_be(stream: Stream, wanted: str | None) -> bool:
    """Tell whether the setting `wanted` names `stream`, or leaves the choice open."""
    return wanted in (None, stream.name, stream.source_id, stream.uid)


def wants_other_eeg(old: EegSettings, new: EegSettings, present: Stream | None) -> bool:
    """Tell whether the EEG must be opened afresh: it is another stream, or its samples are timed anew."""
    same = new.stream == old.stream or (present is not None and may_be(present, new.stream))
    return new.rate != old.rate or not same


def _attempt(connect: Callable[[Sequence[Stream]], None], streams: Sequence[Stream]) -> RefusalError | None:
    try:
        connect(streams)
    except RefusalError as refusal:
        return refusal.with_traceback(None)
    except LSL_ERRORS:
        return NotFoundError("A stream is announced but does not answer. Check its sender's firewall.")
    return None
