"""Routes for a ranking of pictures, and for what to show next."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from pydantic import BaseModel, Field
from pydantic_core import to_json

from bci_online.core import limits
from bci_online.core.settings import Section, Text
from bci_online.engine.ranker import rows
from bci_online.live.session import Session
from bci_online.service.routes import TheSession, json_response
from bci_online.service.routes.flashes import PlannedFlash, PlannedFlashes

_ROWS_AT_ONCE = 200  # Encoding these takes a fraction of a millisecond.

router = APIRouter(prefix="/v1/sessions/{name}/ranking", tags=["ranking"])


class NewRanking(Section):
    """The pictures to rank."""

    items: int | None = Field(
        None,
        ge=1,
        le=limits.MAX_RANKED_ITEMS,
        description="They are 1 to this. Default: those that get shown.",
    )
    name: Text | None = Field(None, description="Yours, to know the ranking by later.")


class RankedItem(BaseModel):
    """A picture, its probability of being a target, and how often it was shown."""

    item: int
    probability: float
    flashes: int


class RankingStatus(BaseModel):
    """A ranking, the likeliest target first. Unless it is `active`, it has no figures."""

    active: bool
    items: int = 0
    flashes: int = 0
    unseen: int = Field(0, description="Pictures that have no score yet.")
    targets: float = Field(0, description="The sum of the probabilities.")
    targets_interval: tuple[float, float] = Field((0, 0), description="About 95%.")
    share: float = Field(0, description="`targets` over `items`.")
    found: int = Field(0, description="Pictures with a probability of at least 0.9.")
    not_found: float = Field(0, description="The expected number of targets among the others.")
    awaited: int = Field(0, description="Flashes that were handed out, and have no result yet.")
    name: str | None = None
    warnings: list[str]
    ranking: list[RankedItem]


class WantedPictures(Section):
    """How many pictures are to be shown, and how fast."""

    count: int = Field(1, ge=1, le=limits.MAX_RANKED_AT_ONCE)
    pace: float = Field(0.1, ge=0.01, le=60, description="Seconds from picture to picture.")
    new: bool = Field(False, description="Take back what was handed out and has not been shown.")


@router.put("", response_model=RankingStatus)
def start_ranking(session: TheSession, new: Annotated[NewRanking | None, Body()] = None) -> Response:
    """Rank the pictures that `flash/N` shows from now on, in place of any earlier ranking."""
    new = new or NewRanking.model_validate({})
    session.start_ranking(new.items, new.name)
    return _status(session, 0)


@router.get("", response_model=RankingStatus)
async def get_ranking(
    session: TheSession,
    limit: Annotated[int | None, Query(ge=0, description="Give only so many of the likeliest.")] = None,
    wait: Annotated[float, Query(ge=0, le=300, description="Seconds to wait for `awaited` flashes.")] = 0,
) -> Response:
    """Give each picture's probability, and how many targets are probably still not found."""
    if wait:
        await session.feed.until(lambda: not session.person.ranking.awaited, wait)
    return await asyncio.to_thread(_status, session, limit)


@router.delete("", response_model=RankingStatus)
def stop_ranking(session: TheSession) -> Response:
    """Forget the ranking. The recording keeps its flashes."""
    session.tell(lambda person: person.ranking.stop())
    return _status(session, 0)


@router.post("/flashes")
def next_pictures(
    session: TheSession, wanted: Annotated[WantedPictures | None, Body()] = None
) -> PlannedFlashes:
    """Say what to show next: pictures that have not been seen, and then doubtful ones."""
    wanted = wanted or WantedPictures.model_validate({})
    items = session.person.ranking.plan(wanted.count, wanted.pace, wanted.new)
    return PlannedFlashes(flashes=[PlannedFlash(items=[item], marker=f"flash/{item}") for item in items])


def _status(session: Session, limit: int | None) -> Response:
    fields, assessed = session.person.ranking.report()
    parts = []
    if assessed:
        end = assessed.summary.items if limit is None else min(limit, assessed.summary.items)
        for start in range(0, end, _ROWS_AT_ONCE):
            some = rows(assessed.standing, start, min(start + _ROWS_AT_ONCE, end))
            parts.append(to_json([row._asdict() for row in some])[1:-1])
            time.sleep(0)  # Lets the scoring thread in.
    return json_response(b"".join([to_json(fields)[:-1], b',"ranking":[', b",".join(parts), b"]}"]))
