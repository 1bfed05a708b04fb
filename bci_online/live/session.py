"""A session: one headset, with its markers and its model."""

import logging
import threading
from collections.abc import Sequence
from typing import Any

from bci_online.core.errors import NotFoundError, StorageError
from bci_online.core.layout import Layout
from bci_online.core.model import Model
from bci_online.core.results import Result
from bci_online.core.settings import SelectionSettings, SessionSettings
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.live import changes
from bci_online.live.calibration.control import SessionCalibration
from bci_online.live.feed.feed import Feed
from bci_online.live.person.active_model import NO_STREAM, ActiveModel, lenient_plan, strict_plan
from bci_online.live.person.adaptation import ModelAdapter
from bci_online.live.person.health import SessionHealth
from bci_online.live.person.typing import SessionTyping, TextStatus
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.connector import StreamConnector, may_be, wants_other_eeg
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.scoring.publisher import Publisher
from bci_online.live.status.state import CONNECTING, session_state
from bci_online.live.status.views import SessionBrief
from bci_online.sources.channels import check_rate
from bci_online.sources.lsl.discovery import Stream
from bci_online.storage.folder import StoredSession
from bci_online.storage.journal import Journal
from bci_online.storage.recorder import Recorder

log = logging.getLogger(__name__)


class Session:
    """Ties a session's parts together, and changes its model and settings. Any thread may call its methods.

    Attributes
    ----------
    stored
        What a restart would bring back.
    """

    def __init__(self, stored: StoredSession, resources: SharedResources) -> None:
        self.name = stored.name
        self.stored = stored
        self._resources = resources
        self._folder = resources.folder
        self._control = threading.RLock()
        self._stream: Stream | None = None  # The one that the engine was made for.
        self._said: tuple[str, str] | None = None
        self._unsaved: str | None = None
        self._closed = False
        settings = stored.settings
        self._active = ActiveModel(stored, resources, self._install)
        self._typing = SessionTyping(stored.text, resources, self._adopt, lambda: self.health.is_unwell())
        self._typing.follow(self._active.model)
        selector = self._typing.selector_for(settings.selection)  # It may refuse, so nothing is open yet.
        self.feed = Feed(Journal(self._folder, self.name))
        self._publisher = Publisher(self.name, self.feed)
        self.loop = ScoringLoop(self._engine(NO_STREAM), self._publisher, settings.eeg.stall_seconds)
        self.health = SessionHealth(self.name, self.loop.excerpt, self.feed.wake)
        self.loop.add_watcher(self.health.add)
        self.loop.select_with(selector)
        self.health.select_with(settings.selection)
        self._connector = StreamConnector(settings, self.loop, self._prepare, self._tick)
        self.calibration = SessionCalibration(self.name, lambda: self.settings, self.loop, resources)
        self._adapter = ModelAdapter(resources, self._adopt, self.health.is_unwell)
        self._adapter.configure(settings.adaptation)
        self._adapter.follow(self._active.model)
        self.loop.add_listener(self._adapt)
        self.loop.start()
        self.health.start()
        self._connector.start()

    @property
    def settings(self) -> SessionSettings:
        """The settings in force."""
        return self.stored.settings

    @property
    def warnings(self) -> list[str]:
        """What the user should know of the session's files, its calibration and its adaptation."""
        found = self._active.problem, self._unsaved, self._adapter.problem, self._typing.problem
        files = [*self._folder.warnings(self.name), *self.feed.memory.warnings]
        return [*filter(None, found), *self.calibration.warnings, *files]

    def brief(self) -> SessionBrief:
        """Return the state, and what to do about it. It never waits."""
        state, message = session_state(self.loop, self._connector)
        model = self._active.model
        return SessionBrief(
            name=self.name,
            state=state,
            message=message,
            model=model.id if model else None,
            can_roll_back=bool(self.stored.history),
            calibration=self.calibration.state,
            run=self.feed.run,
            participant=self.settings.participant,
            health=self.health.latest.model_copy(update={"recent_auc": None}),  # It changes every second.
        )

    def activate(self, model_id: str) -> None:
        """Score with this model from the next epoch on. If it does not fit the stream, the old one stays."""
        with self._control:
            self._active.activate(model_id)
        self.feed.wake()

    def roll_back(self) -> None:
        """Go back to the model before this one."""
        with self._control:
            self._active.roll_back()
        self.feed.wake()

    def select_with(self, selection: SelectionSettings | None) -> None:
        """Make selections by these settings from now on, or stop making them."""
        with self._control:
            self._check_open()
            self._select_with(selection)
            self.remember(settings=self.settings.model_copy(update={"selection": selection}))

    def text(self) -> TextStatus:
        """Return what the selections have typed. It never waits long."""
        return self._typing.status(self.feed.selections.latest)

    def replace_text(self, text: str) -> None:
        """Go on typing from `text`."""
        with self._control:
            self._check_open()
            self._keep_text()
            self._typing.replace(text)
            self._keep_text()

    def change(self, change: changes.Values, presets: Sequence[str] = ()) -> SessionSettings:
        """Change some settings at once, and return all of them. After a refusal, nothing has changed."""
        with self._control:
            self._check_open()
            old, new = self.settings, changes.changed(self.settings, change, presets)
            if new.calibration.prior != old.calibration.prior:
                self._resources.prior_paths(new.calibration.prior)
            other_eeg = wants_other_eeg(old.eeg, new.eeg, self._stream)
            layout = self._layout_under(new, other_eeg)
            plan = self.loop.plan
            if (layout, new.calibration) != (self.loop.layout, old.calibration):
                plan = lenient_plan(self._active.model, layout, new.calibration)
            if new.selection != old.selection:
                self._select_with(new.selection)
            self.remember(settings=new)
            self._connector.configure(new, other_eeg)  # First, so that it hands over no outdated inlet.
            if other_eeg:
                self._use_stream(None, NO_STREAM)
            self._reconfigure(old, layout, plan)
        self.feed.wake()
        return new

    def remember(self, **fields: Any) -> None:
        """Change what a restart would bring back. A full disk is reported, and stops nothing."""
        with self._control:
            if self._closed:  # A deleted session's file must not come back.
                return
            self.stored = self.stored.model_copy(update=fields)
            self._resources.mark_active(self.name, self.stored.model)
            try:
                self._folder.save_session(self.stored)
                self._unsaved = None
            except StorageError as error:
                self._unsaved = f"A restart would lose this session's last changes. {error}"

    def close(self) -> None:
        """Give every waiting stimulus its result, and close the streams and the files."""
        with self._control:
            self._keep_text()
            if launch := self.stored.launch:
                self.remember(launch=launch.model_copy(update={"closed": True}))
            self._closed = True
        self._connector.stop()
        self._adapter.stop()
        self._typing.stop()
        self.health.stop()
        self.loop.stop()
        self.calibration.close()
        _close(self.loop.record_to(None))
        self._publisher.close()

    def _check_open(self) -> None:
        if self._closed:
            raise NotFoundError(f"The session {self.name} has closed. Open it again.")

    def _select_with(self, selection: SelectionSettings | None) -> None:
        self.loop.select_with(self._typing.selector_for(selection))
        self.health.select_with(selection)

    def _keep_text(self) -> None:
        """Write a changed text to the recording, and keep it for a restart."""
        if self._typing.text != self.stored.text:
            with self._control:
                self.remember(text=self._typing.text)
                self.loop.note_text(self.stored.text)

    def _adapt(self, result: Result) -> None:
        if not self._typing.learns:  # Learning from selections takes the place of adaptation.
            self._adapter.add(result)

    def _layout_under(self, new: SessionSettings, other_eeg: bool) -> Layout:
        """Return the open stream's columns as `new` names them, or refuse."""
        stream, inlet, layout = self._stream, self.loop.eeg, self.loop.layout
        gone = inlet and inlet.lost  # What comes next may have other columns.
        if stream and not gone and may_be(stream, new.eeg.stream):
            check_rate(layout := stream.layout(new.eeg))
        return NO_STREAM if other_eeg else layout

    def _reconfigure(self, old: SessionSettings, layout: Layout, plan: ScoringPlan) -> None:
        """Have every part go on under the settings now in force, with the same stream."""
        new = self.settings
        recut = layout != self.loop.layout or new.markers.offset != old.markers.offset
        same_person = old.participant in (None, new.participant)
        if not same_person:
            self.replace_text("")  # It stays in the earlier person's recording.
        if recut:
            self.calibration.disconnect()
        self.loop.reconfigure(layout, plan, new)
        if recut or (new.record, new.participant, new.note) != (old.record, old.participant, old.note):
            _close(self.loop.record_to(self._new_recording(layout), same_person))  # Its header holds these.
        if recut and self._stream:
            self.calibration.connect(self._stream.source_id)
        self.calibration.settings_changed()
        if recut or not same_person or new.markers.marker_map() != old.markers.marker_map():
            self.loop.clear_averages()
            self._adapter.follow(self._active.model)
        if new.adaptation != old.adaptation:
            self._adapter.configure(new.adaptation)

    def _prepare(self, stream: Stream) -> None:
        """Get a warm engine and new files ready for a stream that is about to open."""
        with self._control:
            self._check_open()
            eeg = self.settings.eeg
            if not may_be(stream, eeg.stream):  # Another has been asked for meanwhile.
                raise NotFoundError(CONNECTING)
            self._use_stream(stream, stream.layout(eeg))

    def _use_stream(self, stream: Stream | None, layout: Layout) -> None:
        engine = self._engine(layout)
        self.calibration.disconnect()
        self._stream = stream
        _close(self.loop.replace_engine(engine, self._new_recording(layout)))
        if stream:
            self.calibration.connect(stream.source_id)

    def _engine(self, layout: Layout) -> Engine:
        settings, markers = self.settings, self.settings.markers
        plan = lenient_plan(self._active.model, layout, settings.calibration)
        return Engine(layout, plan, markers.marker_map(), markers.offset or 0.0, settings.adaptation.enabled)

    def _new_recording(self, layout: Layout) -> Recorder | None:
        if not (self._stream and self.settings.record):
            return None
        return self._folder.recordings.start(self.name, layout, self.settings, self._stream.source_id)

    def _install(self, model: Model, history: tuple[str, ...], event: str) -> None:
        self._check_open()
        plan = strict_plan(model, self.loop.layout, self.settings.calibration)
        self.remember(model=model.id, history=history)
        self.loop.swap_plan(plan, event)
        self._adapter.follow(model, keep_epochs=event == "adapted")
        self._typing.follow(model)

    def _adopt(self, model_id: str, parent: str) -> None:
        with self._control:
            self._active.adopt(model_id, parent)
        self.feed.wake()

    def _tick(self) -> None:
        self.calibration.tick()
        self.feed.memory.flush()
        self._keep_text()
        if self._unsaved:
            self.remember()
        state, message = session_state(self.loop, self._connector)
        said = state, message if state != "running" else ""
        if said != self._said and message != CONNECTING:
            self._said = said
            log.info("[%s] %s: %s", self.name, state, message)
            self.feed.wake()


def _close(recorder: Recorder | None) -> None:
    if recorder:
        recorder.close()
