"""What the client returns and raises."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any


class ClientError(Exception):
    """A failure. Its text names the cause and the remedy; `code` is a stable name, such as ``not_found``."""

    def __init__(self, message: str, code: str = "invalid") -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Result:
    """The result of one stimulus. `time` is on the service's clock, and `id` is what `send` returned."""

    seq: int
    time: float
    marker: str
    status: str
    score: float | None
    probability: float | None
    model: str | None
    warning: str | None
    id: str | None
    amplitude: float | None = None
    detected: bool | None = None


@dataclass(frozen=True)
class Selection:
    """One choice. Items count from 1; unless `decided`, the item is only the best guess.

    The fields from `key` on are None unless the session's selection has `keys`.
    """

    selection: int
    item: int
    confidence: float
    flashes: int
    decided: bool
    time: float
    truth: int | None
    key: str | None = None
    text: str | None = None
    mended: list[int] | None = None
    suggestions: list[str] | None = None


@dataclass(frozen=True)
class Flash:
    """Items to show together, counted from 1, and the marker to send when they show."""

    items: list[int]
    marker: str


def build(kind: Any, values: dict[str, Any]) -> Any:
    """Fill a dataclass, passing over the fields that a newer service has added."""
    return kind(*(values.get(field.name) for field in fields(kind)))


def closed_error() -> ClientError:
    """Return the error for a use of a closed client."""
    return ClientError("The client is closed. Make a new one.", "closed")
