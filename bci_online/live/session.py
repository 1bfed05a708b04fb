"""A session: one headset, with its markers and its model."""

import logging
import threading
import uuid
from contextlib import suppress
from typing import Any

from pylsl import local_clock

from bci_online.core.errors import ConflictError, NotFoundError, RefusalError, StorageError
from bci_online.core.layout import Layout
from bci_online.core.model import Model
from bci_online.core.settings import EpochSettings, SelectionSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.live.adaptation import ModelAdapter
from bci_online.live.calibration import SessionCalibration
from bci_online.live.connector import StreamConnector
from bci_online.live.publisher import Publisher
from bci_online.live.resources import SharedResources
from bci_online.live.scoring import ScoringLoop
from bci_online.live.views import SessionBrief, State
from bci_online.storage.folder import StoredSession
from bci_online.storage.recorder import Recorder

_HISTORY = 200
_FIRST_SAMPLES_SECONDS = 1.0
_NO_STREAM = Layout("no stream", 256.0, ("none",), (None,), (0,))  # Lets markers get results meanwhile.

log = logging.getLogger(__name__)


class Session:
    """Ties a session's parts together, and changes its model. Any thread may call its methods.

    Attributes
    ----------
    stored
        What a restart would bring back.
    run
        Tells this life of the session from earlier ones, whose `seq` also began at 1.
    notices
        By topic, what the user should know of the session's files.
    """

    def __init__(self, stored: StoredSession, resources: SharedResources) -> None:
        self.name, self.stored, self.run = stored.name, stored, uuid.uuid4().hex[:12]
        self.notices: dict[str, str] = {}
        self._resources, self._folder, self._control = resources, resources.folder, threading.RLock()
        self._model = self._restore_model()
        self._said: tuple[str, str] | None = None
        self._closed = False
        settings = stored.settings
        self._publisher = Publisher(self.name)
        self.feed = self._publisher.feed
        self.loop = ScoringLoop(self._engine(_NO_STREAM), self._publisher, settings.eeg.stall_seconds)
        self.loop.select_with(settings.selection)
        self.connector = StreamConnector(settings, self.loop, self._prepare, self._tick)
        self.calibration = SessionCalibration(self.name, settings, self.loop, resources)
        self.adapter: ModelAdapter | None = None
        if settings.adaptation.enabled:
            self.adapter = ModelAdapter(settings.adaptation.every, resources, self._adopt)
            self.adapter.follow(self._model)
            self.loop.add_listener(self.adapter.add)
        self.loop.start()
        self.connector.start()

    def brief(self) -> SessionBrief:
        """Return the state, and what to do about it."""
        state, message = self._state()
        return SessionBrief(
            name=self.name,
            state=state,
            message=message,
            model=self._model.id if self._model else None,
            can_roll_back=bool(self.stored.history),
            calibration=self.calibration.state,
            run=self.run,
        )

    def activate(self, model_id: str) -> None:
        """Score with this model from the next epoch on. If it does not fit the stream, the old one stays."""
        with self._control:
            earlier = (self._model.id,) if self._model and self._model.id != model_id else ()
            self._swap(model_id, (*self.stored.history, *earlier), "swap")

    def roll_back(self) -> None:
        """Go back to the model before this one."""
        with self._control:
            history = [model_id for model_id in self.stored.history if model_id in self._folder.models]
            if not history:
                raise ConflictError("There is no earlier model to go back to. Swap to one by its id.")
            self._swap(history[-1], tuple(history[:-1]), "rollback")

    def select_with(self, selection: SelectionSettings | None) -> None:
        """Make selections by these settings from now on, or stop making them."""
        with self._control:
            self._check_open()
            self.loop.select_with(selection)
            self.remember(settings=self.stored.settings.model_copy(update={"selection": selection}))

    def remember(self, **changes: Any) -> None:
        """Change what a restart would bring back. A full disk is reported, and stops nothing."""
        with self._control:
            self.stored = self.stored.model_copy(update=changes)
            self._resources.mark_active(self.name, self.stored.model)
            try:
                self._folder.save_session(self.stored)
                self.notices.pop("saving", None)
            except StorageError as error:
                self.notices["saving"] = f"A restart would lose this session's last changes. {error}"

    def close(self) -> None:
        """Give every waiting stimulus its result, and close the streams and the files."""
        with self._control:
            self._closed = True
        self.connector.stop()
        if self.adapter:
            self.adapter.stop()
        self.loop.stop()
        self.calibration.close()
        if recorder := self.loop.stop_recording():
            recorder.close()
        self._publisher.close()

    def _check_open(self) -> None:
        if self._closed:
            raise NotFoundError(f"The session {self.name} has closed. Open it again.")

    def _state(self) -> tuple[State, str]:
        loop, connector, plan = self.loop, self.connector, self.loop.plan
        inlet, problem = loop.eeg, connector.eeg_problem
        if inlet is None or loop.stalled:
            if problem and not isinstance(problem, NotFoundError | ConflictError):
                return "error", str(problem)
            if not connector.connected:
                return "waiting", str(problem or "Connecting.")
            return (
                "stalled",
                f"No samples are coming. {problem or 'Check the headset; scoring resumes by itself.'}",
            )
        if failure := loop.failure if loop.failing else plan.mismatch_reason:
            return "error", failure
        if connector.awaits_markers:
            return "waiting", str(connector.marker_problem or "Connecting.")
        too_few = loop.samples <= max(0, -plan.cutter.before)
        if too_few and local_clock() - loop.last_chunk_at < _FIRST_SAMPLES_SECONDS:
            return "waiting", "Connecting."
        what = (
            f"Scoring with the model {plan.model.id}." if plan.model else "There is no model yet: calibrate."
        )
        return "running", f"Receiving {inlet.layout.name}. {what}"

    def _restore_model(self) -> Model | None:
        try:
            return self._folder.models.get(self.stored.model) if self.stored.model else None
        except RefusalError as refusal:
            self.notices["model"] = f"The session's model could not be brought back. {refusal}"
            return None

    def _engine(self, layout: Layout) -> Engine:
        settings = self.stored.settings
        try:
            plan = self._plan(self._model, layout)
        except RefusalError as refusal:
            if self._model is None:
                raise
            plan = ScoringPlan(
                self._plan(None, layout).cutter, self._model, None, f"The model does not fit. {refusal}"
            )
        markers = settings.markers
        return Engine(layout, plan, markers.marker_map(), markers.offset or 0.0, settings.adaptation.enabled)

    def _plan(self, model: Model | None, layout: Layout) -> ScoringPlan:
        if model and layout is not _NO_STREAM:
            return ScoringPlan.of(model, layout)
        cut = EpochSettings() if layout is _NO_STREAM else self.stored.settings.calibration
        return ScoringPlan(EpochCutter(layout, layout.eeg_labels, cut, layout.rate), model)

    def _prepare(self, layout: Layout) -> None:
        """Get a warm engine and new files ready for a stream that is about to open."""
        with self._control:
            self._check_open()
            engine, settings = self._engine(layout), self.stored.settings
            self.calibration.disconnect()
            path, offset = self._folder.new_recording(self.name), settings.markers.offset or 0.0
            recorder = Recorder(path, layout, offset) if settings.record else None
            if old := self.loop.replace_engine(engine, recorder):
                old.close()
            self.calibration.connect()

    def _swap(self, model_id: str, history: tuple[str, ...], event: str) -> None:
        self._check_open()
        with self._resources.reserve(self.name, model_id):
            model = self._folder.models.get(model_id)
            plan = self._plan(model, self.loop.layout)
            self.remember(model=model_id, history=history[-_HISTORY:])
        self.loop.swap_plan(plan, event)
        self._model = model
        if self.adapter:
            self.adapter.follow(model, keep_epochs=event == "adapted")
        self.notices.pop("model", None)
        self.feed.wake()

    def _adopt(self, model_id: str, parent: str) -> None:
        """Activate an adapted model, unless the user has swapped since. Drop those that leave the history."""
        with self._control:
            if self.stored.model != parent:
                stale: tuple[str, ...] = (model_id,)
            else:
                history = (*self.stored.history, parent)
                self._swap(model_id, history, "adapted")
                stale = history[:-_HISTORY]
            for old in stale:
                with suppress(RefusalError):
                    if self._folder.models.describe(old).provenance.parent:
                        self._resources.delete_model(old)

    def _tick(self) -> None:
        self.calibration.tick()
        if "saving" in self.notices:
            self.remember()
        state, message = self._state()
        said = state, message if state != "running" else ""
        if said != self._said and message != "Connecting.":
            self._said = said
            log.info("[%s] %s: %s", self.name, state, message)
            self.feed.wake()
