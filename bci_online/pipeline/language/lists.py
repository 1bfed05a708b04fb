"""The word lists of `wordfreq`, with the spelling that it has folded away put back."""

# ruff: noqa: RUF001

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from bci_online.core.errors import RefusalError
from calibration.selection.alphabet import Alphabet

_COMMONEST = 60_000
_DIGIT = re.compile(r"\d")
_OTHER_CODES = {"no": "nb", "hr": "sh", "sr": "sh", "bs": "sh", "tl": "fil"}

# The lists split these from the next word, and drop their apostrophe.
_ELIDED = {"fr": "c d j l m n qu s t", "it": "c d l", "ca": "d l m n s t"}

# German has a sharp s after a diphthong or a long vowel, and only the stem tells whether a vowel is long.
# Each of these patterns ends at the ss that is one.
_SHARP_STEMS = """
    (?<![kp]r)(?<!bew)(?<!hinw)(?<!sw)(?<!^z)(?<=.)eiss(?!ch) (?<!d)iess(?!ch) (?:pr|sch)euss äuss
    ^auss(?=e[nr](?!d(?:e[nt]?|ung.*)$)) (?:dr|str)auss strass(?=e|b) gr[oöuü]ss f[uü]ss(?!el) süss
    sp[aä]ss(?!ky) mäss bl[oö]ss st[oö]ss ge[fs]äss büss(?=[et]) buss(?=g) (?:ein|geld)buss ^soss(?=en?$)
    ^müss(?=ig) ^kl[oö]ss ^russ$ ^(?:be)?s[aä]ss(?=(?:en?|t)?$) ^(?:verg|fr)?ass(?=(?:en)?$)
    (?:aus|an|mut|über|straf|mittel|mindest|höchst)mass (?:augen|glied|[dgnßht]er|isser)mass(?!el)
    mass(?=$|nahm|st[aä]b|geb|gab|los|einheit|geschn|voll|band)
"""
_SHARP_S = re.compile("|".join(_SHARP_STEMS.split()))
_FINAL_SIGMA = re.compile(r"(?<=\w)σ$")
_CYRILLIC = {"lj": "љ", "nj": "њ", "dž": "џ"}
_CYRILLIC |= dict(zip("abcčćdđefghijklmnoprsštuvzž", "абцчћдђефгхијклмнопрсштувзж", strict=True))
_LATIN = re.compile("|".join(_CYRILLIC))


def languages() -> list[str]:
    """Return the codes of the languages that have a word list."""
    import wordfreq

    return sorted(wordfreq.available_languages())


@dataclass(frozen=True)
class Language:
    """A language as it is typed on some keys. `code` is that of its list, or "" for none."""

    code: str
    keys: str
    swiss: bool = False

    @classmethod
    def named(cls, name: str | None, keys: str) -> "Language":
        """Return the language for a code such as ``de-CH``, or refuse."""
        code, *variants = re.split("[-_]", (name or "").lower())
        code = _OTHER_CODES.get(code, code)
        if name and code not in languages():
            raise RefusalError(
                f"There is no word list for the language {name[:40]!r}. Choose one of "
                f"{', '.join(languages())}, or give the person's own words instead."
            )
        return cls(code, keys, swiss=bool({"ch", "li"} & set(variants)))

    def alphabet(self) -> Alphabet:
        """Return the letters among the keys."""
        dotless = "İ" in self.keys or "ı" in self.keys  # With one key for both, I is the usual capital.
        return Alphabet(self.keys, dotless, [f"{word}'" for word in self._elided])

    def frequencies(self) -> dict[str, float]:
        """Return the commonest words. The list has patterns in place of numbers: those go."""
        import wordfreq

        found: dict[str, float] = {}
        bands = wordfreq.read_cBpack(wordfreq.available_languages()[self.code]) if self.code else []
        for centibels, words in enumerate(bands):
            found |= {
                self._spelt(word): 10 ** (-centibels / 100) for word in words if not _DIGIT.search(word)
            }
            if len(found) >= _COMMONEST:
                break
        return found

    def obscenities(self, words: Iterable[str]) -> set[str]:
        """Return those of `words` that are not to be offered."""
        patterns = f"{_obscenities()['any']} {_obscenities().get(self.code, '')}"
        if self._is_cyrillic:
            patterns += " " + _in_cyrillic(_obscenities()[self.code])
        either = "|".join(patterns.replace("*", ".*").split())
        is_obscene = re.compile(f"(?:.*')?(?:{either})(?:'.*)?").fullmatch
        return {word for word in words if is_obscene(word.lower())}

    @property
    def _elided(self) -> list[str]:
        return _ELIDED.get(self.code, "").split() if {"'", "’"} & set(self.keys) else []

    @property
    def _is_cyrillic(self) -> bool:
        return self.code == "sh" and "а" in self.keys.lower()

    def _spelt(self, word: str) -> str:
        word = unicodedata.normalize("NFC", word)
        match self.code:
            case "de" if "ss" in word and not self.swiss:
                return _SHARP_S.sub(lambda found: found[0][:-2] + "ß", word)
            case "el":
                return _FINAL_SIGMA.sub("ς", word)
            case "en" if word == "i" or word.startswith("i'"):
                return "I" + word[1:]
            case "sh" if self._is_cyrillic:
                return _in_cyrillic(word)
        return f"{word}'" if len(word) < 3 and word in self._elided else word


def _in_cyrillic(text: str) -> str:
    return _LATIN.sub(lambda found: _CYRILLIC[found[0]], text)


@cache
def _obscenities() -> dict[str, str]:
    return tomllib.loads((files(__package__) / "obscenities.toml").read_text("utf-8"))
