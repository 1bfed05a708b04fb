"""Finds the words in what a person has written."""

import codecs
import re
import unicodedata
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.settings import MAX_WORDS
from calibration.selection.alphabet import LONGEST_WORD

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # It begins as UTF-16 does.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")  # As in UTF-16 without its mark.
_FORMATTED = re.compile(r"\s*(\{\\rtf|%PDF-|<\?xml|<!doctype|<html)", re.IGNORECASE)


def read_words(path: Path) -> tuple[str, ...]:
    """Return the words of a text file: a list of names, say, or letters that the person has written."""
    try:
        content = path.read_bytes()
        text = content.decode(next((name for mark, name in _MARKED if content.startswith(mark)), "utf-8-sig"))
    except OSError as error:
        raise RefusalError(f"Cannot read the words in {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        text = "\0"
    if _CONTROL.search(text):
        raise RefusalError(f"{path} is not text in UTF-8. Save it as plain text with that encoding.")
    if _FORMATTED.match(text):
        raise RefusalError(f"{path} is a formatted document, such as RTF. Save it as plain text in UTF-8.")
    words = tuple(split_words(text))
    if not 0 < len(words) <= MAX_WORDS:
        raise RefusalError(f"{path} has {len(words)} words. Give a text file with 1 to {MAX_WORDS}.")
    return words


def split_words(text: str) -> list[str]:
    """Return the words of a text. Soft hyphens and other unseen marks do not part a word."""
    changes: dict[int, str] = {}
    for character in set(text):
        kind = unicodedata.category(character)
        if character in "'\N{RIGHT SINGLE QUOTATION MARK}":
            changes[ord(character)] = "'"
        elif kind == "Cf" and character != "\N{ZERO WIDTH SPACE}":
            changes[ord(character)] = ""
        elif kind[0] not in "LMN":
            changes[ord(character)] = " "
        elif unicodedata.name(character, "").startswith("LATIN SMALL LIGATURE"):
            changes[ord(character)] = unicodedata.normalize("NFKC", character)
    parts = unicodedata.normalize("NFC", text.translate(changes)).split()
    return [word for part in parts if 0 < len(word := part.strip("'")) <= LONGEST_WORD]
