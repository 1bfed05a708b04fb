"""Routes for what a speller should flash next, and for a person who rests, stops or calls."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from bci_online.core.settings import Section
from bci_online.engine.presence import State
from bci_online.live.person.person import Person
from bci_online.service.routes import TheSession, ask
from calibration.selection.plan import MOST_AHEAD

router = APIRouter(prefix="/v1/sessions/{name}", tags=["text"])


class FlashesWanted(Section):
    """How many flashes to plan, and how they will be shown."""

    count: int = Field(1, ge=1, le=MOST_AHEAD, description="The fewer, the better they follow the EEG.")
    pace: float = Field(0.125, ge=0.01, le=60, description="Seconds from flash to flash.")
    new: bool = Field(False, description="Whether these are a selection's first. Send `select` as well.")


class PlannedFlash(BaseModel):
    """One flash."""

    items: list[int] = Field(description="What to show together, from 1.")
    marker: str = Field(description="What to send with it.")


class PlannedFlashes(BaseModel):
    """What to show next, in this order."""

    flashes: list[PlannedFlash]


class PresenceStatus(BaseModel):
    """What the keys that act have brought about."""

    state: State
    calling: bool = Field(description="Whether the person has called for help, and nobody has answered.")
    wake_item: int | None = Field(description="At rest, the item to look at in order to wake.")


class PresenceChange(Section):
    """What a helper changes."""

    state: Literal["typing"] | None = Field(None, description="Ends a rest or a stop.")
    calling: Literal[False] | None = Field(None, description="Answers a call for help.")


@router.post("/selection/flashes")
async def plan_flashes(wanted: FlashesWanted, session: TheSession) -> PlannedFlashes:
    """Give what to show next. The flashes handed out since `new` count as shown, in that order."""

    def plan(person: Person) -> PlannedFlashes:
        evidence = person.model.evidence if person.model else None
        flashes = person.selections.flashes(wanted.count, wanted.pace, wanted.new, evidence)
        return PlannedFlashes(flashes=[PlannedFlash(items=[*f.items], marker=f.marker) for f in flashes])

    return await ask(session, plan)


@router.get("/presence")
async def get_presence(session: TheSession) -> PresenceStatus:
    """Tell whether the person is typing, resting or has stopped, and whether they call for help."""
    return await ask(session, _status)


@router.patch("/presence")
def change_presence(change: PresenceChange, session: TheSession) -> PresenceStatus:
    """End a rest or a stop for the person, or answer their call."""
    session.tell(lambda person: person.change_presence(change.state, change.calling))
    return session.tell(_status)


def _status(person: Person) -> PresenceStatus:
    presence = person.selections.presence
    return PresenceStatus(state=presence.state, calling=presence.calling, wake_item=presence.wake_item)
