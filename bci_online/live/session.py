"""A session: one headset, with its markers and its model."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from bci_online.core.errors import NotFoundError, OtherPersonError
from bci_online.core.layout import Layout
from bci_online.core.names import name_key, same_name
from bci_online.core.notices import Notice, code_of, notices
from bci_online.core.provenance import succeeded
from bci_online.core.settings import SelectionSettings, SessionSettings
from bci_online.engine.engine import ScoringPlan
from bci_online.live import changes
from bci_online.live.calibration.control import SessionCalibration
from bci_online.live.feed.feed import Feed
from bci_online.live.following import watcher_for
from bci_online.live.person import handover
from bci_online.live.person.active_model import NO_STREAM, lenient_plan
from bci_online.live.person.person import Person, Seat
from bci_online.live.resources import Needs, SharedResources
from bci_online.live.scoring.connector import ConnectingError, StreamConnector, may_be, wants_other_eeg
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.scoring.publisher import Publisher
from bci_online.live.scoring.stream import SessionStream, close_recorder, engine_for
from bci_online.live.status.state import session_state
from bci_online.live.status.views import SessionBrief
from bci_online.live.stimulus_page import StimulusPage
from bci_online.live.store import SessionStore
from bci_online.pipeline.words import make_keyboard
from bci_online.sources.lsl.discovery import Stream
from bci_online.storage.folder import StoredSession
from bci_online.storage.journal import Journal

Answer = TypeVar("Answer")

log = logging.getLogger(__name__)


class Session:
    """Ties a session's parts together, and changes its model and settings. Any thread may call its methods.

    Attributes
    ----------
    person
        All that belongs to whoever wears the headset.
    """

    def __init__(self, stored: StoredSession, resources: SharedResources) -> None:
        self.name = stored.name
        self._resources = resources
        self._folder = resources.folder
        self._store = SessionStore(stored, self._folder)
        self._control = threading.RLock()
        self._said: tuple[str, str] | None = None
        self._closed = False
        settings = stored.settings
        self._has_had = {name_key(settings.participant)}  # Whose results the feed may hold.
        self.feed = Feed(Journal(self._folder, self.name))
        self._publisher = Publisher(self.name, self.feed, resources.outlets)
        self.loop = ScoringLoop(engine_for(NO_STREAM, None, settings), self._publisher, settings)
        self.stream = SessionStream(self._store, self._folder.recordings, self.loop)
        self._seat = Seat(resources, self._store, self.loop, self._publisher, self._guarded)
        self.person = Person(stored, self._seat)
        self.loop.hand_over(self.person, lenient_plan(self.person.model, NO_STREAM, settings.calibration))
        self._connector = StreamConnector(settings, self.loop, self._prepare, self._tick)
        self.calibration = SessionCalibration(
            self.name, lambda: self.settings, self.loop, resources, self._clear_averages
        )
        self.page = StimulusPage(self._store, self._changing, self.select_with)
        resources.watch(self.name, self._needs)
        self._keep(settings)
        self.loop.start()
        self._connector.start()

    @property
    def stored(self) -> StoredSession:
        """What a restart would bring back."""
        return self._store.stored

    @property
    def settings(self) -> SessionSettings:
        """The settings in force."""
        return self.stored.settings

    @property
    def warnings(self) -> list[Notice]:
        """What the user should know of the session's person, its calibration and its files."""
        files = [self._store.problem, *self._folder.warnings(self.name), *self.feed.memory.warnings]
        return [
            *notices("model", self.person.warnings),
            *notices("calibration", self.calibration.warnings),
            *notices("storage", files),
        ]

    def brief(self) -> SessionBrief:
        """Return the state, and what to do about it. It never waits."""
        state, message = session_state(self.loop, self._connector)
        model, health = self.person.model, self.person.health.latest
        return SessionBrief(
            name=self.name,
            state=state,
            message=message,
            model=model.id if model else None,
            can_roll_back=any(earlier in self._folder.models for earlier in reversed(self.stored.history)),
            calibration=self.calibration.state,
            run=self.feed.run,
            participant=self.settings.participant,
            health=health.model_copy(update={"recent_auc": None}),  # It changes every second.
            sitting=self.stored.sitting,
            page_task=self.page.task,
        )

    def ask(self, question: Callable[[Person], Answer]) -> Future[Answer]:
        """Run `question` on the relay's thread, after every result that has gone out. This never waits."""
        return self.loop.relay.ask(lambda: question(self.person))

    def tell(self, change: Callable[[Person], Answer]) -> Answer:
        """Do as `ask`, and wait. No change of participant comes between, so `change` may store things."""
        with self._changing():
            return self.ask(change).result()

    def activate(self, model_id: str | None, fitted_for: Person | None = None) -> None:
        """Score with this model, or none, from the next epoch on. One that does not fit is refused."""
        with self._changing():
            if fitted_for not in (None, self.person):
                raise OtherPersonError
            if model_id and self.settings.false_alarms and not fitted_for:  # After a fit it is a warning.
                self._folder.models.get(model_id).score_for(self.settings.false_alarms)
            self.person.active.activate(model_id)

    def roll_back(self) -> None:
        """Go back to the model before this one."""
        with self._changing():
            self.person.active.roll_back()

    def select_with(self, selection: SelectionSettings | None) -> None:
        """Make selections by these settings from now on, or stop making them."""
        with self._changing():
            self.tell(lambda person: person.select_with(selection))
            self._keep(self.settings.model_copy(update={"selection": selection}))

    def start_ranking(self, items: int | None, name: str | None) -> None:
        """Rank pictures from now on. A second ranking gets its own recording, or `rank` would merge them."""
        with self._changing():
            order = self.loop.order
            if self.tell(lambda person: person.ranking.start(items, name, order)):
                self.stream.record_anew()

    def change(self, change: changes.Values, presets: Sequence[str] = ()) -> SessionSettings:
        """Change some settings at once, and return all of them. After a refusal, nothing has changed."""
        with self._changing():
            old, stored = self.settings, self.stored
            name = changes.changed(
                old, {"participant": change.get("participant", old.participant)}
            ).participant
            if is_handover := not same_name(old.participant, name):
                stored = handover.handed_to(name, stored, self._folder)
            new = changes.changed(stored.settings, change, presets)
            if new.calibration.prior != old.calibration.prior:
                self._resources.prior_paths(new.calibration.prior)
            if new.selection and new.selection != stored.settings.selection:
                make_keyboard(new.selection)
            if (rate := new.false_alarms) and rate != old.false_alarms and stored.model:
                self._folder.models.get(stored.model).score_for(rate)
            other_eeg = wants_other_eeg(old.eeg, new.eeg, self.stream.present)
            named = self.stream.layout_under(new.eeg)
            layout = NO_STREAM if other_eeg else named
            plan, stays = self.loop.plan, (layout, new.calibration) == (self.loop.layout, old.calibration)
            if not stays:
                plan = lenient_plan(self.person.model, layout, new.calibration)
            if is_handover:
                self._hand_over(stored.model_copy(update={"settings": new}), old)
                plan = self.loop.plan if stays else lenient_plan(self.person.model, layout, new.calibration)
            elif new.selection != old.selection:
                self.tell(lambda person: person.select_with(new.selection))
            self._keep(new)
            self._connector.configure(new, other_eeg)  # First, so that it hands over no outdated inlet.
            if other_eeg:
                self._use_stream(None, NO_STREAM)
            self._reconfigure(old, layout, plan)
        return new

    def forget(self, name: str) -> None:
        """Drop all that the session holds of a person. If they wear the headset, nobody does afterwards.

        Their recording and their calibration's file are closed, for the caller to delete, as is the file
        that is kept for their return.
        """
        with self._changing():
            if same_name(name, self.settings.participant):
                self.loop.give_up_waiting()
                self.change({"participant": None})
            if name_key(name) in self._has_had:
                self._has_had.remove(name_key(name))
                self.feed.forget_results()
            self.feed.memory.forget_events()
            if (launch := self.stored.launch) and same_name(name, launch.settings.participant):
                personal = dict.fromkeys(("participant", "note", "selection"))
                self._store.keep(
                    launch=launch.model_copy(update={"settings": changes.changed(launch.settings, personal)})
                )

    def replace_models(self, successors: Mapping[str, str | None]) -> None:
        """Put other models, or none, wherever the session names these. No update of them is stored later."""

        def renamed(settings: SessionSettings) -> SessionSettings:
            priors = succeeded(settings.calibration.prior, successors)
            return changes.changed(settings, {"calibration": {"prior": priors}})

        with self._changing():
            is_active = self.stored.model in successors
            self.person.active.replace(successors)
            if is_active:
                self.person.updater.cancel()
            if launch := self.stored.launch:
                model = successors.get(launch.model or "", launch.model)
                launch = launch.model_copy(update={"model": model, "settings": renamed(launch.settings)})
            self._store.keep(settings=renamed(self.settings), launch=launch)
            self.calibration.settings_changed()

    def close(self) -> None:
        """Give every waiting stimulus its result, and close the streams and the files."""
        with self._control:
            if self._closed:
                return
            self._closed = True
        self._connector.stop()
        self.loop.stop()
        self.person.leave()
        self.loop.relay.close()
        with self._control:
            self._store.close()
        handover.keep_for_return(self.stored, self._folder)
        self.calibration.close()
        close_recorder(self.loop.record_to(None))
        self._publisher.close()
        self._resources.watch(self.name, None)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._control:
            if self._closed:
                raise NotFoundError(f"The session {self.name} has closed. Open it again.")
            yield
        self.feed.wake()

    def _guarded(self, call: Callable[[], Answer]) -> Answer:
        with self._changing():
            return call()

    def _needs(self) -> Needs:
        stored = self.stored
        return Needs(
            stored.model, {*stored.history, *stored.settings.calibration.prior, *self.calibration.priors}
        )

    def _keep(self, settings: SessionSettings) -> None:
        """Store the settings that are now in force."""
        if selection := settings.selection:
            self._publisher.open_selections_outlet()
        self._store.keep(
            settings=settings, typing=selection if selection and selection.keys else self.stored.typing
        )
        self.person.updater.configure(settings)
        self.loop.decide_by(settings)

    def _hand_over(self, stored: StoredSession, old: SessionSettings) -> None:
        """Replace the person. What may be refused or slow comes before the last one leaves."""
        with self._resources.reserve(self.name, stored.model):
            last, person, plan = self.person, Person(stored, self._seat, self.person), self.loop.plan
            if (person.model and person.model.id) != (last.model and last.model.id):
                plan = lenient_plan(person.model, self.loop.layout, old.calibration)
            if stored.settings.selection:
                self._publisher.open_selections_outlet()
            last.leave()
            handover.keep_for_return(self.stored, self._folder)
            if old.participant:  # Else the calibration under way just gets a name.
                self.calibration.disconnect()
            self.feed.selections.clear()
            self.feed.memory.forget_events()
            self._store.keep(**dict(stored))
        self._has_had.add(name_key(stored.settings.participant))
        self.person = person
        close_recorder(self.loop.hand_over(person, plan))

    def _clear_averages(self) -> None:
        self.loop.relay.post(self.person.averages.clear)

    def _reconfigure(self, old: SessionSettings, layout: Layout, plan: ScoringPlan) -> None:
        """Have every part go on under the settings now in force, with the same stream."""
        new = self.settings
        recut = layout != self.loop.layout or new.markers.offset != old.markers.offset
        if recut:
            self.calibration.disconnect()
        self.loop.reconfigure(layout, plan, new)
        if recut or (new.record, new.participant, new.note) != (old.record, old.participant, old.note):
            self.stream.record_anew()  # Its header holds these.
        was_handed_over = old.participant and not same_name(old.participant, new.participant)
        if (recut or was_handed_over) and self.stream.present:
            self.calibration.connect(self.stream.present.source_id)
        self.calibration.settings_changed()
        if recut or new.markers.rules() != old.markers.rules():
            self._clear_averages()
            self.person.updater.drop_epochs()

    def _prepare(self, stream: Stream) -> None:
        """Get a warm engine and new files ready for a stream that is about to open."""
        with self._changing():
            eeg = self.settings.eeg
            if not may_be(stream, eeg.stream):  # Another has been asked for meanwhile.
                raise ConnectingError
            self._use_stream(stream, stream.layout(eeg))

    def _use_stream(self, stream: Stream | None, layout: Layout) -> None:
        engine = engine_for(layout, self.person.model, self.settings)
        self.calibration.disconnect()
        self.loop.watch_events(watcher_for(stream, self.loop.relay, lambda: self.person.selections))
        self.stream.use(stream, engine)
        if stream:
            self.calibration.connect(stream.source_id)

    def _tick(self) -> None:
        self.calibration.tick()
        with self._control:
            self.stream.close_ended_recording()
        self.page.tick()
        self.feed.memory.flush()
        if self._store.problem:
            self._store.keep()
        state, message = session_state(self.loop, self._connector)
        said = state, message if state != "running" else ""
        if said != self._said and code_of(message) != "connecting":
            self._said = said
            log.info("[%s] %s: %s", self.name, state, message)
            self.feed.wake()
