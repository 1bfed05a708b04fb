"""The bodies of requests and answers. Every field here is public, and stays."""

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BaseModel, Field

from bci_online import limits
from bci_online.engine.quality import ChannelQuality
from bci_online.model import Quality
from bci_online.settings import CalibrationSettings, Section, SelectionSettings, SessionSettings, Text, Texts
from bci_online.storage.folder import NAME_PATTERN
from bci_online.storage.registry import ModelDescription

State = Literal["waiting", "running", "stalled", "error"]


class Problem(BaseModel):
    """What went wrong."""

    code: str = Field(description="A stable name, such as not_found.")
    message: str = Field(description="The cause and the remedy.")


class Error(BaseModel):
    """The one shape of every error."""

    error: Problem


class NewSession(SessionSettings):
    """A session to open. `eeg` and `markers` may each be just a stream's name."""

    name: str = Field(pattern=NAME_PATTERN)
    model: Text | None = Field(None, description="The id of a stored model.")


class Event(Section):
    """A marker sent by REST or the WebSocket."""

    marker: Text
    time: float | None = Field(None, gt=-1e18, lt=1e18, description="Onset on the LSL clock. Default: now.")
    id: Text | None = Field(None, description="Your name for the event. A repeat is scored once.")


Events = Annotated[list[Event], Field(max_length=limits.MAX_EVENTS_AT_ONCE)]


class Receipt(BaseModel):
    """What became of the events of one request."""

    accepted: int = Field(description="New events, whether stimuli or not.")
    duplicates: int = Field(description="Events whose id had been seen.")
    unscored: int = Field(description="Accepted events that are no stimuli, and so get no result.")


class Score(BaseModel):
    """The result of one stimulus."""

    seq: int | None = Field(description="From 1. Null only with the status ignored or pending, under ?wait.")
    time: float
    marker: str
    status: str = Field(
        description="ok, gap, too_late, no_data, no_model, bad_data, rate_mismatch or overload."
    )
    score: float | None
    probability: float | None
    model: str | None
    warning: str | None
    id: str | None


class Scores(BaseModel):
    """Results."""

    scores: list[Score]


class Paging(BaseModel):
    """Where a page of a numbered list stands."""

    next: int = Field(description="The `after` for the next request.")
    latest: int
    missed: int = Field(description="How many after `after` are no longer kept.")
    warning: str | None
    run: str = Field(description="Changes when the service restarts, and numbers start again from 1.")


class ScoresPage(Paging, Scores):
    """The results after a given one."""


class Choice(BaseModel):
    """One selection. Items count from 1."""

    selection: int
    item: int
    confidence: float
    flashes: int
    decided: bool
    time: float
    truth: int | None


class ChoicesPage(Paging):
    """The selections after a given one."""

    selections: list[Choice]


class SelectionStatus(BaseModel):
    """How selections are made, and the one under way."""

    settings: SelectionSettings | None
    posterior: list[float] = Field(
        [], description="Each item's probability. The rest is for attending to none."
    )
    summary: dict[str, Any] | None = Field(
        None, description="Counts, accuracy and information transfer rate."
    )


class ModelChoice(Section):
    """The model to swap to."""

    id: Text = Field(validation_alias=AliasChoices("id", "model", "model_id"))


class Models(BaseModel):
    """The stored models, newest first."""

    models: list[ModelDescription]
    warnings: list[str]


class Samples(Section):
    """Raw EEG with stimulus onsets. Give two seconds before the first onset, for the filter to settle."""

    samples: list[list[float | None]] = Field(
        min_length=1, fail_fast=True, description="A row for each sample, or for each channel. Null if lost."
    )
    channels: list[Text] = Field(min_length=1, max_length=limits.MAX_STREAM_CHANNELS)
    onsets: list[Annotated[int, Field(ge=0)]] = Field(
        min_length=1, max_length=limits.MAX_PENDING_MARKERS, description="Sample indices, from 0."
    )
    rate: float | None = Field(
        None, gt=0, validation_alias=AliasChoices("rate", "sfreq"), description="Default: the model's."
    )
    units: Literal["V", "mV", "uV", "nV"] | None = Field(None, description="Default: microvolts, checked.")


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


class Fitted(ModelDescription):
    """A model that has just been fitted."""

    active: bool
    auc: float
    auc_interval: tuple[float, float]


class EegStatus(BaseModel):
    """A session's EEG stream."""

    name: str
    host: str
    rate: float
    measured_rate: float | None
    lag: float | None = Field(description="Seconds from the newest sample's stamp to its arrival.")
    samples: int
    gaps: int
    lost_seconds: float
    channels: list[ChannelQuality]


class MarkerStatus(BaseModel):
    """A session's markers, from every source."""

    stream: str | None
    pending: int
    ignored: dict[str, int] = Field(description="How often each marker that is no stimulus has come.")


class Latency(BaseModel):
    """Seconds inside the service, from an epoch's last chunk to its result, over the last 1,000."""

    median: float
    p99: float


class SessionBrief(BaseModel):
    """What the feed sends whenever it changes."""

    name: str
    state: State
    message: str
    model: str | None
    can_roll_back: bool
    calibration: str
    run: str


class SessionStatus(SessionBrief):
    """A session in full."""

    warnings: list[str]
    eeg: EegStatus | None
    markers: MarkerStatus
    results: int
    statuses: dict[str, int]
    latency: Latency | None
    recording: str | None = Field(description="The file being written, as /v1/recordings names it.")
    adapting: bool


class Sessions(BaseModel):
    """The open sessions."""

    sessions: list[SessionStatus]


class Signal(BaseModel):
    """Band-passed EEG in microvolts, thinned for display."""

    channels: list[str]
    times: list[float]
    samples: list[list[float | None]] = Field(description="A row for each channel.")
    next: int = Field(description="The `after` for the next request.")


class Averages(BaseModel):
    """The mean epochs since the session or its calibration began, thinned for display."""

    channels: list[str] = []
    times: list[float] = []
    unit: str = "uV"
    targets: int = 0
    nontargets: int = 0
    target: list[list[float]] = Field([], description="A row for each channel.")
    nontarget: list[list[float]] = []
