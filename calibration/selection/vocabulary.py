"""Predicts how a word goes on, from a list of words with their frequencies."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Mapping
from copy import copy
from functools import lru_cache

import numpy as np

from calibration.selection.alphabet import Alphabet

_UNLISTED = (0.05, 0.5)  # Bounds on the share of words that the list lacks: names, numbers, rare words.
_SPELLING_WORDS = 10_000  # The commonest words show how unlisted ones are spelled.
_SMOOTHING = 5.0  # A shorter context counts as this many sightings of a longer one.
_DIGITS_PER_NUMBER = 3.0
_REMEMBERED = 4096
_LEAST_MASS = 1e-200  # So that no run of odd letters rounds to 0.
_AFTER_ALL = chr(0x10FFFF)  # Sorts after every letter.

Factors = Mapping[str, float]


class Vocabulary:
    """The probability of each next letter, and of the word's end, given how the word began.

    A word is either drawn from the list, or spelled letter by letter as the list's words tend to be. The
    letters so far tell which is likelier, so a name soon stops being held against the person. Where a method
    takes `factors`, they make some listed words less likely than they would be.

    Parameters
    ----------
    alphabet
        What can be typed. Words that then look alike add up, and those that cannot be typed are left out.
    frequencies
        Each word's share of running text.
    withheld
        Words among those that are expected, but are never `completions`.

    Attributes
    ----------
    spellings, shares
        Each listed word as the language spells it, and its probability.
    coverage
        The share of `frequencies` that can be typed.
    """

    def __init__(
        self, alphabet: Alphabet, frequencies: Mapping[str, float], withheld: Collection[str] = ()
    ) -> None:
        self.letters = letters = alphabet.letters
        typable: dict[str, float] = defaultdict(float)
        spelt: dict[str, str] = {}
        commonest = sorted(frequencies, key=frequencies.__getitem__, reverse=True)
        for word, spelling in zip(alphabet.written(commonest), commonest, strict=True):
            if word:
                typable[word] += frequencies[spelling]
                spelt.setdefault(word, spelling)
        self._words = sorted(typable)
        self.spellings = [spelt[word] for word in self._words]
        self._offerable = np.array([spelling not in withheld for spelling in self.spellings], bool)
        shares = np.array([typable[word] for word in self._words])
        self.coverage = float(shares.sum() / (sum(frequencies.values()) or 1.0))
        self._unlisted = float(np.clip(1 - shares.sum(), *_UNLISTED))
        self._end = len(letters)
        self._index = {letter: k for k, letter in enumerate(letters)}
        common = "  ".join(self._words[k] for k in np.argsort(-shares, kind="stable")[:_SPELLING_WORDS])
        self._sample = np.array([self._index.get(letter, self._end) for letter in f"  {common} "], np.int16)
        self._digits = np.array([letter.isdigit() for letter in letters] + [False])
        self._branches = lru_cache(_REMEMBERED)(self._compute_branches)
        self._spelling = lru_cache(_REMEMBERED)(self._compute_spelling)
        self._weigh(shares)

    def given(self, weights: np.ndarray) -> "Vocabulary":
        """Return the same words, with shares in proportion to `weights`."""
        other = copy(self)
        other._weigh(weights)
        return other

    def following(self, start: str, factors: Factors | None = None) -> np.ndarray:
        """Return the probability of each of `letters` after `start`, and last that of the word's end."""
        masses = self._masses(start, factors or {})
        return masses / masses.sum()

    def probabilities(self, words: Collection[str], start: str, factors: Factors | None = None) -> np.ndarray:
        """Return the probability that the word which began with `start` is each of these listed ones."""
        factors = factors or {}
        shares = [self._share(w) * factors.get(w, 1.0) if w.startswith(start) else 0.0 for w in words]
        return np.array(shares) / self._masses(start, factors).sum()

    def completions(self, start: str, count: int, factors: Factors | None = None) -> tuple[str, ...]:
        """Return the likeliest words that are longer than `start` and begin with it."""
        first, last = bisect_left(self._words, start + "\0"), bisect_left(self._words, start + _AFTER_ALL)
        costs, offerable = -self.shares[first:last], self._offerable[first:last]
        for word, factor in (factors or {}).items():
            if (place := self._place(word)) is not None and first <= place < last:
                costs[place - first] *= factor
        if not offerable[best := _least(costs, count)].all():  # Else ties fall as in earlier recordings.
            costs *= offerable
            best = _least(costs, count)
        return tuple(self._words[first + k] for k in sorted(best, key=lambda k: (costs[k], k)) if costs[k])

    def may_offer(self, word: str) -> bool:
        """Tell whether a word is listed, and not withheld."""
        return (place := self._place(word)) is not None and bool(self._offerable[place])

    def spelling(self, word: str) -> str:
        """Return a word as the language spells it, if it is listed."""
        return word if (place := self._place(word)) is None else self.spellings[place]

    def only(self, words: Collection[str]) -> np.ndarray:
        """Return `shares` with 0 for all other words."""
        return self.shares * np.array([word in words for word in self._words])

    def _weigh(self, weights: np.ndarray) -> None:
        self.shares = weights * (1 - self._unlisted) / (weights.sum() or 1.0)
        self._cumulative = np.append(0.0, np.cumsum(self.shares))

    def _place(self, word: str) -> int | None:
        place = bisect_left(self._words, word)
        return place if place < len(self._words) and self._words[place] == word else None

    def _share(self, word: str) -> float:
        return 0.0 if (place := self._place(word)) is None else float(self.shares[place])

    def _masses(self, start: str, factors: Factors) -> np.ndarray:
        """Return the share of all words that begin with `start` and go on in each way."""
        firsts, lasts, unlisted = self._branches(start)
        listed = self._cumulative[lasts] - self._cumulative[firsts]
        for word, factor in factors.items():
            if word.startswith(start):
                branch = self._index.get(word[len(start) : len(start) + 1], self._end)
                listed[branch] -= (1 - factor) * self._share(word)
        return np.maximum(listed, 0) + unlisted

    def _compute_branches(self, start: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return for each way to go on from `start`: its listed words' bounds, and the unlisted share."""
        words = self._words
        low, high = bisect_left(words, start), bisect_left(words, start + _AFTER_ALL)
        firsts = [bisect_left(words, start + letter, low, high) for letter in self.letters]
        lasts = [bisect_left(words, start + letter + _AFTER_ALL, low, high) for letter in self.letters]
        whole = low + (low < high and words[low] == start)
        so_far = self._unlisted
        if start:
            so_far = max(_LEAST_MASS, self._branches(start[:-1])[2][self._index.get(start[-1], self._end)])
        return np.array([*firsts, low]), np.array([*lasts, whole]), so_far * self._spelling(f"  {start}"[-2:])

    def _compute_spelling(self, context: str) -> np.ndarray:
        """Return how often each letter, or the end, follows `context` of up to two letters in the sample."""
        if not context:
            counts = np.bincount(self._sample, minlength=self._end + 1) + 1.0
            return counts / counts.sum()
        if context[-1].isdigit() and self._digits.any():
            shares = (
                0.1 * self._spelling("") + (1 - 1 / _DIGITS_PER_NUMBER) * self._digits / self._digits.sum()
            )
            shares[self._end] += 1 / _DIGITS_PER_NUMBER
            return shares / shares.sum()
        sample, length = self._sample, len(context)
        found = np.ones(len(sample) - length, bool)
        for k, letter in enumerate(context):
            found &= sample[k : k - length] == self._index.get(letter, self._end)
        counts = np.bincount(sample[length:][found], minlength=self._end + 1).astype(float)
        if context[-1] == " ":
            counts[self._end] = 0  # That is only the gap between the sample's words.
        return (counts + _SMOOTHING * self._spelling(context[1:])) / (counts.sum() + _SMOOTHING)


def _least(costs: np.ndarray, count: int) -> np.ndarray:
    return np.argpartition(costs, count)[:count] if count < len(costs) else np.arange(len(costs))
