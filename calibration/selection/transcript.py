"""The selections so far: what they have typed, and what they say of the next one."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calibration.selection.keyboard import Keyboard, Offers
from calibration.selection.readings import Outlook, Readings, certain
from calibration.selection.screen import Screen

OPEN_SELECTIONS = 16  # So many of the latest selections can be judged again.


@dataclass(frozen=True, eq=False)
class Keystroke:
    """One selection, as the text needs it.

    Attributes
    ----------
    number
        Tells it from the transcript's other selections.
    item
        What was chosen at the time, counted from 0.
    log_ratios
        Each item's log likelihood, less that of attending to nothing.
    nothing
        The prior probability of attending to nothing.
    prior
        The caller's probability for each item, which replaces the keyboard's.
    seen, offered
        The text and the suggestions that the person had before them.
    decided
        Whether the choice was sure. Such a one always types, and is never mended.
    planned
        Whether its flashes named their items.
    """

    number: int
    item: int
    log_ratios: np.ndarray
    nothing: float
    prior: np.ndarray | None
    seen: str
    offered: tuple[str, ...]
    decided: bool
    planned: bool


class _Step(NamedTuple):
    """A selection, and how things stood before it."""

    readings: Readings
    screen: Screen
    offers: Offers
    stroke: Keystroke


@dataclass(frozen=True, eq=False)
class Transcript:
    """A screen that obeys each selection, and beside it a beam search over what was meant.

    The search gives the priors and the suggestions, and proposes mending as far as the screen allows it.
    A transcript never changes: each method returns a new one. With a model of sentences they may be slow.
    """

    outlook: Outlook
    steps: tuple[_Step, ...] = ()

    @classmethod
    def starting(cls, keyboard: Keyboard, screen: Screen) -> "Transcript":
        """Return a transcript that takes the text on `screen` for certain."""
        return cls(_offering(Outlook(keyboard, certain(screen.text), screen, Offers()), False))

    @property
    def keyboard(self) -> Keyboard:
        """The keys."""
        return self.outlook.keyboard

    @property
    def best(self) -> Screen:
        """The text as it stands."""
        return self.outlook.screen

    @property
    def offered(self) -> tuple[str, ...]:
        """The suggestions for the next selection."""
        return self.outlook.offers.words

    @property
    def prior(self) -> np.ndarray:
        """Each item's probability in the next selection, given that one is attended."""
        return self.outlook.prior

    def after(self, stroke: Keystroke) -> "Transcript":
        """Return the transcript with one more selection."""
        old, keyboard, item = self.outlook, self.keyboard, stroke.item
        if stroke.seen != old.screen.text:  # The text was replaced during the flashes.
            return self._after_replacement(stroke)
        readings = _advanced(old, stroke)
        screen, offers = old.screen, old.offers
        if stroke.decided or self._was_attended(stroke):
            screen = keyboard.press(screen, item, offers.words, guessed=not stroke.decided)
            offers = keyboard.noted(offers, old.screen.text, item)
            if keyboard.character(item):
                screen = _mended(screen, readings)
        outlook = Outlook(keyboard, readings, screen, offers)
        if screen is not old.screen:  # Else the person may still be looking at a word.
            outlook = _offering(outlook, stroke.planned)
        step = _Step(old.readings, old.screen, old.offers, stroke)
        return Transcript(outlook, (*self.steps, step)[-OPEN_SELECTIONS:])

    def judged_again(self, log_ratios: Mapping[int, np.ndarray]) -> "Transcript":
        """Return the transcript with new likelihoods for some selections, by number.

        The screen and the suggestions stay until the next selection, since the person is acting on them.
        """
        steps, readings = [], None
        for step in self.steps:
            stroke = replace(
                step.stroke, log_ratios=log_ratios.get(step.stroke.number, step.stroke.log_ratios)
            )
            steps.append(step := step._replace(readings=readings or step.readings, stroke=stroke))
            if readings or stroke.number in log_ratios:
                readings = _advanced(Outlook(self.keyboard, *step[:3]), stroke)
        if readings is None:
            return self
        return Transcript(Outlook(self.keyboard, readings, self.best, self.outlook.offers), tuple(steps))

    def _was_attended(self, stroke: Keystroke) -> bool:
        with np.errstate(divide="ignore"):
            odds = np.log(self.prior if stroke.prior is None else stroke.prior) + stroke.log_ratios
            return bool(np.log(1 - stroke.nothing) + np.logaddexp.reduce(odds) > np.log(stroke.nothing))

    def _after_replacement(self, stroke: Keystroke) -> "Transcript":
        """Type a choice that was made with another text in view. Its likelihoods say nothing of this one."""
        if not (stroke.decided or self._was_attended(stroke)):
            return self
        return self.starting(self.keyboard, self.keyboard.press(self.best, stroke.item, stroke.offered))


def _advanced(outlook: Outlook, stroke: Keystroke) -> Readings:
    return outlook.after(stroke.item, stroke.log_ratios, stroke.nothing, stroke.prior)


def _mended(screen: Screen, readings: Readings) -> Screen:
    """Return the likeliest screen that mending allows. Its last character stays what was just chosen."""
    shares: dict[str, float] = defaultdict(float)
    for meant, habits in readings.items():
        if len(meant) == len(screen.text):
            shares[screen.nearest(meant[:-1] + screen.text[-1])] += habits.sum()
    return screen.mending(max(shares, key=shares.__getitem__))


def _offering(outlook: Outlook, planned: bool) -> Outlook:
    """Return the outlook with the words to offer.

    With rows and columns and a word list these depend on the word under way alone, so that the recordings
    of every release replay to the words that the person saw.
    """
    keyboard, text = outlook.keyboard, outlook.screen.text
    if planned or keyboard.sentences:
        words = outlook.likeliest_words()
    elif keyboard.vocabulary and keyboard.n_suggestions:
        words = list(keyboard.vocabulary.completions(keyboard.under_way(text)[1], keyboard.n_suggestions))
    else:
        words = []
    offers = outlook.offers._replace(words=keyboard.labels(words, text))
    return Outlook(keyboard, outlook.readings, outlook.screen, offers)
