"""Word lists: those of `wordfreq`, and the person's own."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.settings import MAX_WORDS, SelectionSettings
from calibration.selection.keyboard import Keyboard

_COMMONEST = 60_000
_OWN_WORD = 0.002  # Each mention of an own word makes it as frequent as "people" is in English,
_OWN_WORDS = 0.3  # until they take this share of all words.
_LEAST_COVERAGE = 0.02
_LONGEST_WORD = 100
_DIGIT = re.compile(r"\d")


def languages() -> list[str]:
    """Return the codes of the languages that have a word list."""
    import wordfreq

    return sorted(wordfreq.available_languages())


def read_words(path: Path) -> tuple[str, ...]:
    """Return the words of a text file: a list of names, say, or letters that the person has written."""
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise RefusalError(f"Cannot read the words in {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise RefusalError(
            f"{path} is not text in UTF-8. Save it as plain text with that encoding."
        ) from None
    words = tuple(word for word in _split(text) if len(word) <= _LONGEST_WORD)
    if not 0 < len(words) <= MAX_WORDS:
        raise RefusalError(f"{path} has {len(words)} words. Give a text file with 1 to {MAX_WORDS}.")
    return words


def make_keyboard(settings: SelectionSettings) -> Keyboard | None:
    """Return the keyboard that the settings ask for, if any. The first call for a language takes a moment."""
    if settings.keys is None:
        return None
    return _keyboard(settings.keys, settings.language, settings.words, settings.suggestions, settings.prior)


@lru_cache(4)
def _keyboard(
    keys: str, language: str | None, words: tuple[str, ...], suggestions: int, weights: tuple[float, ...]
) -> Keyboard:
    frequencies = Counter(_frequencies(language) if language else {})
    own = Counter(_split(" ".join(words).casefold()))
    share = min(_OWN_WORD, _OWN_WORDS / max(1, own.total()))
    frequencies.update({word: count * share for word, count in own.items()})  # type: ignore[misc]
    keyboard = Keyboard(keys, frequencies, suggestions, weights)
    if (language or words) and (not keyboard.vocabulary or keyboard.vocabulary.coverage < _LEAST_COVERAGE):
        source = f"the language {language!r}" if language else "the words given"
        raise RefusalError(f"The keys can type almost no word of {source}. Give keys with its letters.")
    return keyboard


def _frequencies(language: str) -> dict[str, float]:
    """Return the commonest words of a language. Its list has patterns in place of numbers: those go."""
    import wordfreq

    code = re.split("[-_]", language.lower())[0]
    if code not in languages():
        raise RefusalError(
            f"There is no word list for the language {language[:40]!r}. Choose one of "
            f"{', '.join(languages())}, or give the person's own words instead."
        )
    found: dict[str, float] = {}
    for centibels, words in enumerate(wordfreq.read_cBpack(wordfreq.available_languages()[code])):
        found |= {word: 10 ** (-centibels / 100) for word in words if not _DIGIT.search(word)}
        if len(found) >= _COMMONEST:
            break
    return found


def _split(text: str) -> list[str]:
    text = unicodedata.normalize("NFC", text).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    breaks = {ord(c): " " for c in set(text) if c != "'" and unicodedata.category(c)[0] not in "LMN"}
    return [word for part in text.translate(breaks).split() if (word := part.strip("'"))]
