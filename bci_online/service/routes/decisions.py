"""Routes for decisions at a chosen rate of false alarms, and for labels that come afterwards."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BaseModel, Discriminator, Field, Tag

from bci_online.core import limits
from bci_online.live.scoring.labels import Truth
from bci_online.live.session import Session
from bci_online.service.routes import TheSession

router = APIRouter(prefix="/v1/sessions/{name}", tags=["decisions"])

Truths = Annotated[
    Annotated[Truth, Tag("label")]
    | Annotated[list[Truth], Field(max_length=limits.MAX_EVENTS_AT_ONCE), Tag("labels")],
    Discriminator(lambda body: "labels" if isinstance(body, list) else "label"),
]


class LabelReceipt(BaseModel):
    """What became of the labels of one request."""

    accepted: int


class Expectation(BaseModel):
    """What the model's own threshold should give on new trials. The intervals are of 95%."""

    score: float = Field(description="A trial with a higher score is detected.")
    hit_rate: float
    hit_interval: tuple[float, float]
    false_alarms: float
    false_alarm_interval: tuple[float, float]
    approximate: bool = Field(description="True for a model of an earlier format.")


class Decisions(BaseModel):
    """The threshold in force, and how its decisions have gone where their labels are known."""

    false_alarms: float | None = Field(description="The setting.")
    expected: Expectation | None = Field(description="Null unless decisions are being made.")
    score: float | None = Field(description="The threshold now, after late labels have moved it.")
    targets: int
    detected_targets: int
    nontargets: int
    detected_nontargets: int
    trade_off: list[Expectation] = Field(description="For the rates that the model can vouch for.")
    warnings: list[str]


@router.post("/labels")
async def send_labels(body: Annotated[Truths, Body()], session: TheSession) -> LabelReceipt:
    """Tell the truth about an earlier event, or a list of them. Telling it again corrects it."""
    return await submit_labels(session, body)


@router.get("/decisions")
def get_decisions(session: TheSession) -> Decisions:
    """Give the threshold for `false_alarms`, what it should give, and what it has given."""
    now = session.loop.snapshot()
    model, (rate, score, (nontargets, targets), warnings) = now.plan.model, now.decisions
    expected = model.threshold(rate) if model and rate and score is not None else None
    return Decisions(
        false_alarms=rate,
        expected=Expectation(**expected._asdict()) if expected else None,
        score=score,
        targets=sum(targets),
        detected_targets=targets[True],
        nontargets=sum(nontargets),
        detected_nontargets=nontargets[True],
        trade_off=[Expectation(**each._asdict()) for each in (model.held_out.trade_off if model else ())],
        warnings=warnings,
    )


async def submit_labels(session: Session, body: Truth | list[Truth]) -> LabelReceipt:
    """Hand labels to a session. Waiting for a slow model holds up no other request."""
    truths = body if isinstance(body, list) else [body]
    await asyncio.to_thread(session.loop.label, truths)
    return LabelReceipt(accepted=len(truths))
