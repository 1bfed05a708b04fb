"""The events that clients send, and the tickets that follow them to their results."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from bci_online.core.results import FIELDS
from bci_online.core.settings import Section, Text


class Event(Section):
    """A marker sent by REST or the WebSocket."""

    marker: Text
    time: float | None = Field(None, gt=-1e18, lt=1e18, description="Onset on the LSL clock. Default: now.")
    id: Text | None = Field(None, description="Your name for the event. A repeat is scored once.")


@dataclass(slots=True)
class Ticket:
    """Follows an event from a client to its result. `result` is JSON; `scored` is false if none will come."""

    marker: str
    time: float
    id: str | None
    scored: bool = True
    result: str | None = None

    def without_result(self, status: str) -> dict[str, Any]:
        """Return the fields of a result, for an event that has none."""
        return dict.fromkeys(FIELDS) | {
            "time": self.time,
            "marker": self.marker,
            "status": status,
            "id": self.id,
        }
