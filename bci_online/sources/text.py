"""Decodes text files as people save them."""

import codecs
from pathlib import Path

from bci_online.core.errors import RefusalError


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends: UTF-8, or UTF-16 where its first bytes say so."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise RefusalError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise RefusalError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def marker_text(value: object) -> str:
    """Return a marker as text: bytes that are not UTF-8 are Latin-1, and 2.0 is ``2``."""
    if not isinstance(value, bytes):
        return str(value).removesuffix(".0")
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:4:2] == b"\0\0" else "utf-8-sig"
