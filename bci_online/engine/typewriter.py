"""The text that selections type."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from calibration.selection.keyboard import Keyboard
from calibration.selection.screen import Screen
from calibration.selection.transcript import Keystroke, Transcript

_NO_KEYS = Keyboard("_")


class Typed(NamedTuple):
    """The text as it stands.

    `mended` are the places in `text`, from 0, where it differs from what was chosen at the time.
    `suggestions` are the words that the last items offer in the next selection. `characters` is how much
    the text has grown by selections, and `seconds` the time from their first flash to their last.
    """

    text: str
    mended: tuple[int, ...]
    suggestions: tuple[str, ...]
    characters: int
    seconds: float

    @property
    def characters_per_minute(self) -> float | None:
        """The rate of typing, pauses included. What was deleted does not count."""
        return 60 * self.characters / self.seconds if self.seconds else None


class Typewriter:
    """Holds a text through any number of selectors. It is not thread-safe."""

    def __init__(self, keyboard: Keyboard = _NO_KEYS, text: str = "") -> None:
        self.transcript = Transcript.starting(keyboard, Screen(text))
        self._given = len(text)  # Characters that no selection typed.
        self._span: tuple[float, float] | None = None

    def typed(self) -> Typed:
        """Return the text as it stands."""
        screen, (first, last) = self.transcript.best, self._span or (0.0, 0.0)
        grown = max(0, len(screen.text) - self._given)
        return Typed(screen.text, screen.mended, self.transcript.offered, grown, abs(last - first))

    def use(self, keyboard: Keyboard) -> None:
        """Go on from the present text with `keyboard`."""
        if keyboard is not self.transcript.keyboard:
            self.transcript = Transcript.starting(keyboard, self.transcript.best)

    def replace(self, text: str) -> None:
        """Take `text` for certain. Unless it only shortens the old one, the rate is measured afresh."""
        old = self.transcript.best
        shortened = bool(text) and old.text.startswith(text)
        self.transcript = Transcript.starting(self.transcript.keyboard, old.replaced(text))
        self._given = min(self._given, len(text)) if shortened else len(text)
        self._span = self._span if shortened else None

    def add(self, stroke: Keystroke, first: float, last: float) -> None:
        """Take in a selection, and the times of its first and last flashes."""
        before, self.transcript = self.transcript, self.transcript.after(stroke)
        if self.transcript.best.text != before.best.text:
            self._span = (self._span[0] if self._span else first), last

    def judge_again(self, log_ratios: Mapping[int, np.ndarray]) -> None:
        """Give earlier selections new likelihoods, by number."""
        self.transcript = self.transcript.judged_again(log_ratios)
