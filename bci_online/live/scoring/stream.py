"""The EEG stream that a session's engine was made for, and its recording."""

from pylsl import local_clock

from bci_online.core.layout import Layout
from bci_online.core.model import Model
from bci_online.core.settings import EegSettings, SessionSettings
from bci_online.engine.engine import Engine
from bci_online.live.person.active_model import lenient_plan
from bci_online.live.scoring.connector import may_be
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.store import SessionStore
from bci_online.sources.channels import check_rate
from bci_online.sources.lsl.discovery import Stream
from bci_online.storage.recorder import Recorder
from bci_online.storage.recordings import RecordingRegistry


def engine_for(layout: Layout, model: Model | None, settings: SessionSettings) -> Engine:
    """Return a new engine. A model that does not fit the stream scores nothing, and says why."""
    plan = lenient_plan(model, layout, settings.calibration)
    return Engine(layout, plan, settings.markers.offset or 0.0, settings.adaptation.enabled)


def close_recorder(recorder: Recorder | None) -> None:
    """Close a recorder that the loop has given back, if there is one."""
    if recorder:
        recorder.close()


class SessionStream:
    """Gives the loop an engine and a recording for each stream. Call it under the session's control.

    Attributes
    ----------
    present
        The stream that the engine was made for.
    earlier_gaps
        How many gaps it had before it last came back, that absence included, and their seconds.
    """

    def __init__(self, store: SessionStore, recordings: RecordingRegistry, loop: ScoringLoop) -> None:
        self._store = store
        self._recordings = recordings
        self._loop = loop
        self.present: Stream | None = None
        self.earlier_gaps = 0, 0.0

    def layout_under(self, eeg: EegSettings) -> Layout:
        """Return the open stream's columns as these settings name them, or refuse."""
        stream, inlet, layout = self.present, self._loop.eeg, self._loop.layout
        gone = inlet and inlet.lost  # What comes next may have other columns.
        if stream and not gone and may_be(stream, eeg.stream):
            check_rate(layout := stream.layout(eeg))
        return layout

    def use(self, stream: Stream | None, engine: Engine) -> None:
        """Go on with another stream, or with none, in a new recording."""
        last = self._loop.snapshot()
        if not (stream and self.present and stream.name == self.present.name):
            self.earlier_gaps = 0, 0.0
        elif last.samples:
            (gaps, lost), absence = self.earlier_gaps, local_clock() - self._loop.last_chunk_at
            self.earlier_gaps = gaps + last.gaps + 1, lost + last.lost_seconds + absence
        self.present = stream
        close_recorder(self._loop.replace_engine(engine, self._new_recording(engine.layout)))

    def record_anew(self) -> None:
        """Go on with the same stream in a new recording, whose header has the present settings."""
        close_recorder(self._loop.record_to(self._new_recording(self._loop.layout)))

    def close_ended_recording(self) -> None:
        """Close the recording of a stream that has ended. If it comes back, it gets a new one."""
        loop = self._loop
        has_ended = (inlet := loop.eeg) and inlet.lost and loop.stalled
        if has_ended and not loop.pending and self._recordings.present(self._store.stored.name):
            close_recorder(loop.record_to(None))

    def _new_recording(self, layout: Layout) -> Recorder | None:
        stored = self._store.stored
        if not (self.present and stored.settings.record):
            return None
        return self._recordings.start(stored.name, layout, stored.settings, self.present.source_id)
