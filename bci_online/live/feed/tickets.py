"""The events that clients send, and the tickets that follow them to their results."""

from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, JsonValue, model_validator

from bci_online.core import limits
from bci_online.core.events.interpreter import REQUESTS
from bci_online.core.fields import fields_of
from bci_online.core.markers import Marker
from bci_online.core.results import FIELDS
from bci_online.core.settings import Section, Text


class Event(Section):
    """A marker sent by REST or the WebSocket."""

    marker: Text
    time: float | None = Field(None, gt=-1e18, lt=1e18, description="Onset on the LSL clock. Default: now.")
    id: Text | None = Field(None, description="Your name for the event. A repeat is scored once.")
    fields: dict[Text, JsonValue] = Field({}, max_length=200, description="Named values, for rules to match.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fields and sum(map(len, self.at(0.0).fields.values())) > limits.MAX_EVENT_LENGTH:
            raise ValueError(f"the fields are longer than {limits.MAX_EVENT_LENGTH} characters; send less")
        return self

    def at(self, time: float) -> Marker:
        """Return it as a marker with this time."""
        fields = fields_of(list(self.fields), self.fields.values())
        return Marker(time, self.marker, id=self.id, fields=fields, source=REQUESTS)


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
