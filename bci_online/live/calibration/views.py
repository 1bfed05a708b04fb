"""What callers ask of a session's calibration, and what it tells them. Every field is public, and stays."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from bci_online.core.settings import CalibrationSettings, Text, Texts

CalibrationState = Literal["idle", "collecting", "paused", "fitting", "fitted"]

_MIX = "Also use the trials that came from another stream or another participant."


class CalibrationStart(CalibrationSettings):
    """Settings for this calibration. Those left out are the session's."""

    resume: bool = Field(False, description="Add to the trials of the last calibration.")
    mix: bool = Field(False, description=_MIX)


class FitRequest(CalibrationSettings):
    """Settings for this fit. Those left out are the calibration's."""

    activate: bool = True
    target: Texts = Field((), description="Rules for targets, if the session was not told.")
    nontarget: Texts = ()
    code: Text | None = Field(None, description="The field that says what flashed.")
    mix: bool = Field(False, description=_MIX)


class CalibrationStatus(BaseModel):
    """How far a calibration has come."""

    state: CalibrationState
    detector: str | None = None
    targets: int = 0
    nontargets: int = 0
    refused: int = Field(0, description="Labelled stimuli with no usable epoch.")
    can_fit: bool = False
    auc: float | None = Field(None, description="Cross-validated, on the trials up to a few seconds ago.")
    auc_interval: tuple[float, float] | None = None
    still_improving: bool | None = Field(None, description="Whether more trials help. Null if it is unclear.")
    advice: str
    model: str | None = Field(None, description="The model last fitted from it.")
    ready: bool = Field(
        False, description="Whether a model fitted now would do to start typing and learning."
    )
    assessed: int = Field(0, description="How many trials had come when `auc` and `ready` were worked out.")
    counting: bool = Field(False, description="Whether the counts are being taken from the files again.")
    participant: str | None = Field(None, description="Whose trials these are.")
    stream: str | None = Field(None, description="The EEG stream that they came from.")
    started: datetime | None = None
    same_source: bool = Field(True, description="Whether the session still has that stream and participant.")
    other_trials: int = Field(0, description="Those of other streams or participants, which only `mix` uses.")
    own: list[str] = Field(
        [], description="The models and recordings that hold its trials: no priors for it."
    )
    prior: list[str] = Field([], description="The priors that its settings name.")
    missing_priors: list[str] = Field([], description="Those of them that have been deleted since.")
    prior_people: list[str] = Field(
        [],
        description="Whose data the priors gave to `auc`. One with no name goes by their model or recording.",
    )
