"""The labels that clients send about earlier events, and how each becomes a marker."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from bci_online.core.errors import ConflictError, NotFoundError, RefusalError
from bci_online.core.labels import KINDS, Label
from bci_online.core.settings import Section, Text
from bci_online.live.feed.feed import Feed
from bci_online.pipeline.verdicts import KEPT, Verdicts

_JUST_AFTER = 0.001  # Seconds: more than a marker moves when a recording is played into LSL.


class TooLateError(ConflictError):
    """The label came when its result could no longer be reached."""

    code = "too_late"


class Truth(Section):
    """The truth about an earlier event. Give its `id`, or else its `time`."""

    id: Text | None = Field(None, description="The id that the event was sent with.")
    time: float | None = Field(None, description="The `time` of its result, as for a marker from LSL.")
    label: Literal["target", "nontarget"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.id is None) == (self.time is None):
            raise ValueError("give either the event's id or its result's time")
        return self


def as_labels(truths: Sequence[Truth], feed: Feed, verdicts: Verdicts, waiting: list[float]) -> list[Label]:
    """Return a label for each truth, or refuse them all. `waiting` are the onsets that have no result yet.

    A label is timed just after the latest result, or after its own if that is still to come. So it counts at
    once, and from the same stimulus on when the recording is scored.
    """
    onsets = [_onset(truth, feed, verdicts, waiting) for truth in truths]
    soonest = max(verdicts.last_time, verdicts.last_onset + _JUST_AFTER)
    return [
        Label(max(soonest, onset + _JUST_AFTER), KINDS.index(truth.label), onset)
        for truth, onset in zip(truths, onsets, strict=True)
    ]


def _onset(truth: Truth, feed: Feed, verdicts: Verdicts, waiting: list[float]) -> float:
    ticket = None if truth.id is None else feed.ticket(truth.id)
    if ticket and not ticket.scored:
        raise RefusalError(
            f"The event {truth.id!r} is no stimulus, so it has no label. Give a stimulus's id."
        )
    if (onset := ticket.time if ticket else truth.time) is None:
        raise NotFoundError(
            f"No event with the id {truth.id!r} has come since the session last started. Send the event "
            "first, with its id. If it is from before a restart, its label is too late."
        )
    if verdicts.reaches(onset) or Label(onset, 0, onset).find(waiting) is not None:
        return onset
    if not ticket and onset > verdicts.first_onset:
        raise NotFoundError(f"There is no stimulus at {onset!r}. Give the `time` of its result.")
    raise TooLateError(
        f"The label for {truth.id or onset!r} is too late. A label reaches the last {KEPT} results, or fewer "
        "while the model adapts, and none from before the EEG connected or the participant changed. "
        "Send labels sooner."
    )
