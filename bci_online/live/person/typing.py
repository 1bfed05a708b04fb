"""A session's text, and the learning that goes with it. Both outlive any one set of selection settings."""

from collections.abc import Callable

from pydantic import BaseModel, Field

from bci_online.core.model import Model
from bci_online.core.settings import SelectionSettings
from bci_online.engine.selector import Selector
from bci_online.engine.typewriter import Typewriter
from bci_online.live.person.learning import SelectionLearner
from bci_online.live.resources import SharedResources
from bci_online.pipeline.words import make_keyboard


class TextStatus(BaseModel):
    """What the session's selections have typed."""

    text: str = Field(description="The most probable reading of the selections so far.")
    mended: list[int] = Field(description="Places in the text, from 0, that differ from what was chosen.")
    suggestions: list[str] = Field(description="The words that the last items offer in the next selection.")
    selection: int = Field(description="The number of the latest selection.")
    seconds: float = Field(description="From the first flash of the text to its last, pauses included.")
    characters_per_minute: float | None = Field(description="Over that time. Deleted ones do not count.")


class SessionTyping:
    """Makes a session's selectors, which all type into one text. It is a part of the session.

    `activate` and `is_unwell` are as for `SelectionLearner`.

    Attributes
    ----------
    learns
        Whether the present selector's choices are learned from.
    """

    def __init__(
        self,
        text: str,
        resources: SharedResources,
        activate: Callable[[str, str], None],
        is_unwell: Callable[[], bool],
    ) -> None:
        self.learns = False
        self._typewriter = Typewriter(text=text)
        self._learner = SelectionLearner(resources, self._typewriter, activate, is_unwell)

    @property
    def text(self) -> str:
        """The text as it stands."""
        return self._typewriter.transcript.best.text

    @property
    def problem(self) -> str | None:
        """Why the model is not learning, though it should."""
        return self._learner.problem if self.learns else None

    def selector_for(self, settings: SelectionSettings | None) -> Selector | None:
        """Return a selector that takes over from the last, or refuse and change nothing. This may be slow."""
        keyboard = make_keyboard(settings) if settings else None
        self.learns = bool(settings and settings.learn)
        if settings is None:
            return None
        if keyboard:
            self._typewriter.use(keyboard)
        if self.learns:
            self._learner.start()
        learn = self._learner.add if self.learns else None
        return Selector(settings, self._typewriter if keyboard else None, learn)

    def status(self, selection: int) -> TextStatus:
        """Return the text, given the number of the latest selection. It never waits long."""
        typed = self._typewriter.typed()
        return TextStatus(
            text=typed.text,
            mended=list(typed.mended),
            suggestions=list(typed.suggestions),
            selection=selection,
            seconds=typed.seconds,
            characters_per_minute=typed.characters_per_minute,
        )

    def replace(self, text: str) -> None:
        """Go on from `text`."""
        self._typewriter.replace(text)

    def follow(self, model: Model | None) -> None:
        """Note the model that scores from now on."""
        self._learner.follow(model)

    def stop(self) -> None:
        """Learn no more."""
        self._learner.stop()
