"""What each item does to a text, and how likely it is to be wanted next."""

import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from calibration.selection.vocabulary import Vocabulary

SPACE, DELETE = "_", "<"

# The least that is expected of the items, so that anything can be typed and taken back.
_FLAT_SHARE = 0.05
_DELETE_SHARE = 0.03
_DELETE_AFTER_ERROR = 0.25

_SPACE_AFTER_WORD = 0.88  # The rest is for punctuation.
_SPACE_AFTER_PUNCTUATION = 0.8
_TAKES_SUGGESTION = 0.6  # How often a person takes the word that they want, when it is on offer.
_LONGEST_WORD = 40
_REMEMBERED = 1024


class Keyboard:
    """Items as keys, and after them items that offer whole words.

    Parameters
    ----------
    keys
        A character for each item. `SPACE` types a space, and `DELETE` deletes.
    frequencies
        Words in lower case, with their shares of running text. Without any, no key is expected more than
        another.
    n_suggestions
        How many items offer words.
    weights
        A factor on each item's probability. An item of weight 0 is never chosen.
    """

    def __init__(
        self,
        keys: str,
        frequencies: Mapping[str, float] | None = None,
        n_suggestions: int = 0,
        weights: Sequence[float] = (),
    ) -> None:
        self.keys = keys
        self._n_suggestions = n_suggestions
        self._weights = np.array(weights or np.ones(len(keys) + n_suggestions), dtype=float)
        self._weights /= self._weights.max()
        letters = "".join(sorted({_folded(key) for key in keys if _in_word(key)}))
        self.vocabulary = Vocabulary(letters, frequencies) if frequencies else None
        self._as_keys = {ord(_folded(key)): key for key in sorted(keys)}  # Lower case, where both are there.
        self._letter_of = np.array([letters.find(_folded(key)) for key in keys])
        self._letter_keys = (self._letter_of >= 0) / np.bincount(self._letter_of + 1)[self._letter_of + 1]
        self._spaces = _evenly([key in (SPACE, " ") for key in keys])
        self._deletes = _evenly([key == DELETE for key in keys])
        self._marks = _evenly([not _in_word(key) and key not in (SPACE, " ", DELETE) for key in keys])
        self._expected = lru_cache(_REMEMBERED)(self._compute_expected)

    def suggest(self, text: str) -> tuple[str, ...]:
        """Return a word to offer after `text` for each suggestion's item, or "" where there are too few."""
        count = self._n_suggestions
        words = self.vocabulary.completions(_word(context(text)), count) if self.vocabulary and count else ()
        return (*(word.translate(self._as_keys) for word in words), *[""] * (count - len(words)))

    def label(self, item: int, offered: Sequence[str]) -> str:
        """Return the key or the word of an item, counted from 0."""
        return self.keys[item] if item < len(self.keys) else offered[item - len(self.keys)]

    def press(self, text: str, item: int, offered: Sequence[str]) -> tuple[str, str]:
        """Return the part of `text` that an item leaves, and what it adds."""
        label = self.label(item, offered)
        if item >= len(self.keys):
            return (text[: len(text) - len(_word(context(text)))], f"{label} ") if label else (text, "")
        return (text[:-1], "") if label == DELETE else (text, " " if label == SPACE else label)

    def expected(self, meant: str, seen: str, offered: tuple[str, ...]) -> np.ndarray:
        """Return each item's probability, not to be changed.

        `meant` and `seen` are the `context` of what the person has meant so far, and of what they see.
        """
        return self._expected(meant, meant != seen, offered)

    def _compute_expected(self, meant: str, sees_error: bool, offered: tuple[str, ...]) -> np.ndarray:
        shares = np.array([True] * len(self.keys) + [bool(word) for word in offered], dtype=float)
        shares /= shares.sum()
        if self.vocabulary:
            start = _word(meant)
            words = [self.vocabulary.probability(_folded(word), start) if word else 0.0 for word in offered]
            taken = _TAKES_SUGGESTION * np.array(words)
            delete = _DELETE_AFTER_ERROR if sees_error else _DELETE_SHARE
            keys = (1 - taken.sum()) * self._next_keys(self.vocabulary, meant) + delete * self._deletes
            predicted = np.append(keys, taken)
            shares = _FLAT_SHARE * shares + (1 - _FLAT_SHARE) * predicted / (predicted.sum() or 1.0)
        weighted = shares * self._weights
        return weighted / weighted.sum() if weighted.any() else self._weights / self._weights.sum()

    def _next_keys(self, vocabulary: Vocabulary, meant: str) -> np.ndarray:
        following = vocabulary.following(_word(meant))
        ends = _SPACE_AFTER_WORD * self._spaces + (1 - _SPACE_AFTER_WORD) * self._marks
        shares = following[self._letter_of] * self._letter_keys + following[-1] * ends
        if meant and not _word(meant):
            shares = (1 - _SPACE_AFTER_PUNCTUATION) * shares + _SPACE_AFTER_PUNCTUATION * ends
        return shares / (shares.sum() or 1.0)


def context(text: str) -> str:
    """Return all of `text` that bears on the next key: the word under way, or else a punctuation mark."""
    start = len(text)
    while start > max(0, len(text) - _LONGEST_WORD) and _in_word(text[start - 1]):
        start -= 1
    return _folded(text[start:].lstrip("'") or text[-1:].strip())


def _word(context: str) -> str:
    return context if context != "'" and _in_word(context[:1] or " ") else ""


def _in_word(character: str) -> bool:
    return character == "'" or unicodedata.category(character)[0] in "LMN"


def _folded(text: str) -> str:
    """Return lower case as word lists have it, with one character for each."""
    return "".join(c.casefold() if len(c.casefold()) == 1 else c.lower()[0] for c in text)


def _evenly(chosen: Sequence[bool]) -> np.ndarray:
    return np.array(chosen) / max(1, sum(chosen))
