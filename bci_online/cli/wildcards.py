"""Expands wildcards in the names of recordings, since neither cmd nor PowerShell does."""

import glob
from pathlib import Path

from bci_online.core.errors import RefusalError


def expand_all(paths: list[Path]) -> list[Path]:
    """Return the files that the paths mean, in order. A name that a file really has is no pattern."""
    return [match for path in paths for match in _matches(path)]


def expand_one(path: Path) -> Path:
    """Return the one file that a path means, or refuse."""
    first, *others = _matches(path)
    if others:
        raise RefusalError(f"{path} matches {len(others) + 1} files, and this command takes one. Name one.")
    return first


def _matches(path: Path) -> list[Path]:
    if not set("*?") & set(str(path)) or path.exists():
        return [path]
    pattern = str(path.expanduser()).replace("[", "[[]")  # Brackets are common in the names of folders.
    if found := sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207 - Path.glob takes no absolute pattern
        return [Path(name) for name in found]
    raise RefusalError(f"No file matches {path}. Check the folder and the pattern.")
