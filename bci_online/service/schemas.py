"""The bodies of requests and answers. Every field here is public, and stays."""

from typing import Annotated, Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, model_validator

from bci_online.core import limits
from bci_online.core.merge import validated
from bci_online.core.settings import FalseAlarms, Section, SessionSettings, Text, Texts
from bci_online.live.changes import changed, difference
from bci_online.live.feed.tickets import Event
from bci_online.live.status.views import SessionStatus
from bci_online.storage.folder import NAME_PATTERN
from bci_online.storage.registry import ModelDescription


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
    presets: Texts = Field((), description="Names from /v1/presets. They are applied first, in order.")

    @model_validator(mode="before")
    @classmethod
    def _over_presets(cls, given: Any) -> Any:
        """Lay the settings over the presets first, since alone they need not be complete."""
        if not (isinstance(given, dict) and given.get("presets")):
            return given
        own = {key: given[key] for key in ("name", "model") if key in given}
        change = validated(SettingsChange, {key: given[key] for key in given.keys() - own.keys()})
        blank = SessionSettings()
        settings = changed(blank, change.model_dump(exclude_unset=True, exclude={"presets"}), change.presets)
        return own | difference(settings, blank)


class SettingsChange(Section):
    """Some of a session's settings. What is not named stays, and null resets a key or a whole section."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"presets": ["muse"], "markers": {"target": [2], "nontarget": [1]}}]}
    )

    presets: Texts = Field((), description="Names from /v1/presets. They are applied first, in order.")
    eeg: dict[str, Any] | str | None = None
    markers: dict[str, Any] | str | None = None
    calibration: dict[str, Any] | None = None
    selection: dict[str, Any] | None = None
    adaptation: dict[str, Any] | None = None
    record: bool | None = None
    participant: Text | None = None
    note: Text | None = None
    false_alarms: FalseAlarms = None


class PresetBrief(BaseModel):
    """A config that ships with the package."""

    name: str
    kind: str = Field(description="headset, sender or task.")
    summary: str


class PresetInFull(PresetBrief):
    """A preset with its file's text, and what it sets."""

    text: str
    settings: dict[str, Any]


class Presets(BaseModel):
    """The presets."""

    presets: list[PresetBrief]


Events = Annotated[list[Event], Field(max_length=limits.MAX_EVENTS_AT_ONCE)]


class Score(BaseModel):
    """The result of one stimulus."""

    seq: int | None = Field(description="From 1. Null only under ?wait, for an event that has no result.")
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
    amplitude: float | None = Field(
        None, description="For wavelet-lmm, this trial's response as a multiple of its class's mean."
    )
    detected: bool | None = Field(None, description="With `false_alarms`: whether it is taken for a target.")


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
    key: str | None = Field(None, description="With `keys`: the item's character, or its whole word.")
    text: str | None = Field(None, description="With `keys`: the most probable reading so far.")
    mended: list[int] | None = Field(None, description="Places in `text` that differ from what was chosen.")
    suggestions: list[str] | None = Field(None, description="The words on offer in the next selection.")


class ChoicesPage(Paging):
    """The selections after a given one."""

    selections: list[Choice]


class ModelChoice(Section):
    """The model to swap to."""

    id: Text = Field(validation_alias=AliasChoices("id", "model", "model_id"))


class Fitted(ModelDescription):
    """A model that has just been fitted."""

    active: bool
    auc: float
    auc_interval: tuple[float, float]


class Sessions(BaseModel):
    """The open sessions."""

    sessions: list[SessionStatus]
