"""What users can set, in a config file or when they open a session. An unknown key is an error."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from bci_online.core import limits
from bci_online.core.events.rules import Rules
from bci_online.core.markers import marker_key, parse_marker
from calibration.registry import DEFAULT_DETECTOR, DETECTORS

MAX_WORDS = 100_000


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _as_share(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError("give a share between 0 and 1, such as 0.1 for 10%")
    return value


def _as_stream(value: Any) -> Any:
    return {"stream": value} if isinstance(value, str) else {} if value is None else value


def _is_plain(value: Any, depth: int = 4) -> bool:
    """Tell whether JSON and TOML both give `value` back as it is."""
    if isinstance(value, dict | list | tuple):
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(part, depth - 1) for part in parts)
    if isinstance(value, str):
        return not any("\ud800" <= character <= "\udfff" for character in value)
    return value is not None and (not isinstance(value, int | float) or abs(value) <= sys.float_info.max)


Text = Annotated[str, Field(min_length=1, max_length=limits.MAX_MARKER_LENGTH), BeforeValidator(_as_text)]
Texts = Annotated[tuple[Text, ...], Field(max_length=1000), BeforeValidator(_as_list)]

FalseAlarms = Annotated[
    Annotated[float, AfterValidator(_as_share)] | None,
    Field(description="Gives each result `detected`, such that this share of non-targets is: 0.1 for 10%."),
]


class Section(BaseModel):
    """A group of settings."""

    # A text that has a limit is checked for lone surrogates, which no file or answer could hold.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_min_length=0)


class EegSettings(Section):
    """Which stream holds the EEG, and what its metadata leaves out or gets wrong."""

    stream: Text | None = Field(None, description="Name or source id. Default: the one EEG stream.")
    labels: Texts = Field((), description="Names for the stream's channels, in order from the first.")
    channels: Texts = Field((), description="The EEG channels to use, by name or by position from 1.")
    units: Literal["V", "mV", "uV", "nV"] | None = Field(None, description="Overrides the declared unit.")
    rate: float | None = Field(None, gt=0, description="Overrides the declared rate, in hertz.")
    trigger: Text | None = Field(None, description="The trigger channel, or 'none'. Default: found by name.")
    stall_seconds: float = Field(
        2.0, ge=0.1, le=600, description="Silence after which the stream is stalled."
    )


class MarkerSettings(Section):
    """Where markers come from and what they mean."""

    stream: Text | None = Field(None, description="Name or source id, or 'none'. Default: the one there is.")
    target: Texts = Field((), description="Rules for targets: VALUE or FIELD=VALUE.")
    nontarget: Texts = Field((), description="Rules for non-targets.")
    map: dict[Text, Text] = Field({}, max_length=10_000, description="From a rule to KIND or KIND/CODE.")
    dialect: Literal["openvibe"] | None = Field(None, description="For a sender that needs more than a map.")
    first_item: Literal[0, 1] | Annotated[int, Field(ge=2, le=100_000)] | None = Field(
        None, description="The number of the first item or code in `code`, or of bci-essentials."
    )
    offset: float | None = Field(
        None, ge=-2, le=2, description="Seconds from a marker to its stimulus's EEG."
    )
    code: Text | None = Field(
        None, description="The field that says what flashed: a code, or a list of items."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if both := set(self.target) & set(self.nontarget):
            raise ValueError(f"{min(both)!r} is both target and nontarget; give each its own marker")
        for meaning in self.map.values():
            if parse_marker(meaning) is None:
                raise ValueError(f"{meaning!r} is no marker; map to target, nontarget, flash or select")
        return self

    def rules(self) -> Rules:
        """Return these settings as rules. `target` and `nontarget` beat `map`, however they are spelt."""
        named = dict.fromkeys(self.target, "target") | dict.fromkeys(self.nontarget, "nontarget")
        taken = set(map(marker_key, named))
        table = {rule: to for rule, to in self.map.items() if rule in named or marker_key(rule) not in taken}
        return Rules(table | named, self.dialect, self.first_item, self.code)


class EpochSettings(Section):
    """How epochs are filtered and cut."""

    band: tuple[float, float] = Field((0.5, 16.0), description="Edges of the causal band-pass, in hertz.")
    window: tuple[float, float] = Field((0.0, 0.8), description="Start and end, in seconds after the onset.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0.01 <= self.band[0] < self.band[1]:
            raise ValueError("band must be [low, high] in hertz, with 0.01 <= low < high")
        (start, end), most = self.window, limits.MAX_WINDOW_SECONDS
        if not (0.05 <= end - start <= most and start >= -most and end <= most):
            raise ValueError(
                f"window must be [start, end], 0.05 to {most:g} s long and within {most:g} s of 0"
            )
        return self

    def n_times(self, rate: float) -> int:
        """Return the number of samples in an epoch."""
        return int((self.window[1] - self.window[0]) * rate + 1e-6)


class CalibrationSettings(EpochSettings):
    """How a model is fitted."""

    detector: str = Field(DEFAULT_DETECTOR, description="A detector's name, or 'auto'.")
    params: dict[str, Any] = Field({}, description="The detector's own parameters.")
    prior: Texts = Field((), description="Models or recordings of earlier days or other people.")
    reject_outliers: bool = Field(False, description="Drop outlying epochs by iterative PCA before the fit.")
    early: bool = Field(False, description="Score on the shortest window that keeps the person's separation.")

    @field_validator("params")
    @classmethod
    def _storable(cls, params: dict[str, Any]) -> dict[str, Any]:
        for name, value in params.items():
            if value is not None and not _is_plain(value):
                raise ValueError(
                    f"{name[:40]!r} must be a finite number, a text, true or false, or a list of those; "
                    "null can only stand for a whole parameter"
                )
        return params

    @field_validator("detector")
    @classmethod
    def _known(cls, name: str) -> str:
        if name != "auto" and name not in DETECTORS:
            raise ValueError(f"there is no detector {name!r}; choose auto, {', '.join(DETECTORS)}")
        return name


class SelectionSettings(Section):
    """How flashes add up to a choice. Give `grid` or `items`."""

    grid: str | None = Field(None, pattern=r"^[1-9][0-9]?[xX][1-9][0-9]?$", description="ROWSxCOLS.")
    items: int | None = Field(None, ge=2, le=limits.MAX_ITEMS, description="How many items there are.")
    groups: dict[int, tuple[int, ...]] = Field(
        {}, description="With `items`: the items that each code shows."
    )
    prior: tuple[float, ...] = Field((), description="A weight for each item. Default: all equal.")
    confidence: float = Field(0.95, gt=0, lt=1)
    min_flashes: int = Field(0, ge=0, le=100_000)
    max_flashes: int | None = Field(None, ge=1, le=100_000)
    keys: str | None = Field(
        None, min_length=1, description="A character for each item. '_' types a space, and '<' deletes."
    )
    language: Text | None = Field(None, description="A code, such as en: likely keys need fewer flashes.")
    words: Annotated[tuple[Text, ...], BeforeValidator(_as_list)] = Field(
        (), max_length=MAX_WORDS, description="The person's own words, such as names. Never a file's name."
    )
    suggestions: int = Field(
        0, ge=0, le=100, description="So many items, after those of `keys`, offer whole words."
    )
    learn: bool = Field(False, description="Go on learning from the session's own choices.")
    attending: bool = Field(False, description="Take for granted that somebody attends to an item.")
    actions: tuple[Literal["rest", "stop", "speak", "help"], ...] = Field(
        (), max_length=4, description="Items between the keys and the suggestions, which type nothing."
    )
    language_model: str | None = Field(
        None,
        min_length=1,
        max_length=1000,
        description="A causal language model, by its name on Hugging Face or its folder.",
    )

    @property
    def shape(self) -> tuple[int, int] | None:
        """The grid's rows and columns."""
        rows, _, columns = (self.grid or "").lower().partition("x")
        return (int(rows), int(columns)) if self.grid else None

    @property
    def n_items(self) -> int:
        """How many items there are to choose from."""
        return self.shape[0] * self.shape[1] if self.shape else self.items or 0

    @property
    def has_words(self) -> bool:
        """Whether there are words from which to predict the next key."""
        return bool(self.language or self.words)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.grid is None) == (self.items is None) or self.n_items < 2:
            raise ValueError("give either a grid, such as 6x6, or a number of items, at least 2")
        if self.groups and self.grid:
            raise ValueError("groups go with items, not with a grid")
        if any(not 1 <= item <= self.n_items for group in self.groups.values() for item in group):
            raise ValueError(f"groups must name items from 1 to {self.n_items}")
        if self.prior and (len(self.prior) != self.n_items or min(self.prior) < 0 or max(self.prior) == 0):
            raise ValueError(f"prior must be {self.n_items} weights, none negative and not all zero")
        if self.max_flashes is not None and self.max_flashes < self.min_flashes:
            raise ValueError("max_flashes must be at least min_flashes")
        return self

    @model_validator(mode="after")
    def _check_language_model(self) -> Self:
        if (name := self.language_model) and not self.language:
            raise ValueError("language_model weighs the words of a language: give that too, such as en")
        if name and (not name.isprintable() or name.replace("\\", "/").startswith(("//", "/??/"))):
            raise ValueError("language_model must be a name on Hugging Face, or a folder on this computer")
        return self

    @model_validator(mode="after")
    def _check_typing(self) -> Self:
        if self.keys is None:
            if self.has_words or self.suggestions or self.actions:
                raise ValueError(
                    "actions, language, words and suggestions need keys: give a character for each item"
                )
            return self
        if len(self.keys) + len(self.actions) + self.suggestions != self.n_items:
            actions = f", {len(self.actions)} actions" if self.actions else ""
            raise ValueError(
                f"there are {self.n_items} items, but {len(self.keys)} keys{actions} and "
                f"{self.suggestions} suggestions; give one character for each other item"
            )
        if not self.keys.isprintable():
            raise ValueError("keys must be printable characters; write _ for a space and < for delete")
        if self.suggestions and not self.has_words:
            raise ValueError("suggestions need a language or words to take them from")
        return self


class AdaptationSettings(Section):
    """Whether a model goes on learning while it scores."""

    enabled: bool = False
    every: int = Field(60, ge=10, le=2000, description="Epochs between updates.")


class SessionSettings(Section):
    """Everything about one headset with its markers."""

    eeg: Annotated[EegSettings, BeforeValidator(_as_stream)] = EegSettings()
    markers: Annotated[MarkerSettings, BeforeValidator(_as_stream)] = MarkerSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    selection: SelectionSettings | None = None
    adaptation: AdaptationSettings = AdaptationSettings()
    record: bool = Field(True, description="Write the session to an XDF file in the data folder.")
    participant: Text | None = Field(
        None, description="Who wears the headset. Models and recordings keep it."
    )
    note: Text | None = Field(None, description="A remark that models and recordings keep.")
    false_alarms: FalseAlarms = None


class ServerSettings(Section):
    """Where the service listens, and who may use it."""

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path | None = None
    token: str | None = Field(None, pattern=r"^[!-~]+$")
    allow_origins: Texts = ()
    allow_hosts: Texts = ()
    outlets: bool = Field(True, description="Publish scores, selections and typed text on LSL.")


class Config(SessionSettings):
    """A config file: the session `main`, its first model, and the server."""

    version: Literal[1] = 1
    model: Text | None = None
    server: ServerSettings = ServerSettings()
