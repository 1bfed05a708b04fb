"""What callers ask of a session's calibration, and what it tells them. Every field is public, and stays."""

from typing import Literal

from pydantic import BaseModel, Field

from bci_online.core.model import Quality
from bci_online.core.settings import CalibrationSettings, Texts


class CalibrationStart(CalibrationSettings):
    """Settings for this calibration. Those left out are the session's."""

    resume: bool = Field(False, description="Add to the trials of the last calibration.")


class FitRequest(CalibrationSettings):
    """Settings for this fit. Those left out are the calibration's."""

    activate: bool = True
    target: Texts = Field((), description="Markers that mean target, if the session was not told.")
    nontarget: Texts = ()


class Progress(BaseModel):
    """A calibration's cross-validation so far."""

    quality: Quality
    still_improving: bool | None


class CalibrationStatus(BaseModel):
    """How far a calibration has come."""

    state: Literal["idle", "collecting", "fitting", "fitted"]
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
