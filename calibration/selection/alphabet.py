"""How words are written with the letters that a keyboard has."""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Sequence

APOSTROPHE = "'"
LONGEST_WORD = 100

# What stands in for a letter that has no key, best first. Any other letter loses its accents.
_STAND_INS = {
    "ß": ["ss"], "ς": ["σ"], "ı": ["i"], "i": ["ı"], "ł": ["l"], "ø": ["ö", "o"], "æ": ["ä", "ae"],
    "œ": ["oe"], "đ": ["d"], "ð": ["d"], "þ": ["th"], "ș": ["ş"], "ş": ["ș"], "ț": ["ţ"], "ţ": ["ț"],
    "ی": ["ي"], "ک": ["ك"], APOSTROPHE: [""], "\N{ZERO WIDTH NON-JOINER}": [""],
}  # fmt: skip


class Alphabet:
    """The letters and digits among some keys. Words are compared in lower case, and shown as the keys are.

    Parameters
    ----------
    keys
        The characters that can be typed.
    dotless
        Whether I is the capital of a dotless i, as in Turkish.
    elisions
        Words that end in an apostrophe, after which the next word begins without a space.
    """

    def __init__(self, keys: str, dotless: bool = False, elisions: Sequence[str] = ()) -> None:
        self._cases = {ord("İ"): "i", ord("\N{RIGHT SINGLE QUOTATION MARK}"): APOSTROPHE}
        self._cases |= {ord("I"): "ı"} if dotless else {}
        self._elisions = tuple(elisions)
        spelling = sorted(key for key in keys if self.in_word(key))
        self._small = {ord(self.lower(key)): key for key in spelling}  # Lower case, where both are there.
        self._capital = {ord(self.lower(key)): key for key in spelling if key.isupper()}
        self.letters = "".join(sorted(map(chr, self._small)))

    def lower(self, text: str) -> str:
        """Return `text` in lower case, with one character for each."""
        return "".join(map(str.lower, text.translate(self._cases)))  # One by one, so that a sigma stays.

    def in_word(self, character: str) -> bool:
        """Tell whether a character can be a part of a word."""
        return self.lower(character) == APOSTROPHE or unicodedata.category(character)[0] in "LMN"

    def word_start(self, text: str) -> int:
        """Return the place in `text` at which the word under way began. That may be its end."""
        start = len(text)
        while start > max(0, len(text) - LONGEST_WORD) and self.in_word(text[start - 1]):
            start -= 1
        word = self.lower(text[start:]).lstrip(APOSTROPHE)
        elided = next((len(each) for each in self._elisions if word.startswith(each)), 0)
        return len(text) - len(word) + elided

    def is_elided(self, text: str) -> bool:
        """Tell whether the next word follows `text` without a space."""
        return self.lower(text[-LONGEST_WORD:]).endswith(self._elisions)

    def as_keys(self, word: str, spelling: str) -> str:
        """Return a word of `letters` as the keys show it, with the first capital of its `spelling`."""
        first = word[:1].translate(self._capital) if spelling[:1].isupper() else word[:1]
        return (first + word[1:]).translate(self._small)

    def written(self, words: Sequence[str]) -> list[str]:
        """Return each word in `letters`, or "" if it cannot be typed."""
        text = "\n".join(words).translate(self._cases).lower()
        missing = set(text) - set(self.letters) - {"\n"}
        text = text.translate({ord(letter): self._stand_in(letter) for letter in missing})
        fits = re.compile(f"[{re.escape(self.letters or ' ')}]{{1,{LONGEST_WORD}}}").fullmatch
        return [word if fits(word) else "" for word in text.split("\n")][: len(words)]

    def _stand_in(self, letter: str) -> str:
        parts = unicodedata.normalize("NFD", letter)
        marks = [unicodedata.normalize("NFC", parts[:n]) for n in range(len(parts) - 1, 0, -1)]
        plainer = marks if all(map(unicodedata.combining, parts[1:])) else []
        choices = [*_STAND_INS.get(letter, ()), *plainer, *_STAND_INS.get(parts[0], ())]
        return next((each for each in choices if set(each) <= set(self.letters)), letter)
