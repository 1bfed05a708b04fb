"""Says in plain words why settings or a request were not accepted."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from bci_online.core import settings


def explain(errors: Sequence[Any]) -> str:
    """Say in one line what pydantic found wrong."""
    return " ".join(_explain(error) for error in errors[:3])


def _explain(error: Mapping[str, Any]) -> str:
    place = ".".join(str(part) for part in error["loc"])
    if error["type"] != "extra_forbidden":
        return f"{place or 'settings'}: {error['msg'].removeprefix('Value error, ')}."
    sections = (value for value in vars(settings).values() if isinstance(value, type))
    known = {key for section in sections for key in getattr(section, "model_fields", ())}
    key = str(error["loc"][-1])
    close = get_close_matches(key, known - {key}, n=1) if key not in known else []
    return f"Unknown key {place!r}. " + (f"Did you mean {close[0]!r}?" if close else "Remove or move it.")
