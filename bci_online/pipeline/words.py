"""Makes the keyboard that selection settings ask for, from a language's words and the person's own."""

from collections import Counter
from functools import lru_cache
from weakref import WeakValueDictionary

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.core.settings import SelectionSettings
from bci_online.pipeline.language.files import read_words, split_words
from bci_online.pipeline.language.lists import Language, languages
from bci_online.pipeline.language.sentences import CausalModel
from calibration.selection.alphabet import Alphabet
from calibration.selection.keyboard import Keyboard
from calibration.selection.vocabulary import Vocabulary

__all__ = ["check_keys", "languages", "make_keyboard", "read_words"]

_OWN_WORD = 0.002  # Each mention of an own word makes it as frequent as "people" is in English,
_OWN_WORDS = 0.3  # until they take this share of all words.
_COMMON = 1e-4  # An own word that the language has this often is no name, whatever its capitals.
_LEAST_COVERAGE = 0.02
_FAIR_COVERAGE = 0.15  # Latin keys can type less than this of a language in other letters, by its loanwords.

# Each lasts, with its process, for as long as somebody types on it.
_readers: WeakValueDictionary[tuple[Keyboard, str], Keyboard] = WeakValueDictionary()


def make_keyboard(settings: SelectionSettings) -> Keyboard | None:
    """Return the keyboard that the settings ask for, if any. The first call for a language takes a moment.

    A language model is loaded only when it is first needed. One that has failed gets another try.
    """
    if settings.keys is None:
        return None
    keyboard = _keyboard(
        settings.keys,
        settings.language,
        settings.words,
        settings.suggestions,
        settings.prior,
        settings.actions,
    )
    if not ((name := settings.language_model) and (vocabulary := keyboard.vocabulary)):
        return keyboard
    reader = _readers.get((keyboard, name))
    if not (reader and isinstance(reader.sentences, CausalModel) and not reader.sentences.has_failed):
        own = vocabulary.only(set(keyboard.alphabet.written(split_words(" ".join(settings.words)))))
        model = CausalModel(name, Language.named(settings.language, settings.keys), vocabulary, own)
        reader = _readers[keyboard, name] = keyboard.reading(model)
    return reader


def check_keys(settings: SelectionSettings, text: str = "") -> list[str]:
    """Refuse keys that do not suit the language or `text`. Return the own words that they cannot type."""
    if (keyboard := make_keyboard(settings)) is None:
        raise RefusalError("There are no keys to check. Give a character for each item.")
    alphabet, vocabulary = keyboard.alphabet, keyboard.vocabulary
    if settings.language and vocabulary and vocabulary.coverage < _FAIR_COVERAGE:
        raise RefusalError(
            f"The keys can type few words of the language {settings.language!r}. Give keys with its letters, "
            "or choose another language or none."
        )
    typed = alphabet.lower("".join(map(keyboard.character, range(len(keyboard.keys)))))
    if lacking := [repr(each) for each in dict.fromkeys(text) if alphabet.lower(each) not in typed]:
        raise RefusalError(
            f"The text to copy has {listed(lacking)}, which no key types. Add keys, or change the text."
        )
    own = list(dict.fromkeys(split_words(" ".join(settings.words))))
    return [word for word, written in zip(own, alphabet.written(own), strict=True) if not written]


@lru_cache(4)
def _keyboard(
    keys: str,
    name: str | None,
    words: tuple[str, ...],
    suggestions: int,
    weights: tuple[float, ...],
    actions: tuple[str, ...],
) -> Keyboard:
    language = Language.named(name, keys)
    alphabet = language.alphabet()
    vocabulary = _vocabulary(language, alphabet, words) if name or words else None
    if vocabulary and vocabulary.coverage < _LEAST_COVERAGE:
        source = f"the language {name!r}" if name else "the words given"
        raise RefusalError(f"The keys can type almost no word of {source}. Give keys with its letters.")
    return Keyboard(keys, alphabet, vocabulary, suggestions, weights, actions)


def _vocabulary(language: Language, alphabet: Alphabet, words: tuple[str, ...]) -> Vocabulary:
    frequencies = language.frequencies()
    own = Counter(word[alphabet.word_start(word) :] for word in split_words(" ".join(words)))
    withheld, wanted = list(language.obscenities(frequencies)), set(alphabet.written(list(own)))
    share = min(_OWN_WORD, _OWN_WORDS / max(1, own.total()))
    for word, count in own.items():
        small = word.lower()
        spelling = small if small in own or frequencies.get(small, 0.0) >= _COMMON else word
        frequencies[spelling] = frequencies.get(spelling, 0.0) + count * share
    typed = alphabet.written(withheld)
    return Vocabulary(
        alphabet, frequencies, {w for w, t in zip(withheld, typed, strict=True) if t not in wanted}
    )
