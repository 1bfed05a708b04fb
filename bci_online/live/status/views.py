"""What a session shows of itself. Every field is public, and stays."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from bci_online.core.settings import SelectionSettings
from bci_online.engine.quality import ChannelQuality
from bci_online.pipeline.health.report import Health

State = Literal["waiting", "running", "stalled", "error"]


class SelectionStatus(BaseModel):
    """How selections are made, and the one under way."""

    settings: SelectionSettings | None
    posterior: list[float] = Field(
        [], description="Each item's probability. The rest is for attending to none."
    )
    summary: dict[str, Any] | None = Field(
        None, description="Counts, accuracy and information transfer rate."
    )
    typing: SelectionSettings | None = Field(
        None, description="This person's latest settings that had keys, be they in force or not."
    )


class TextStatus(BaseModel):
    """What the session's selections have typed."""

    text: str = Field(description="The most probable reading of the selections so far.")
    mended: list[int] = Field(description="Places in the text, from 0, that differ from what was chosen.")
    suggestions: list[str] = Field(description="The words that the last items offer in the next selection.")
    selection: int = Field(description="The number of the latest selection.")
    seconds: float = Field(description="From the first flash of the text to its last, pauses included.")
    characters_per_minute: float | None = Field(description="Over that time. Deleted ones do not count.")


class Column(BaseModel):
    """One column of the EEG stream, as it is named and used now."""

    label: str
    use: Literal["eeg", "trigger", "unused"]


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
    columns: list[Column]
    preset: str | None = Field(description="The preset of the headset that the stream looks like.")


class MarkerStatus(BaseModel):
    """A session's markers, from every source."""

    stream: str | None
    pending: int
    ignored: dict[str, int] = Field(description="How often each marker that is no stimulus has come.")
    seen: dict[str, int] = Field(description="How often each marker has come, for the first 200 texts.")
    meanings: dict[str, str | None] = Field(
        description="What each of those means now: target, nontarget, flash, select or null."
    )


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
    participant: str | None
    health: Health = Field(description="Only the session in full gives its `recent_auc`.")
    sitting: str = Field(description="Changes whenever the participant does, and only then.")
    page_task: str | None = Field(description="The id of the task that a stimulus page is running.")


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
    note: str | None
    warning_codes: list[str] = Field(description="What each of the `warnings` is about, for programs.")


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
