"""Turns the engine's results into selections."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SelectionSettings
from bci_online.engine.flash_codes import FlashCodes
from calibration.selection import Accumulator, Evidence
from calibration.selection.transfer_rate import bits_per_selection

COLUMNS = ("selection", "item", "confidence", "flashes", "decided")


class Selection(NamedTuple):
    """One choice. Selections and items count from 1.

    `time` is the onset of the last flash counted. `truth` is the item that the person was told to
    choose, where ``select/ITEM`` or the labels so far name one.
    """

    selection: int
    item: int
    confidence: float
    flashes: int
    decided: bool
    time: float
    truth: int | None


class Summary(NamedTuple):
    """All selections so far. A figure is None until there is something to base it on.

    `known` selections have a truth, and `correct` of them, decided or not, match it. `seconds` is the
    mean time of flashing up to a choice, without pauses, and `bits_per_minute` is over that time.
    `flashes` counts all stimuli, `unscored` those without a score, `uncoded` those that name no
    item, and `out_of_range` those whose code or items the settings do not have.
    """

    selections: int
    decided: int
    known: int
    correct: int
    accuracy: float | None
    mean_flashes: float | None
    seconds: float | None
    bits_per_selection: float | None
    bits_per_minute: float | None
    flashes: int
    unscored: int
    uncoded: int
    out_of_range: int

    def public(self) -> dict[str, Any]:
        """Return the fields by name."""
        return self._asdict()


@dataclass
class _Counts:
    selections: int = 0
    decided: int = 0
    known: int = 0
    correct: int = 0
    used_flashes: int = 0
    seconds: float = 0.0
    flashes: int = 0
    unscored: int = 0
    uncoded: int = 0
    out_of_range: int = 0


class _Attempt:
    """The selection under way."""

    def __init__(self, prior: np.ndarray, told: int | None) -> None:
        self.accumulator = Accumulator(prior)
        self.posterior = self.accumulator.posterior()
        self.flashes = 0
        self.first = self.last = 0.0
        self.choice: Selection | None = None
        self._told = told if told is not None and 1 <= told <= len(prior) else None
        self._fits_labels = np.ones(len(prior), bool)
        self._saw_target = False

    def count(self, time: float) -> None:
        self.first, self.last = self.first if self.flashes else time, time
        self.flashes += 1

    def note_label(self, label: int | None, shown: np.ndarray) -> None:
        if label is not None:
            self._fits_labels &= shown if label else ~shown
            self._saw_target |= label == 1

    @property
    def truth(self) -> int | None:
        if self._told is not None or not self._saw_target:
            return self._told
        return int(self._fits_labels.argmax()) + 1 if self._fits_labels.sum() == 1 else None

    @property
    def seconds(self) -> float:
        """The time of flashing, with one mean interval for the last flash."""
        return abs(self.last - self.first) * self.flashes / max(1, self.flashes - 1)


class Selector:
    """Gives one `Selection` for each run of flashes between ``select`` markers. Labels never affect it."""

    def __init__(self, settings: SelectionSettings) -> None:
        self._settings = settings
        self._codes = FlashCodes(settings)
        weights = np.array(settings.prior or np.ones(settings.n_items), dtype=float)
        weights /= weights.max()  # So that the sum cannot overflow.
        self._prior = weights / weights.sum()
        self._counts = _Counts()
        self._attempt = _Attempt(self._prior, None)

    def add(self, output: Result | Boundary, evidence: Evidence | None) -> list[Selection]:
        """Take the engine's next output, with the evidence of the model that scored it."""
        if isinstance(output, Boundary):
            return self._restart(output.truth)
        attempt, shown = self._attempt, self._read(output)
        if shown is None:
            return []
        attempt.note_label(output.stimulus.label, shown)
        if attempt.choice:
            return []
        attempt.count(output.time)
        if output.status == "ok" and output.score is not None and evidence is not None:
            attempt.accumulator.add(output.time, output.score, shown, evidence)
            attempt.posterior = attempt.accumulator.posterior()
        if (
            attempt.flashes >= self._settings.min_flashes
            and attempt.posterior.max() >= self._settings.confidence
        ):
            return [self._choose(decided=True)]
        return [self._choose(decided=False)] if attempt.flashes == self._settings.max_flashes else []

    def finish(self) -> list[Selection]:
        """End the selection under way, as a ``select`` marker would."""
        return self._restart(None)

    def posterior(self) -> np.ndarray:
        """Return each item's probability in the selection under way. The rest is for attending to none."""
        return self._attempt.posterior.copy()

    def summary(self) -> Summary:
        """Return the counts, with accuracy and information transfer rate where the truth is known."""
        counts, (known, correct) = self._counts, self._marks()
        made = counts.selections
        accuracy = correct / known if known else None
        bits = None if accuracy is None else bits_per_selection(accuracy, self._settings.n_items)
        seconds = counts.seconds / made if made else None
        return Summary(
            made, counts.decided, known, correct, accuracy,
            counts.used_flashes / made if made else None,
            seconds, bits, 60 * bits / seconds if bits is not None and seconds else None,
            counts.flashes, counts.unscored, counts.uncoded, counts.out_of_range,
        )  # fmt: skip

    def _read(self, result: Result) -> np.ndarray | None:
        """Count a flash, and return the items that it showed."""
        shown = self._codes.shown(result.stimulus)
        uncoded = result.stimulus.code is None and not result.stimulus.items
        self._counts.flashes += 1
        self._counts.unscored += result.status != "ok"
        self._counts.uncoded += uncoded
        self._counts.out_of_range += shown is None and not uncoded
        return shown

    def _choose(self, decided: bool) -> Selection:
        attempt, counts = self._attempt, self._counts
        counts.selections += 1
        counts.decided += decided
        counts.used_flashes += attempt.flashes
        counts.seconds += attempt.seconds
        best = int(attempt.posterior.argmax())
        confidence = float(attempt.posterior[best])
        attempt.choice = Selection(
            counts.selections, best + 1, confidence, attempt.flashes, decided, attempt.last, attempt.truth
        )
        return attempt.choice

    def _restart(self, told: int | None) -> list[Selection]:
        unfinished = self._attempt.flashes and not self._attempt.choice
        selections = [self._choose(decided=False)] if unfinished else []
        self._counts.known, self._counts.correct = self._marks()
        self._attempt = _Attempt(self._prior, told)
        return selections

    def _marks(self) -> tuple[int, int]:
        """Return how many selections have a truth, and match it. Labels after a choice still count."""
        choice, truth = self._attempt.choice, self._attempt.truth
        if choice is None or truth is None:
            return self._counts.known, self._counts.correct
        return self._counts.known + 1, self._counts.correct + (choice.item == truth)
