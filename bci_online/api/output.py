"""Writes results where the user asked, and never over an input."""

import sys
from collections.abc import Iterable
from pathlib import Path

from bci_online.core.errors import RefusalError


def check_output(path: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a file that cannot be written or that would replace an input."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise RefusalError(f"Cannot write {path}. Give a file name in a folder that exists.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise RefusalError(f"{path} is also an input, and would be overwritten. Give another file name.")


def write_output(text: str, path: Path | None) -> None:
    """Write to a file in UTF-8, or to standard output if there is none."""
    if path is None:
        sys.stdout.write(text)
        return
    try:
        path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
    except OSError as error:
        raise RefusalError(
            f"Cannot write {path}: {error.strerror}. Close it or choose another file."
        ) from None
