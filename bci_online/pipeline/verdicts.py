"""Says yes or no to each result, and takes the truth about it afterwards. Files and sessions both use it."""

import math
from bisect import bisect_right, insort
from dataclasses import dataclass
from typing import NamedTuple

from bci_online.core.errors import RefusalError
from bci_online.core.labels import AFRESH, KINDS, Label
from bci_online.core.model import Model
from bci_online.core.notices import extended
from bci_online.core.results import Result, Told
from calibration.decision import Steering

KEPT = 5000  # How many results a label can still reach, or fewer if their epochs are kept and are large.
_EPOCH_BYTES = 64_000_000
_FAR_SECONDS = 60.0  # A label that is further ahead of the results may be on a wrong clock.
_LOPSIDED = (
    "The labels that were told seem to depend on what was detected, so they do not move the threshold. "
    "Tell the truth about trials whether they were detected or not."
)


class Standing(NamedTuple):
    """The wanted rate, the score that is now needed, and ``counts[label][detected]`` of the decisions."""

    false_alarms: float | None
    score: float | None
    counts: tuple[list[int], list[int]]
    warnings: list[str]


@dataclass(slots=True)
class _Entry:
    """A result that a label can still reach, and what its label has done to the threshold."""

    result: Result
    steering: Steering | None = None
    margin: float = 0.0
    step: float | None = None


class Verdicts:
    """Sets `detected`, and matches late labels to results. It is not thread-safe.

    For each result in turn, call `due_before`, then `decide`, and then `keep`. A label so counts for the
    stimuli after its own time, and a recording gives the decisions that its session gave.

    Parameters
    ----------
    false_alarms
        The wanted rate, or None for no decisions.
    adapting
        Whether the labels in markers move the threshold too. Else they sway nothing, so they can test it.

    Attributes
    ----------
    last_onset, last_time
        Those of the latest result, and of the latest label.
    """

    def __init__(self, false_alarms: float | None = None, adapting: bool = False) -> None:
        self.false_alarms, self.adapting = false_alarms, adapting
        self.last_onset = self.last_time = -math.inf
        self._counts = [0, 0], [0, 0]
        self._model: Model | None = None
        self._steering: Steering | None = None
        self._score, self._spread = 0.0, 1.0  # The model's own threshold, and the unit of a margin.
        self._refusal: str | None = None
        self._labels: list[Label] = []  # Those that are not yet due, by time.
        self._onsets: list[float] = []
        self._entries: list[_Entry] = []
        self._bytes = 0
        self._unmatched = 0

    @property
    def waiting(self) -> bool:
        """Whether any label is not yet due."""
        return bool(self._labels)

    @property
    def first_onset(self) -> float:
        """The onset of the oldest result that a label can reach."""
        return self._onsets[0] if self._onsets else math.inf

    @property
    def steering(self) -> Steering | None:
        """What labels move. It is another one whenever the threshold has started afresh."""
        return self._steering

    def standing(self) -> Standing:
        """Return a copy of how things stand."""
        score = self._score + self._spread * self._steering.shift if self._steering else None
        return Standing(
            self.false_alarms, score, (self._counts[0].copy(), self._counts[1].copy()), self.warnings
        )

    @property
    def warnings(self) -> list[str]:
        """What the user should know."""
        unmatched = (
            f"{self._unmatched} labels were not used, since they name no stimulus or came too late. "
            "Send label/target or label/nontarget, alone or with /SECONDS since the stimulus."
        )
        found = (
            self._refusal and f"Nothing is decided. {self._refusal}",
            self._steering and self._model and self._model.threshold_warning,
            self._steering and self._steering.lopsided and _LOPSIDED,
            self._unmatched and unmatched,
        )
        return [text for text in found if isinstance(text, str)]

    def ask_for(self, false_alarms: float | None) -> None:
        """Decide at this rate from now on. Another rate starts from the model's own threshold."""
        if false_alarms != self.false_alarms:
            self.false_alarms = false_alarms
            self._start_afresh()

    def follow(self, model: Model | None) -> None:
        """Decide for `model`. What labels have moved stays moved, unless it is of another calibration."""
        before, self._model, self._refusal = self._model, model, None
        if not (model and before and model.info.quality == before.info.quality):
            self._steering, self._counts = None, ([0, 0], [0, 0])
        if model is None or self.false_alarms is None:
            return
        try:
            self._score, self._spread = model.score_for(self.false_alarms), model.held_out.spread
            self._steering = self._steering or Steering(self.false_alarms)
        except RefusalError as refusal:
            self._steering, self._refusal = None, str(refusal)

    def decide(self, result: Result, model: Model | None) -> Result:
        """Return the result with its decision, if it has a score. `model` gave that score."""
        if model is not self._model:
            self.follow(model)
        if result.score is None or self.false_alarms is None:
            return result
        if self._steering is None:
            note = "not decided, since the calibration is too short for false_alarms"
            return result._replace(warning=extended(result.warning, note))
        return result._replace(detected=self._steering.decide(self._margin(result.score)))

    def keep(self, result: Result) -> None:
        """Let labels reach the result that was just decided. Its epoch is kept only for adapting."""
        epoch = result.epoch if self.adapting else None
        entry = _Entry(result if epoch is result.epoch else result._replace(epoch=None))
        if result.detected is not None and result.score is not None:
            entry.steering, entry.margin = self._steering, self._margin(result.score)
            self._count(entry, steers=self.adapting)
        place = bisect_right(self._onsets, result.time)
        self._onsets.insert(place, result.time)
        self._entries.insert(place, entry)
        if result.status != "no_data":  # Such a stimulus may be far ahead of the EEG.
            self.last_onset = max(self.last_onset, result.time)
        self._bytes += 0 if epoch is None else epoch.nbytes
        while len(self._entries) > KEPT or self._bytes > _EPOCH_BYTES:
            del self._onsets[0]
            gone = self._entries.pop(0).result.epoch
            self._bytes -= 0 if gone is None else gone.nbytes

    def reaches(self, onset: float) -> bool:
        """Tell whether a label can still reach a result at this time."""
        return Label(onset, 0, onset).find(self._onsets) is not None

    def note(self, label: Label) -> None:
        """Take in a label. It does nothing until it is due."""
        if label.time < self.last_onset + _FAR_SECONDS:
            self.last_time = max(self.last_time, label.time)
        insort(self._labels, label, key=lambda each: each.time)

    def due_before(self, result: Result) -> list[Told]:
        """Apply the labels that count for a result's decision. Return what they changed."""
        return self.due(result.time) if self._labels and result.score is not None else []

    def due(self, onset: float = math.inf) -> list[Told]:
        """Do so for the labels from before `onset`. Every stimulus up to then must have its result."""
        told = []
        while self._labels and self._labels[0].time < onset:
            label = self._labels.pop(0)
            if label.value == AFRESH:
                self._start_afresh()
            elif (place := label.find(self._onsets)) is None:
                self._unmatched += 1
            elif (entry := self._entries[place]).result.stimulus.label != label.value:
                told.append(self._relabel(entry, label.value))
        return told

    def _start_afresh(self) -> None:
        model, self._model = self._model, None
        self.follow(model)

    def _relabel(self, entry: _Entry, value: int) -> Told:
        result, before = entry.result, entry.result.stimulus.label
        current = entry.steering if entry.steering is self._steering else None
        if current and before is not None:
            self._counts[before][bool(result.detected)] -= 1
            if entry.step is not None:
                current.retract(entry.step, bool(result.detected), before)
        entry.result = result._replace(stimulus=result.stimulus._replace(kind=KINDS[value]))
        if current:
            self._count(entry, steers=True)
        return Told(entry.result, before, not (current and current.lopsided))

    def _count(self, entry: _Entry, steers: bool) -> None:
        label, detected = entry.result.stimulus.label, bool(entry.result.detected)
        if label is not None and entry.steering:
            self._counts[label][detected] += 1
            entry.step = entry.steering.tell(entry.margin, detected, label) if steers else None

    def _margin(self, score: float) -> float:
        return (score - self._score) / self._spread
