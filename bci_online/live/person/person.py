"""The one owner of what belongs to the person at the headset. A change of participant replaces it whole."""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.results import Boundary, Result, Told
from bci_online.core.settings import SelectionSettings
from bci_online.engine.engine import ScoringPlan
from bci_online.engine.presence import Presence, State
from bci_online.live.person.active_model import ActiveModel
from bci_online.live.person.averages import ClassAverages
from bci_online.live.person.health import SessionHealth
from bci_online.live.person.ranking import SessionRanking
from bci_online.live.person.updater import Updater
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.scoring.publisher import Publisher
from bci_online.live.store import SessionStore
from bci_online.pipeline.learning import Learning
from bci_online.pipeline.selection import SelectionOwner
from bci_online.storage.folder import StoredSession

_MOST_EPOCHS_WAITING = 2000  # Past this, results are queued without their epochs.
_CALLING = "The person is calling for help. Go to them, and press I am here on the stimulus page."

log = logging.getLogger(__name__)


class Seat(NamedTuple):
    """The parts of a session that stay when the person changes.

    `guarded` runs a call under the session's control, as a request would, and returns its value.
    """

    resources: SharedResources
    store: SessionStore
    loop: ScoringLoop
    publisher: Publisher
    guarded: Callable[[Callable[[], bool]], bool]


class Person:
    """One person's model, selections, text, ranking, averages and health, made from what is stored of them.

    The session's control guards `active`. The relay's thread alone touches `selections`, `averages` and the
    methods that say so; others reach them through `Session.ask`.

    To add a part, make it in `__init__` and feed it in `_follow`. For a restart, give `StoredSession` a field
    and write it with `seat.store.keep`. The next person gets that field's default.
    """

    def __init__(self, stored: StoredSession, seat: Seat, last: "Person | None" = None) -> None:
        self.seat = seat
        self._last_selections = last.selections if last else None
        self.health = SessionHealth(stored.name, seat.loop.excerpt, seat.publisher.feed.wake)
        self.updater = Updater(seat.resources, self._adopt, self.health.is_unwell)
        self.active = ActiveModel(stored, seat.resources, seat.store, seat.loop, self.updater.follow)
        self.averages = ClassAverages()
        self.selections: SelectionOwner = SelectionOwner(
            stored.text, Presence(stored.presence, stored.calling)
        )
        self.ranking = SessionRanking(
            stored, seat.resources, seat.loop.relay, seat.publisher, lambda: self.model
        )
        self._selection_problem: str | None = None
        self._after_order = 0
        self._has_left = False
        try:
            self.select_with(stored.settings.selection)
        except RefusalError as refusal:  # What was accepted once must not stop a start.
            self._selection_problem = f"No selections are made. {refusal}"

    @property
    def model(self) -> Model | None:
        """The model that scores their epochs."""
        return self.active.model

    @property
    def warnings(self) -> list[str]:
        """What the user should know. It never waits."""
        found = [self.active.problem, self._selection_problem, self.updater.problem, self.ranking.problem]
        found = [_CALLING if self.selections.presence.calling else None, *found, self.selections.problem]
        if (selector := self.selections.selector) and (strays := selector.strays):
            found.append(
                f"{strays} flashes name no item of the selection. Send KIND/CODE, and check the grid."
            )
        return [text for text in found if text]

    def arrive(self, after_order: int) -> None:
        """Begin. The markers up to `after_order` were the last person's."""
        self._after_order = after_order
        if self._last_selections:
            self.seat.loop.relay.post(self.selections.follow_on, self._last_selections, after_order)
            self._last_selections = None
        self.health.start()
        self.ranking.arrive()

    def take(self, output: Result | Boundary, plan: ScoringPlan) -> None:
        """Queue an output that has just gone out. The scoring thread calls it, so it does little."""
        relay = self.seat.loop.relay
        has_room = relay.backlog < _MOST_EPOCHS_WAITING
        if isinstance(output, Result) and output.has_epoch and output.epoch is None and has_room:
            output = output._replace(epoch=plan.cutter.epoch.copy())
        relay.post(self._follow, output, plan)

    def take_label(self, told: Told) -> None:
        """Queue a late label, as `take` does a result."""
        self.seat.loop.relay.post(self._relabel, told)

    def leave(self) -> None:
        """Take in what is queued, and nothing after it. When this returns, nothing more is written."""
        self.seat.loop.relay.ask(partial(setattr, self, "_has_left", True)).result()
        self.ranking.leave()
        self.updater.stop()
        self.health.stop()

    def select_with(self, settings: SelectionSettings | None) -> None:
        """Make selections by these settings, or none, or refuse. It is for the relay's thread."""
        self.selections.use(settings)
        self.health.select_with(settings)
        self._selection_problem = None

    def replace_text(self, text: str) -> None:
        """Go on typing from `text`. It is for the relay's thread."""
        self.selections.replace_text(text)
        self._keep_text()

    def change_presence(self, state: State | None, calling: bool | None) -> None:
        """End a rest or a stop, or answer a call. It is for the relay's thread."""
        self.selections.change_presence(state, calling)
        self._keep_presence()

    def _follow(self, output: Result | Boundary, plan: ScoringPlan) -> None:
        if self._has_left:
            return
        selections = self.selections.add(output, plan.model.evidence if plan.model else None)
        if isinstance(output, Result) and output.order <= self._after_order:
            return
        self._keep_presence()
        self.health.add(output)
        self.ranking.add(output, plan.model, self.selections.settings)
        for selection in selections:
            self._keep_text()  # First, so that no kill loses a letter that has been announced.
            self.seat.publisher.announce(selection)
            self.health.add(selection)
        for finished in self.selections.take_finished():
            self.updater.add_selection(finished)
        if isinstance(output, Result) and output.epoch is not None:
            self.updater.add(output)
            self.averages.add(output, output.epoch, plan.cutter.kind)

    def _relabel(self, told: Told) -> None:
        if not self._has_left and told.result.order > self._after_order:
            self.health.add(told)
            self.updater.add(told)
            self.averages.relabel(told)

    def _keep_text(self) -> None:
        if (text := self.selections.text) != self.seat.store.stored.text:
            self.seat.store.keep(text=text)
            self.seat.publisher.note_text(text)

    def _keep_presence(self) -> None:
        presence, stored = self.selections.presence, self.seat.store.stored
        if presence.calling and not stored.calling:
            log.warning("[%s] Warning: %s", stored.name, _CALLING)
        if (presence.kept_state, presence.calling) != (stored.presence, stored.calling):
            self.seat.store.keep(presence=presence.kept_state, calling=presence.calling)

    def _adopt(self, model_id: str, parent: str, learning: Learning | None) -> bool:
        adopted = self.seat.guarded(lambda: self.active.adopt(model_id, None if self._has_left else parent))
        if adopted and learning:
            self.seat.loop.relay.post(self._judge_again, learning)
        return adopted

    def _judge_again(self, learning: Learning) -> None:
        if not self._has_left:
            self.selections.judge_again(learning.log_ratios())
            self._keep_text()
