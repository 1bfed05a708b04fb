"""A model: a compiled detector, and all that is needed to feed it and to read its scores."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.events.rules import Rules
from bci_online.core.names import same_name
from bci_online.core.provenance import Contribution, Provenance
from bci_online.core.settings import EpochSettings, Section, Text
from calibration.decision import HeldOut, Threshold
from calibration.errors import CalibrationError
from calibration.forms import CompiledForm

if TYPE_CHECKING:
    from calibration.selection import Evidence

FORMAT_VERSION = 3


class Quality(Section):
    """How well the detector did on epochs that it was not fitted on."""

    auc: float = Field(ge=0, le=1, description="Cross-validated over blocks of time.")
    auc_interval: tuple[float, float] = Field(description="95% interval.")
    above_chance: bool
    targets: int = Field(ge=0)
    nontargets: int = Field(ge=0)


class ModelInfo(EpochSettings):
    """Everything about a model but its arrays."""

    detector: str
    params: dict[str, Any] = Field({}, description="Those that were given; the rest had their defaults.")
    form: str = Field(description="The kind of compiled form.")
    channels: tuple[str, ...] = Field(min_length=1, max_length=limits.MAX_CHANNELS)
    rate: float = Field(ge=limits.MIN_RATE, le=limits.MAX_RATE)
    amplitude: float = Field(gt=0, description="The typical channel's level at calibration, in microvolts.")
    self_scaling: bool = Field(False, description="Whether each channel is divided by its recent level.")
    marker_map: dict[str, str] = Field({}, description="Rules for the sender's events, with their meanings.")
    marker_dialect: str | None = None
    slope: float = Field(gt=0, description="probability = logistic(slope * score + intercept)")
    intercept: float
    evidence: dict[str, Any] = Field(description="How scores add up to a selection.")
    quality: Quality
    warnings: tuple[str, ...] = ()
    provenance: Provenance = Provenance()
    participant: Text | None = Field(None, description="Who wore the headset.")
    note: Text | None = None
    task: Text | None = Field(None, description="speller, oddball, errors or rapid series, by its stimuli.")
    separates_early: bool = Field(False, description="Whether its classes differed too early for a brain.")
    marker_code: str | None = Field(None, description="The field that says what flashed.")
    marker_first_item: int | None = Field(None, description="The number of the first item in that field.")


@dataclass(frozen=True, eq=False)
class Model:
    """A model in memory. None of its arrays holds raw EEG.

    Attributes
    ----------
    statistics
        What priors and adaptation need.
    text
        `info` as it is stored. It is kept so that a model's id outlives any change to `ModelInfo`.
    reference
        What the calibration was like, for comparing later EEG with it. A model of format 1 has none.
    format_version
        That of the file it was read from, so that it is written again as it was.
    """

    info: ModelInfo
    form: CompiledForm
    statistics: dict[str, np.ndarray] = field(default_factory=dict)
    text: str = ""
    reference: dict[str, np.ndarray] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", self.text or self.info.model_dump_json())

    def arrays(self) -> dict[str, np.ndarray]:
        """Return every array under the name that it is stored by."""
        groups = {"form": self.form.arrays(), "statistics": self.statistics, "reference": self.reference}
        return {
            f"{group}.{name}": np.asarray(array, order="C")
            for group, arrays in groups.items()
            for name, array in arrays.items()
        }

    def child(
        self,
        form: CompiledForm,
        statistics: dict[str, np.ndarray],
        adapted_epochs: int,
        held_out: HeldOut | None = None,
        **changes: Any,
    ) -> "Model":
        """Return the model that this one has become by learning from `adapted_epochs` more epochs.

        It keeps the reference but for `held_out`, and `info` but for `changes`, and names its parent.
        A change of `participant` says whose the new epochs are.
        """
        before = self.info.provenance
        people = [
            each.model_copy(update={"source": self.id}) if each.is_nameless and not before.parent else each
            for each in before.contributions(self.info.participant)
        ]
        if not same_name(learner := changes.get("participant", self.info.participant), self.info.participant):
            people.append(Contribution(participant=learner))
        provenance = before.model_copy(
            update={
                "parent": self.id,
                "adapted_epochs": before.adapted_epochs + adapted_epochs,
                "people": tuple(dict.fromkeys(people)),
            }
        )
        info = self.info.model_copy(update={"form": form.kind, "provenance": provenance, **changes})
        reference = self.reference | held_out.arrays() if held_out else self.reference
        return Model(info, form, statistics, reference=reference)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the content."""
        return content_digest(self.text, self.arrays())

    @cached_property
    def id(self) -> str:
        """The name by which results and routes refer to this model."""
        return self.digest[:16]

    @cached_property
    def evidence(self) -> "Evidence":
        """How this model's scores add up to a selection."""
        from calibration.selection import Evidence

        return Evidence.from_json(self.info.evidence)

    @cached_property
    def held_out(self) -> HeldOut:
        """The scores that thresholds come from. Formats 1 and 2 kept only their mean, deviation and AUC."""
        quality, evidence = self.info.quality, self.evidence
        return HeldOut.from_arrays(self.reference) or HeldOut.normal(
            evidence.mean, evidence.scale, quality.auc, quality.nontargets, quality.targets
        )

    @property
    def threshold_warning(self) -> str | None:
        """Why this model's thresholds are less sure than others, if they are."""
        if not self.held_out.assumed:
            return None
        return (
            f"The threshold of the model {self.id} is approximate: it comes from an earlier format, which "
            "kept no held-out scores, so they are taken to be normal. Calibrate again for a measured one."
        )

    def score_for(self, false_alarms: float) -> float:
        """Return the score that this share of non-targets should pass, or refuse."""
        try:
            return self.held_out.score_for(false_alarms)
        except CalibrationError as error:
            raise RefusalError(str(error)) from None

    def threshold(self, false_alarms: float) -> Threshold:
        """Return that score with the share of targets that should pass it, or refuse."""
        self.score_for(false_alarms)
        return self.held_out.threshold(false_alarms)

    def probability(self, score: float) -> float:
        """Return the calibrated probability of a target."""
        return 0.5 + 0.5 * math.tanh(0.5 * (self.info.slope * score + self.info.intercept))

    @cached_property
    def rules(self) -> Rules:
        """The rules that the model was fitted with."""
        info = self.info
        return Rules.stored(info.marker_map, info.marker_dialect, info.marker_first_item, info.marker_code)


def content_digest(text: str, arrays: dict[str, np.ndarray]) -> str:
    """Hash a model's JSON and its arrays, each with its name, type and shape."""
    digest = hashlib.sha256(text.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"\n{name} {array.dtype.name} {list(array.shape)}\n".encode())
        digest.update(array.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()
