"""Predicts how a word goes on, from a list of words with their frequencies."""

import re
import unicodedata
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

_UNLISTED = (0.05, 0.5)  # Bounds on the share of words that the list lacks: names, numbers, rare words.
_SPELLING_WORDS = 10_000  # The commonest words show how unlisted ones are spelled.
_SMOOTHING = 5.0  # A shorter context counts as this many sightings of a longer one.
_DIGITS_PER_NUMBER = 3.0
_REMEMBERED = 4096
_AFTER_ALL = chr(0x10FFFF)  # Sorts after every letter.


class Vocabulary:
    """The probability of each next letter, and of the word's end, given how the word began.

    A word is either drawn from the list, or spelled letter by letter as the list's words tend to be. The
    letters so far tell which is likelier, so a name soon stops being held against the person.

    Parameters
    ----------
    letters
        The distinct letters and digits that can be typed, in lower case.
    frequencies
        Each word's share of running text. A letter that cannot be typed loses its accent, and a word that
        still cannot be typed is left out.

    Attributes
    ----------
    coverage
        The share of `frequencies` that can be typed.
    """

    def __init__(self, letters: str, frequencies: Mapping[str, float]) -> None:
        self.letters = letters
        typable = _typable(frequencies, letters)
        self._words = sorted(typable)
        shares = np.array([typable[word] for word in self._words])
        self.coverage = float(shares.sum() / (sum(frequencies.values()) or 1.0))
        self._unlisted = float(np.clip(1 - shares.sum(), *_UNLISTED))
        self._shares = shares * (1 - self._unlisted) / (shares.sum() or 1.0)
        self._cumulative = np.append(0.0, np.cumsum(self._shares))
        self._end = len(letters)
        self._index = {letter: k for k, letter in enumerate(letters)}
        common = "  ".join(self._words[k] for k in np.argsort(-shares, kind="stable")[:_SPELLING_WORDS])
        self._sample = np.array([self._index.get(letter, self._end) for letter in f"  {common} "], np.int16)
        self._digits = np.array([letter.isdigit() for letter in letters] + [False])
        self._masses = lru_cache(_REMEMBERED)(self._compute_masses)
        self._spelling = lru_cache(_REMEMBERED)(self._compute_spelling)
        self.completions = lru_cache(_REMEMBERED)(self._completions)

    def following(self, start: str) -> np.ndarray:
        """Return the probability of each of `letters` after `start`, and last that of the word's end."""
        masses = sum(self._masses(start))
        return np.asarray(masses / np.sum(masses))

    def probability(self, word: str, start: str) -> float:
        """Return the probability that the word which began with `start` is this listed one."""
        if not word.startswith(start):
            return 0.0
        return float(self._masses(word)[0][self._end] / np.sum(self._masses(start)))

    def _completions(self, start: str, count: int) -> tuple[str, ...]:
        """Return the likeliest words that are longer than `start` and begin with it."""
        first, last = bisect_left(self._words, start + "\0"), bisect_left(self._words, start + _AFTER_ALL)
        costs = -self._shares[first:last]
        best = np.argpartition(costs, count)[:count] if count < len(costs) else np.arange(len(costs))
        return tuple(self._words[first + k] for k in sorted(best, key=lambda k: (costs[k], k)))

    def _compute_masses(self, start: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the share of all words that begin with `start` and go on in each way: listed, unlisted."""
        words = self._words
        low, high = bisect_left(words, start), bisect_left(words, start + _AFTER_ALL)
        firsts = [bisect_left(words, start + letter, low, high) for letter in self.letters]
        lasts = [bisect_left(words, start + letter + _AFTER_ALL, low, high) for letter in self.letters]
        whole = low + (low < high and words[low] == start)
        listed = self._cumulative[[*lasts, whole]] - self._cumulative[[*firsts, low]]
        so_far = self._unlisted
        if start:
            so_far = self._masses(start[:-1])[1][self._index.get(start[-1], self._end)]
        return listed, so_far * self._spelling(f"  {start}"[-2:])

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


def _typable(frequencies: Mapping[str, float], letters: str) -> dict[str, float]:
    """Return the words as they would be typed with `letters`. Those that then look alike add up."""
    text = "\n".join(frequencies).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    for missing in set(text) - set(letters) - {"\n"}:
        plain = "" if missing == "'" else unicodedata.normalize("NFD", missing)[0]
        if plain in letters:
            text = text.replace(missing, plain)
    fits = re.compile(f"[{re.escape(letters)}]+").fullmatch if letters else lambda _: None
    typable: dict[str, float] = defaultdict(float)
    for word, share in zip(text.split("\n"), frequencies.values(), strict=False):
        if fits(word):
            typable[word] += share
    return typable
