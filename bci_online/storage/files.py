"""Writes files so that a crash leaves either the old content or the new."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from bci_online.core.errors import StorageError


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` with `content`, and return only when the disk has it."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise storage_error(path, error) from None
    _sync_folder(path.parent)


def delete_file(path: Path) -> None:
    """Delete a file, if it is there, or refuse."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(
            f"Cannot delete {path}: {error.strerror}. Close any program that has it open, and try again."
        ) from None


def storage_error(path: Path, error: OSError) -> StorageError:
    """Return the refusal for a write that failed."""
    return StorageError(
        f"Cannot write {path}: {error.strerror}. Free some space, or check the folder's rights."
    )


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and does not need to.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
