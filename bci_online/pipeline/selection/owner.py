"""The one owner of a person's selections and text, live and on recordings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bci_online.core.errors import ConflictError
from bci_online.core.events.pauses import Pauses
from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SelectionSettings
from bci_online.engine.planner import Flash, Planner
from bci_online.engine.presence import Presence, State
from bci_online.engine.selector import Selection, Selector
from bci_online.engine.typewriter import Typewriter
from bci_online.pipeline.words import make_keyboard
from calibration.selection import Evidence
from calibration.selection.finished import FinishedSelection

# A pause this long ends a run of flashes: one that a ``select`` marker began, and one that none did.
_MARKED_PAUSE_SECONDS = 10.0
_PAUSE_SECONDS = 1.0


@dataclass
class _Run:
    """The flashes that a stimulus program shows for one selection. It goes on a little after the decision.

    Once it is `spent`, its further flashes count for nothing, or they would make the selection again.
    """

    marked: bool = False
    last: float | None = None
    spent: bool = False

    def after(self, output: Result | Boundary) -> "_Run":
        """Return the run that `output` belongs to."""
        if isinstance(output, Boundary):
            return _Run(marked=True)
        pause = _MARKED_PAUSE_SECONDS if self.marked else _PAUSE_SECONDS
        run = self if self.last is None or abs(output.time - self.last) < pause else _Run()
        run.last = output.time
        return run


class SelectionOwner:
    """Holds the selection under way, and the text, through any change of settings. It is not thread-safe.

    Attributes
    ----------
    settings, selector
        None while no selections are made.
    rng
        Breaks the ties in planned flashes.
    """

    def __init__(self, text: str = "", presence: Presence | None = None) -> None:
        self.presence = presence or Presence()
        self.rng = np.random.default_rng()
        self._planner: Planner | None = None
        self.settings: SelectionSettings | None = None
        self.selector: Selector | None = None
        self.typewriter = Typewriter(text=text)
        self._finished: list[FinishedSelection] = []
        self._run = _Run()
        self._pauses: Pauses | None = Pauses()  # They part selections, until a ``select`` marker has come.
        self._n_items = 0
        self._abandoned_through = -1

    @property
    def text(self) -> str:
        """The text as it stands."""
        return self.typewriter.transcript.best.text

    @property
    def problem(self) -> str | None:
        """Why the language model that the settings name is not in use. Any thread may read it."""
        settings = self.settings
        return self.typewriter.transcript.keyboard.problem if settings and settings.language_model else None

    def use(self, settings: SelectionSettings | None, patient: bool = False) -> None:
        """Make selections by these settings from now on, or none. After a refusal, nothing has changed.

        Unless it is `patient`, typing begins without a language model that takes long to download.
        """
        keyboard = make_keyboard(settings) if settings else None
        if patient and keyboard and keyboard.sentences:
            keyboard.sentences.load()
        if keyboard:
            self.typewriter.use(keyboard)
        self._run.spent |= bool(self.selector and self.selector.has_chosen)
        self.settings, self.selector, self._planner = settings, None, None
        self.presence.use(settings)
        if settings:
            self._run.spent &= self._n_items in (0, settings.n_items)  # Else it is of another display.
            self._n_items = settings.n_items
            learn = self._finished.append if settings.learn else None
            self.selector = Selector(settings, self.typewriter if keyboard else None, learn)

    def active(self) -> Selector:
        """Return the selector, or refuse."""
        if self.selector is None:
            raise ConflictError("The session makes no selections. Give it a grid or items first.")
        return self.selector

    def add(self, output: Result | Boundary, evidence: Evidence | None) -> list[Selection]:
        """Take the engine's next output, with the evidence of the model that scored it."""
        if isinstance(output, Boundary):
            self._pauses = None
        elif self._pauses and self._pauses.comes_after_pause(output.time, output.stimulus):
            return self._add(Boundary(output.time, None), evidence) + self._add(output, evidence)
        return self._add(output, evidence)

    def _add(self, output: Result | Boundary, evidence: Evidence | None) -> list[Selection]:
        self._run = self._run.after(output)
        self._run.spent |= isinstance(output, Result) and output.order <= self._abandoned_through
        if self.selector is None or self._run.spent:
            return []
        selector = self.selector
        if isinstance(output, Boundary):
            self.presence.note_boundary()
            return selector.add(output, evidence)
        if (shown := selector.codes.shown(output.stimulus)) is not None:
            if self._planner:
                self._planner.scored(shown)
            if not selector.has_chosen and self.presence.takes(output, shown, evidence):
                self._run.spent = self.presence.state != "resting"
                return []
        selections = selector.add(output, evidence)
        for selection in selections:
            self.presence.follow(
                selection, 1.0 if selector.settings.attending else selector.attention.attended
            )
        return selections

    def flashes(self, count: int, pace: float, new: bool, evidence: Evidence | None) -> list[Flash]:
        """Return what to show next, `pace` seconds apart, or refuse."""
        if new or self._planner is None:
            self._planner = Planner(self.active(), self.presence.state, new, self.rng)
        return self._planner.next(count, pace, evidence)

    def change_presence(self, state: State | None, calling: bool | None) -> None:
        """Do as a helper asks. At a change of state, the flashes under way count for nothing."""
        if calling is not None:
            self.presence.calling = calling
        if state and state != self.presence.kept_state:
            self.presence.become(state)
            self.abandon(self._abandoned_through)

    def finish(self) -> list[Selection]:
        """End the selection under way, as a ``select`` marker would."""
        return self.selector.finish() if self.selector else []

    def abandon(self, order: int) -> None:
        """End the selection under way with no choice. No flash up to `order`, or later in its run, counts."""
        self._abandoned_through = order
        self._run.spent = self._run.last is not None
        if self.selector:
            self.selector.abandon()

    def follow_on(self, earlier: "SelectionOwner", order: int) -> None:
        """Take over from another person's owner, whose selection is abandoned."""
        self._run = replace(earlier._run)
        self.abandon(order)

    def replace_text(self, text: str) -> None:
        """Go on typing from `text`."""
        self.typewriter.replace(text)
        self._refresh()

    def take_finished(self) -> list[FinishedSelection]:
        """Return the selections that are there to be learned from, each only once."""
        finished, self._finished[:] = list(self._finished), []
        return finished

    def judge_again(self, log_ratios: Mapping[int, np.ndarray]) -> None:
        """Take a better model's word on earlier selections, by number."""
        self.typewriter.judge_again(log_ratios)
        self._refresh()

    def _refresh(self) -> None:
        if self.selector:
            self.selector.refresh()
