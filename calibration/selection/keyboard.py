"""What each item does to a text, and how likely it is to be wanted next."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple, Protocol

import numpy as np

from calibration.selection.alphabet import Alphabet
from calibration.selection.screen import Screen
from calibration.selection.vocabulary import Factors, Vocabulary

SPACE, DELETE = "_", "<"

_DELETE_SHARE = 0.03  # Though the text is right: people change their minds.
_ACTION_SHARE = 0.004  # With the share that every item has, that makes about 0.5%.
_SPACE_AFTER_WORD = 0.88  # The rest is for punctuation.
_SPACE_AFTER_PUNCTUATION = 0.8
_MOST_PLACES = 60  # Words that were passed over further back than this are forgotten.

# How often a person takes the word that they want when it is on offer: at first, the number of offers that
# this guess counts as, and at most.
_USUAL_TAKING, _USUAL_OFFERS, _MOST_TAKING = 0.8, 2.0, 0.97


class SentenceModel(Protocol):
    """Says what comes next in a text."""

    @property
    def problem(self) -> str | None:
        """Why there are no answers at present, as a warning for the user."""

    def load(self) -> None:
        """Wait until there are answers, or there never will be."""

    def after(self, text: str) -> Vocabulary | None:
        """Return the words with their probabilities of following `text`, or None if that is not known."""


class Offers(NamedTuple):
    """The words on offer, and what has become of earlier ones.

    `passed` counts how often each word was on offer and not taken, by the place at which it would begin.
    `taken` and `missed` count the offers of words that were wanted.
    """

    words: tuple[str, ...] = ()
    passed: Mapping[int, Mapping[str, int]] = {}
    taken: int = 0
    missed: int = 0

    @property
    def taking(self) -> float:
        """The probability that this person takes the word that they want."""
        offers = _USUAL_OFFERS + self.taken + self.missed
        return min(_MOST_TAKING, (_USUAL_TAKING * _USUAL_OFFERS + self.taken) / offers)

    def factors(self, place: int) -> Factors:
        """Return how much less likely the words at a place have become by being passed over."""
        missing = 1 - self.taking
        return {word: missing**count for word, count in self.passed.get(place, {}).items()}


class Keyboard:
    """Items as keys, then those that act, and then those that offer whole words. Items count from 0.

    Parameters
    ----------
    keys
        A character for each item. `SPACE` types a space, and `DELETE` deletes.
    alphabet, vocabulary
        The letters among those keys, and their words. Without words, no key is expected more than another.
    n_suggestions
        How many items offer words.
    weights
        A factor on each item's probability. An item of weight 0 is never chosen.
    actions
        The names of the items that act. They type nothing.
    """

    def __init__(
        self,
        keys: str,
        alphabet: Alphabet | None = None,
        vocabulary: Vocabulary | None = None,
        n_suggestions: int = 0,
        weights: Sequence[float] = (),
        actions: Sequence[str] = (),
    ) -> None:
        self.keys = (*keys, *actions)
        self.alphabet = alphabet = alphabet or Alphabet(keys)
        self.vocabulary = vocabulary
        self.sentences: SentenceModel | None = None
        self.n_suggestions = n_suggestions
        self.weights = np.array(weights or np.ones(len(self.keys) + n_suggestions), dtype=float)
        self.weights /= self.weights.max()
        self._action_of = dict(enumerate(actions, len(keys)))
        self._characters = [{SPACE: " ", DELETE: ""}.get(key, key) for key in keys] + [""] * len(actions)
        letters = [alphabet.letters.find(alphabet.lower(key)) for key in keys]
        self._letter_of = np.array(letters + [-1] * len(actions))
        self._letter_keys = (self._letter_of >= 0) / np.bincount(self._letter_of + 1)[self._letter_of + 1]
        self._deletes = _evenly([key == DELETE for key in self.keys])
        self._actions = _ACTION_SHARE * np.array([item in self._action_of for item in range(len(self.keys))])
        marks = _evenly([bool(each.strip()) and not alphabet.in_word(each) for each in self._characters])
        self._ends = _SPACE_AFTER_WORD * self._typing(" ") + (1 - _SPACE_AFTER_WORD) * marks

    @property
    def problem(self) -> str | None:
        """Why the model of sentences is not in use, if there is one."""
        return self.sentences.problem if self.sentences else None

    def reading(self, sentences: SentenceModel) -> "Keyboard":
        """Return the same keys with a model of sentences."""
        other = copy(self)
        other.sentences = sentences
        return other

    def label(self, item: int, offered: Sequence[str]) -> str:
        """Return the key or the word of an item."""
        return self.keys[item] if item < len(self.keys) else offered[item - len(self.keys)]

    def action(self, item: int) -> str | None:
        """Return the name of what an item does in place of typing, if it is such a one."""
        return self._action_of.get(item)

    def character(self, item: int) -> str:
        """Return the one character that an item types, or "" if it does something else."""
        return self._characters[item] if item < len(self.keys) else ""

    def press(self, screen: Screen, item: int, offered: Sequence[str], guessed: bool = False) -> Screen:
        """Return the screen after an item. It is the same one if the item types nothing."""
        if character := self.character(item):
            return screen.typing(character, guessed)
        label = self.label(item, offered)
        if item >= len(self.keys) and label:
            ending = "" if self.alphabet.is_elided(label) else " "
            return screen.completing(self.alphabet.word_start(screen.text), label + ending)
        return screen.deleting() if label == DELETE else screen

    def noted(self, offers: Offers, text: str, item: int) -> Offers:
        """Return `offers` with what the choice of an item after `text` tells of them."""
        character, (place, start) = self.character(item), self.under_way(text)
        if not any(offers.words) and place not in offers.passed:
            return offers
        if not character and item < len(self.keys):
            return offers
        passed = dict(offers.passed.get(place, {}))
        wanted = self.alphabet.lower(self.label(item, offers.words)) if not character else start
        missed = 0 if character and self.alphabet.in_word(character) else passed.get(wanted, 0)
        for word in filter(None, map(self.alphabet.lower, offers.words)):
            passed[word] = passed.get(word, 0) + 1
        places = {at: words for at, words in offers.passed.items() if at > place - _MOST_PLACES}
        return Offers(
            offers.words, places | {place: passed}, offers.taken + (not character), offers.missed + missed
        )

    def under_way(self, text: str) -> tuple[int, str]:
        """Return the place at which the last word of `text` began, and that word in lower case."""
        place = self.alphabet.word_start(text)
        return place, self.alphabet.lower(text[place:])

    def words_after(self, before: str) -> Vocabulary | None:
        """Return the words that are expected after `before`. A model of sentences makes this slow."""
        return (self.sentences.after(before) if self.sentences else None) or self.vocabulary

    def labels(self, words: Sequence[str], text: str) -> tuple[str, ...]:
        """Return completions of `text` as the suggestions' items show them, with "" for too few."""
        begun, vocabulary = text[self.alphabet.word_start(text) :], self.vocabulary
        shown = [self.alphabet.as_keys(w, vocabulary.spelling(w) if vocabulary else w) for w in words]
        if not begun.islower() and set(begun) <= set(self.keys):  # The person's own capitals stay.
            shown = [begun + word[len(begun) :] for word in shown]
        return (*shown, *[""] * (self.n_suggestions - len(words)))

    def evenly(self, offered: Sequence[str]) -> np.ndarray:
        """Return the same probability for each item that is in use."""
        return _evenly([True] * len(self.keys) + [bool(word) for word in offered])

    def going_on(self, meant: str, offers: Offers, vocabulary: Vocabulary | None) -> np.ndarray:
        """Return each item's probability for somebody who goes on from `meant`."""
        if vocabulary is None:
            return self.evenly(offers.words)
        (place, start), taking = self.under_way(meant), offers.taking
        words, factors = [self.alphabet.lower(word) for word in offers.words], dict(offers.factors(place))
        taken = taking * vocabulary.probabilities(words, start, factors)
        factors |= {word: factors.get(word, 1.0) * (1 - taking) for word in words if word}
        following = vocabulary.following(start, factors)
        keys = following[self._letter_of] * self._letter_keys + following[-1] * self._ends
        if not start and meant[-1:].strip() and not self.alphabet.is_elided(meant):
            keys = (1 - _SPACE_AFTER_PUNCTUATION) * keys + _SPACE_AFTER_PUNCTUATION * self._ends
        keys *= (1 - taken.sum()) / (keys.sum() or 1.0)
        shares = np.append(keys + _DELETE_SHARE * self._deletes + self._actions, taken)
        return shares / shares.sum() if shares.any() else self.evenly(offers.words)

    def correcting(self, meant: str, seen: str, offers: Offers, vocabulary: Vocabulary | None) -> np.ndarray:
        """Return the same for somebody who makes `seen` into `meant`. All are 0 if no key would help."""
        if not meant.startswith(seen):
            return np.append(self._deletes, np.zeros(self.n_suggestions))
        words = [self.alphabet.lower(word) for word in offers.words]
        taken = offers.taking * self.wanted(words, meant, seen, offers, vocabulary)
        return np.append((1 - taken.sum()) * self._typing(meant[len(seen)]), taken)

    def wanted(
        self, words: Sequence[str], meant: str, seen: str, offers: Offers, vocabulary: Vocabulary | None
    ) -> np.ndarray:
        """Return the probability that each word is the one under way in `seen`, with which `meant` begins."""
        place, (start, finished) = self.alphabet.word_start(seen), self.meant_word(meant, seen)
        if finished or vocabulary is None:
            return np.array([bool(word) and word == start for word in words], float)
        return vocabulary.probabilities(words, start, offers.factors(place))

    def meant_word(self, meant: str, seen: str) -> tuple[str, bool]:
        """Return as much of the word under way in `seen` as `meant` has, and whether that is all of it."""
        place, end = self.alphabet.word_start(seen), len(seen)
        while end < len(meant) and self.alphabet.in_word(meant[end]):
            end += 1
        return self.alphabet.lower(meant[place:end]), end < len(meant)

    def _typing(self, character: str) -> np.ndarray:
        return _evenly([each == character for each in self._characters])


def _evenly(chosen: Sequence[bool]) -> np.ndarray:
    return np.array(chosen) / max(1, sum(chosen))
