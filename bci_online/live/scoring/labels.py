"""A session's decisions, and the labels that clients send about earlier events."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from bci_online.core.errors import ConflictError, NotFoundError, RefusalError
from bci_online.core.labels import AFRESH, KINDS, Label
from bci_online.core.markers import Marker
from bci_online.core.model import Model
from bci_online.core.results import Result, Told
from bci_online.core.settings import Section, SessionSettings, Text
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


class Judge:
    """A session's decisions and late labels. It is a part of the scoring loop, which guards it.

    Parameters
    ----------
    record
        Writes a marker to the recordings.
    waiting
        Returns the markers that have no result yet.
    announce
        Called with each label that has reached its result.
    """

    def __init__(
        self,
        feed: Feed,
        record: Callable[[Marker], None],
        waiting: Callable[[], list[Marker]],
        announce: Callable[[Told], None],
    ) -> None:
        self.verdicts = Verdicts()
        self._feed = feed
        self._record = record
        self._waiting = waiting
        self._announce = announce

    def restart(self, model: Model | None) -> None:
        """Forget every result, as for a new recording: scoring that must give the same decisions."""
        self.verdicts = Verdicts(self.verdicts.false_alarms, self.verdicts.adapting)
        self.verdicts.follow(model)

    def follow(self, model: Model | None, settings: SessionSettings | None = None) -> None:
        """Go on with this model, and perhaps other settings. If that undoes labels, the recording is told."""
        verdicts, before = self.verdicts, self.verdicts.steering
        if settings:
            verdicts.adapting = settings.adaptation.enabled
            verdicts.ask_for(settings.false_alarms)
        verdicts.follow(model)
        if verdicts.steering not in (None, before) and verdicts.last_time > -math.inf:
            label = Label(verdicts.last_onset + _JUST_AFTER, AFRESH)
            self._record(Marker(label.time, label.text))

    def decide(self, result: Result, model: Model | None) -> Result:
        """Return the next result with its decision. Once it has gone out, `verdicts` must keep it."""
        for told in self.verdicts.due_before(result):
            self._announce(told)
        return self.verdicts.decide(result, model)

    def take(self, truths: Sequence[Truth]) -> None:
        """Record each truth as a label and apply it, or refuse them all.

        A label is timed just after the latest result, or after its own if that is still to come. So it counts
        at once, and from the same stimulus on when the recording is scored.
        """
        verdicts, waiting = self.verdicts, self._waiting_onsets()
        onsets = [self._onset(truth, waiting) for truth in truths]
        soonest = max(verdicts.last_time, verdicts.last_onset + _JUST_AFTER)
        for truth, onset in zip(truths, onsets, strict=True):
            label = Label(max(soonest, onset + _JUST_AFTER), KINDS.index(truth.label), onset)
            self._record(Marker(label.time, label.text))
            verdicts.note(label)
        self.settle()

    def settle(self) -> None:
        """Apply the labels that wait for no result."""
        if self.verdicts.waiting:
            for told in self.verdicts.due(*self._waiting_onsets()[:1]):
                self._announce(told)

    def _waiting_onsets(self) -> list[float]:
        return sorted(marker.time for marker in self._waiting())

    def _onset(self, truth: Truth, waiting: list[float]) -> float:
        ticket = None if truth.id is None else self._feed.ticket(truth.id)
        if ticket and not ticket.scored:
            raise RefusalError(f"The event {truth.id!r} is no stimulus. Give the id of one.")
        if (onset := ticket.time if ticket else truth.time) is None:
            raise NotFoundError(
                f"No event with the id {truth.id!r} has come since the session last started. Send the event "
                "first, with its id. If it is from before a restart, its label is too late."
            )
        if self.verdicts.reaches(onset) or Label(onset, 0, onset).find(waiting) is not None:
            return onset
        if not ticket and onset > self.verdicts.first_onset:
            raise NotFoundError(f"There is no stimulus at {onset!r}. Give the `time` of its result.")
        raise TooLateError(
            f"The label for {truth.id or onset!r} is too late. A label reaches the last {KEPT} results, or "
            "fewer while the model adapts, and none from before the EEG connected or the participant "
            "changed. Send labels sooner."
        )
