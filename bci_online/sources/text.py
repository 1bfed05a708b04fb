"""Decodes text files as people save them."""

import codecs
from pathlib import Path

from bci_online.core.errors import RefusalError

_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)}


def read_text(path: Path, notes: list[str] | None = None) -> str:
    """Return a file's text with plain line ends: UTF-8, or UTF-16 where its first bytes say so.

    Any other text is refused, unless there are `notes` in which to say that it was read as Windows-1252.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise RefusalError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if notes is None or b"\0" in content:
            raise RefusalError(
                f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8."
            ) from None
        notes.append(
            f"{path.name} is not UTF-8 from line {line} on, and was read as Windows-1252. "
            "If names or markers look wrong, save it as UTF-8."
        )
        text = decode(content.removeprefix(codecs.BOM_UTF8))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes) -> str:
    """Decode UTF-8. A byte that is no part of it is read as Windows-1252, which has Latin-1's letters."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def marker_text(value: object) -> str:
    """Return a marker as text, with 2.0 as ``2``."""
    return decode(value) if isinstance(value, bytes) else str(value).removesuffix(".0")


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:4:2] == b"\0\0" else "utf-8-sig"
