"""What the person may have meant so far, and what they would then choose next."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calibration.selection.keyboard import Keyboard, Offers
from calibration.selection.screen import Screen
from calibration.selection.vocabulary import Vocabulary

# A person either corrects what is wrong on the screen, or goes on regardless. These are the chances of each
# at first, and from one selection to the next.
_HABITS = np.array([0.8, 0.2])
_NEXT_HABITS = np.array([[0.97, 0.03], [0.03, 0.97]])

_FLAT_SHARE = 0.05  # Is spread over all items, so that anything can be typed.
_CANDIDATES = 96
_NEGLIGIBLE = 1e-5  # As a share of the likeliest candidate.
_MOST_CONTEXTS = 3  # The model of sentences is asked about so many texts, and the word list about the rest.
_LEAST_CONTEXT = 0.02
_OFFERING_READINGS = 6

# Each text that may have been meant, the likeliest first, with its probability under each habit.
Readings = Mapping[str, np.ndarray]


def certain(text: str) -> Readings:
    """Return the readings of a text that is known."""
    return {text: _HABITS}


class _Course(NamedTuple):
    """One account of the next selection. Unless it `corrects` the screen, the item is added to `meant`."""

    meant: str
    habits: np.ndarray
    items: np.ndarray
    corrects: bool = False


class Outlook:
    """The next selection, for a person who has `screen` and `offers` before them."""

    def __init__(self, keyboard: Keyboard, readings: Readings, screen: Screen, offers: Offers) -> None:
        self.keyboard, self.readings, self.screen, self.offers = keyboard, readings, screen, offers

    @cached_property
    def prior(self) -> np.ndarray:
        """Each item's probability, given that one is attended."""
        return self._joint.sum(axis=0)

    def likeliest_words(self) -> list[str]:
        """Return the completions of the text on the screen that all selections so far make likeliest."""
        keyboard, seen, count = self.keyboard, self.screen.text, self.keyboard.n_suggestions
        place, begun = keyboard.under_way(seen)
        if not count or (vocabulary := keyboard.words_after(seen[:place])) is None:
            return []
        chances: dict[str, float] = defaultdict(float)
        fitting = [(text, habits) for text, habits in self.readings.items() if text.startswith(seen)]
        for meant, habits in fitting[:_OFFERING_READINGS] or certain(seen).items():
            start, finished = keyboard.meant_word(meant, seen)
            words = [start] if start != begun and vocabulary.may_offer(start) else []
            words += () if finished else vocabulary.completions(start, 2 * count, self.offers.factors(place))
            wanted = keyboard.wanted(words, meant, seen, self.offers, vocabulary)
            for word, chance in zip(words, habits.sum() * wanted, strict=True):
                chances[word] += chance
        return sorted(chances, key=lambda word: -chances[word])[:count]

    def after(self, item: int, log_ratios: np.ndarray, nothing: float, prior: np.ndarray | None) -> Readings:
        """Return the readings after a selection; see `Keystroke`. What `item` types is always among them."""
        courses, joint = self._courses, self._joint
        if prior is not None:
            unweighted = np.array([course.habits.sum() * course.items for course in courses])
            joint = prior * unweighted / np.maximum(unweighted.sum(axis=0), 1e-300)
        shares = np.array([course.habits.sum() for course in courses])
        with np.errstate(divide="ignore"):
            odds = np.column_stack([np.log((1 - nothing) * joint) + log_ratios, np.log(nothing * shares)])
        odds = np.exp(odds - odds.max())
        ranked = np.argsort(-odds, axis=None, kind="stable")[:_CANDIDATES]
        places = {*ranked[odds.flat[ranked] >= _NEGLIGIBLE].tolist(), item}  # The first course is any key.
        found: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for row, column in (divmod(place, odds.shape[1]) for place in sorted(places)):
            course = courses[row]
            meant = course.meant if column == joint.shape[1] else self._pressed(course, column)
            found[meant] += max(odds[row, column], 1e-300) * course.habits / shares[row]
        total = sum(habits.sum() for habits in found.values())
        return {text: found[text] / total for text in sorted(found, key=lambda text: -found[text].sum())}

    @cached_property
    def _joint(self) -> np.ndarray:
        """The probability of each course together with each item."""
        joint = np.array([each.habits.sum() * each.items for each in self._courses]) * self.keyboard.weights
        if not joint.any():
            joint[0] = self.keyboard.weights
        return joint / joint.sum()

    @cached_property
    def _courses(self) -> list[_Course]:
        keyboard, seen, offers = self.keyboard, self.screen.text, self.offers
        (place, begun), habits = keyboard.under_way(seen), sum(self.readings.values()) @ _NEXT_HABITS
        courses = [_Course(seen, _FLAT_SHARE * habits, keyboard.evenly(offers.words))]
        shown = keyboard.words_after(seen[:place])
        going: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for meant, before in self.readings.items():
            habits = (1 - _FLAT_SHARE) * before @ _NEXT_HABITS
            if meant != seen and (items := keyboard.correcting(meant, seen, offers, shown)).any():
                courses.append(_Course(meant, habits * [1, 0], items, corrects=True))
                habits = habits * [0, 1]
            finished = not begun and not keyboard.under_way(meant)[1]
            going[self.screen.nearest(meant) if finished else meant] += habits  # The rest was let stand.
        vocabularies = {seen[:place]: shown} | self._other_contexts(going, seen[:place])
        unoffered = offers._replace(words=("",) * len(offers.words))
        for meant, habits in going.items():
            at, start = keyboard.under_way(meant)
            vocabulary = vocabularies.get(meant[:at], keyboard.vocabulary)
            items = keyboard.going_on(meant, offers if start == begun else unoffered, vocabulary)
            courses.append(_Course(meant, habits, items))
        return [course for course in courses if course.habits.any()]

    def _other_contexts(self, readings: Readings, known: str) -> dict[str, Vocabulary | None]:
        """Return the words that are expected after the likeliest texts before the word under way."""
        shares: dict[str, float] = defaultdict(float)
        for meant, habits in readings.items() if self.keyboard.sentences else ():
            shares[meant[: self.keyboard.alphabet.word_start(meant)]] += habits.sum()
        likely = [text for text in shares if text != known and shares[text] >= _LEAST_CONTEXT]
        asked = sorted(likely, key=lambda text: -shares[text])[: _MOST_CONTEXTS - 1]
        return {text: self.keyboard.words_after(text) for text in asked}

    def _pressed(self, course: _Course, item: int) -> str:
        """Return what is meant once an item has been wanted."""
        on_screen = course.corrects or course.meant == self.screen.text
        text = self.keyboard.press(
            self.screen if on_screen else Screen(course.meant), item, self.offers.words
        ).text
        is_word = item >= len(self.keyboard.keys)
        return course.meant if course.corrects and not (is_word and len(text) > len(course.meant)) else text
