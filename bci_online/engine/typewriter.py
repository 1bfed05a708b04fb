"""The text that selections type."""

import threading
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
    """Holds a text through any number of selectors. Any thread may call its methods, and none waits long."""

    def __init__(self, keyboard: Keyboard = _NO_KEYS, text: str = "") -> None:
        self._lock = threading.Lock()
        self._transcript = Transcript.starting(keyboard, Screen(text))
        self._given = len(text)  # Characters that no selection typed.
        self._span: tuple[float, float] | None = None

    @property
    def transcript(self) -> Transcript:
        """The readings as they stand."""
        return self._transcript

    def typed(self) -> Typed:
        """Return the text as it stands."""
        with self._lock:
            best, (first, last) = self._transcript.best, self._span or (0.0, 0.0)
            grown = max(0, len(best.text) - self._given)
            return Typed(best.text, best.mended, self._transcript.offered, grown, abs(last - first))

    def use(self, keyboard: Keyboard) -> None:
        """Go on from the present text with `keyboard`."""
        with self._lock:
            if keyboard is not self._transcript.keyboard:
                self._transcript = Transcript.starting(keyboard, self._transcript.best)

    def replace(self, text: str) -> None:
        """Take `text` for certain. Unless it only shortens the old one, the rate is measured afresh."""
        with self._lock:
            old = self._transcript.best
            shortened = bool(text) and old.text.startswith(text)
            self._transcript = Transcript.starting(self._transcript.keyboard, old.replaced(text))
            self._given = min(self._given, len(text)) if shortened else len(text)
            self._span = self._span if shortened else None

    def add(self, keyboard: Keyboard, stroke: Keystroke, first: float, last: float) -> None:
        """Take in a selection and the times of its first and last flashes, unless the keys have changed."""
        with self._lock:
            before = self._transcript
            if keyboard is before.keyboard:
                self._transcript = before.after(stroke)
                if self._transcript.best.text != before.best.text:
                    self._span = (self._span[0] if self._span else first), last

    def judge_again(self, log_ratios: Mapping[int, np.ndarray]) -> None:
        """Give earlier selections new likelihoods, by number. The work is done outside the lock."""
        while True:
            before = self._transcript
            after = before.judged_again(log_ratios)
            with self._lock:
                if self._transcript is before:
                    self._transcript = after
                    return
