"""Decodes text files as people save them."""

import codecs
from pathlib import Path

from bci_online.errors import RefusalError


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends: UTF-8, or UTF-16 where its byte-order mark says so."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise RefusalError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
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
