"""Shows the fields of a session's latest events, and proposes rules for them."""

from typing import Any

from pydantic import BaseModel, Field

from bci_online.core.events.interpreter import interpret
from bci_online.core.events.proposal import propose
from bci_online.core.events.rules import is_from_page
from bci_online.core.events.survey import survey
from bci_online.live.scoring.loop import ScoringLoop

_MOST_FIELDS, _MOST_VALUES, _LONGEST_VALUE = 50, 12, 200


class FieldCounts(BaseModel):
    """One field of the latest events."""

    name: str
    values: list[tuple[str, int]] = Field(description="The commonest values, each with its count.")
    distinct: int = Field(description="How many different values there are.")


class ProposedRules(BaseModel):
    """The likeliest rules, from the events alone. They are never applied unasked."""

    markers: dict[str, Any] = Field(description="What to PATCH under `markers` to apply them.")
    flags: str = Field(description="The same for a command line.")
    targets: int
    nontargets: int


class EventFields(BaseModel):
    """The latest 1,000 events, without those of the stimulus page."""

    events: int
    targets: int = Field(description="How many are targets by the present rules.")
    nontargets: int
    fields: list[FieldCounts]
    proposal: ProposedRules | None = Field(description="Null if the present rules seem right, or none does.")


def event_fields(loop: ScoringLoop) -> EventFields:
    """Return what the set-up of markers shows."""
    now = loop.snapshot()
    readings = [reading for reading in now.events if not is_from_page(reading.marker)]
    markers = [reading.marker for reading in readings]
    if len(now.fresh_events) < len(now.events):  # Some were read by earlier rules.
        readings = interpret(markers, now.rules)
    labels = [reading.stimulus.label for reading in readings if reading.stimulus]
    fields = [
        FieldCounts(
            name=tally.name,
            values=[(value[:_LONGEST_VALUE], count) for value, count in tally.values[:_MOST_VALUES]],
            distinct=len(tally.values),
        )
        for tally in survey(markers)[:_MOST_FIELDS]
    ]
    proposal = None
    if found := propose(readings):
        proposal = ProposedRules(
            markers={"target": [], "nontarget": []} | found.settings,
            flags=found.flags,
            targets=found.targets,
            nontargets=found.nontargets,
        )
    return EventFields(
        events=len(markers),
        targets=labels.count(1),
        nontargets=labels.count(0),
        fields=fields,
        proposal=proposal,
    )
