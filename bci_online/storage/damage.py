"""Reads the data folder's JSON. A damaged file is set aside, and the fields that are intact are kept."""

import json
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from bci_online.core.settings import Section
from bci_online.storage.files import storage_error

Stored = TypeVar("Stored", bound=Section)


def read_or_salvage(path: Path, blank: Stored) -> tuple[Stored, Path | None]:
    """Return a file's content, and where the file now lies if it was damaged. `blank` fills the holes."""
    kind, content = type(blank), b""
    with suppress(OSError, ValueError):
        content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")  # Notepad may add that.
        return kind.model_validate_json(content), None
    text = content.decode(errors="replace")
    with suppress(ValueError, RecursionError):
        text = json.dumps(json.loads(text), indent=1)
    salvaged = _salvage(text, blank.model_dump(mode="json"), kind.model_validate, 1)
    return kind.model_validate(salvaged), set_aside(path, "damaged")


def set_aside(path: Path, why: str) -> Path:
    """Give a file or folder a name under which nothing reads or replaces it. This needs no free space."""
    try:
        return path.rename(f"{path}.{why}-{datetime.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}")
    except OSError as error:
        raise storage_error(path, error) from None


def _salvage(text: str, kept: dict[str, Any], check: Callable[[Any], object], depth: int) -> dict[str, Any]:
    """Add each field of `text` that passes `check`. A field starts a line, indented by its depth."""
    _, *pieces = re.split(rf'\n {{{depth}}}"(\w+)": ', text)
    for key, piece in zip(pieces[::2], pieces[1::2], strict=True):

        def with_field(value: Any, key: str = key, others: dict[str, Any] = kept) -> dict[str, Any]:
            check(others | {key: value})
            return others | {key: value}

        try:
            kept = with_field(json.JSONDecoder().raw_decode(piece)[0])
        except (ValueError, RecursionError):
            if isinstance(kept.get(key), dict):
                kept = kept | {key: _salvage(piece, kept[key], with_field, depth + 1)}
    return kept
