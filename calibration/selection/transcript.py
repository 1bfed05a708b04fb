"""Several readings of the selections so far, so that a later letter can mend an earlier one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calibration.selection.keyboard import Keyboard, context

OPEN_SELECTIONS = 40  # So many of the latest selections can be judged again.

_CANDIDATES = 48
_NEGLIGIBLE = 1e-5  # As a share of the likeliest reading.


class Reading(NamedTuple):
    """What the person may have meant. `mended` are the places where that is not what was chosen."""

    text: str
    mended: tuple[int, ...] = ()
    probability: float = 1.0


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
    """

    number: int
    item: int
    log_ratios: np.ndarray
    nothing: float
    prior: np.ndarray | None
    seen: str
    offered: tuple[str, ...]


Readings = tuple[Reading, ...]


@dataclass(frozen=True, eq=False)
class Transcript:
    """A beam search over texts. It never changes: each method returns a new one.

    Attributes
    ----------
    readings
        The likeliest first. Those that end in the same `context` have the same future, and count as one.
    offered
        The suggestions for the next selection.
    steps
        The latest selections, each with the readings before it.
    """

    keyboard: Keyboard
    readings: Readings
    offered: tuple[str, ...]
    steps: tuple[tuple[Readings, Keystroke], ...] = ()

    @classmethod
    def starting(cls, keyboard: Keyboard, reading: Reading) -> "Transcript":
        """Return a transcript that takes `reading` for certain."""
        return cls(keyboard, (reading._replace(probability=1.0),), keyboard.suggest(reading.text))

    @property
    def best(self) -> Reading:
        """The most probable reading."""
        return self.readings[0]

    @cached_property
    def prior(self) -> np.ndarray:
        """Each item's probability in the next selection, given that one is attended."""
        return self._joint(self.readings, self.best.text, self.offered).sum(axis=0)

    def after(self, stroke: Keystroke) -> "Transcript":
        """Return the transcript with one more selection."""
        readings = self._advance(self.readings, stroke)
        steps = (*self.steps, (self.readings, stroke))[-OPEN_SELECTIONS:]
        return Transcript(self.keyboard, readings, self.keyboard.suggest(readings[0].text), steps)

    def judged_again(self, log_ratios: Mapping[int, np.ndarray]) -> "Transcript":
        """Return the transcript with new likelihoods for some selections, by number.

        The suggestions stay, since the person may be looking at one.
        """
        steps, readings = [], None
        for before, stroke in self.steps:
            before = readings or before
            if stroke.number in log_ratios:
                stroke = replace(stroke, log_ratios=log_ratios[stroke.number])
            if readings or stroke.number in log_ratios:
                readings = self._advance(before, stroke)
            steps.append((before, stroke))
        return replace(self, readings=readings or self.readings, steps=tuple(steps))

    def _joint(self, readings: Readings, seen: str, offered: tuple[str, ...]) -> np.ndarray:
        """Return the probability of each reading together with each next item."""
        shown = context(seen)
        return np.array(
            [r.probability * self.keyboard.expected(context(r.text), shown, offered) for r in readings]
        )

    def _advance(self, readings: Readings, stroke: Keystroke) -> Readings:
        shares = np.array([reading.probability for reading in readings])
        if stroke.prior is None:
            priors = self._joint(readings, stroke.seen, stroke.offered)
        else:
            priors = np.outer(shares, stroke.prior)
        with np.errstate(divide="ignore"):
            keys = np.log((1 - stroke.nothing) * priors) + stroke.log_ratios
            odds = np.column_stack([keys, np.log(stroke.nothing * shares)])
        odds = np.exp(odds - odds.max())
        merged: dict[str, Reading] = {}
        for place in np.argsort(-odds, axis=None, kind="stable")[:_CANDIDATES].tolist():
            if (share := odds.item(place)) < _NEGLIGIBLE:
                break
            row, item = divmod(place, odds.shape[1])
            new = readings[row] if item == priors.shape[1] else self._pressed(readings[row], item, stroke)
            kept = merged.setdefault(ending := context(new.text), new._replace(probability=0.0))
            merged[ending] = kept._replace(probability=kept.probability + share)
        total = sum(reading.probability for reading in merged.values())
        ranked = sorted(merged.values(), key=lambda reading: -reading.probability)
        return tuple(reading._replace(probability=reading.probability / total) for reading in ranked)

    def _pressed(self, reading: Reading, item: int, stroke: Keystroke) -> Reading:
        kept, added = self.keyboard.press(reading.text, item, stroke.offered)
        if not added and reading.text == stroke.seen[:-1]:
            return reading  # Delete takes back a character that this reading never had.
        mended = [place for place in reading.mended if place < len(kept)]
        if item != stroke.item:
            mended += range(len(kept), len(kept) + len(added))
        return Reading(kept + added, tuple(mended))
