"""Turns the engine's results into selections."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SelectionSettings
from bci_online.engine.flash_codes import FlashCodes
from bci_online.engine.open_selection import OpenSelection
from bci_online.engine.typewriter import Typewriter
from calibration.selection import Evidence
from calibration.selection.accumulator import NOTHING
from calibration.selection.attention import Attention
from calibration.selection.finished import FinishedSelection
from calibration.selection.transcript import Keystroke
from calibration.selection.transfer_rate import bits_per_selection

COLUMNS = ("selection", "item", "confidence", "flashes", "decided")
TEXT_COLUMNS = ("key", "text")

# The probability that nobody attends, which a decision must overcome: after a selection that was attended,
# and after one that was not.
_LAPSE = 0.3
_STAYS_AWAY = 0.85

_LEAST_SHOWINGS = 3  # Of the average item. An undecided selection with fewer was interrupted.


class Selection(NamedTuple):
    """One selection, as it was made. Selections and items count from 1.

    `time` is the onset of the last flash counted. `truth` is the item that the person was told to
    choose, where ``select/ITEM`` or the labels so far name one. The fields from `key` on are None unless
    the settings have keys. `text` is what all selections so far have typed, `mended` the
    places in it that differ from what was chosen at the time, and `suggestions` the words that the last
    items offer in the next selection.
    """

    selection: int
    item: int
    confidence: float
    flashes: int
    decided: bool
    time: float
    truth: int | None
    key: str | None = None
    text: str | None = None
    mended: tuple[int, ...] | None = None
    suggestions: tuple[str, ...] | None = None

    def public(self) -> dict[str, Any]:
        """Return the fields by name, without those of the text if there are no keys."""
        fields = self._fields[: self._fields.index("key") if self.key is None else None]
        return dict(zip(fields, self, strict=False))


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


class Selector:
    """Gives one `Selection` for each run of flashes between ``select`` markers. Labels never affect it.

    Parameters
    ----------
    typewriter
        Where the keys type, for settings that have keys. It must already use their keyboard.
    learn
        Is given each finished selection whose results had their epochs.

    Attributes
    ----------
    attention
        Says whether an undecided selection types, and how much is learned from it.
    """

    def __init__(
        self,
        settings: SelectionSettings,
        typewriter: Typewriter | None = None,
        learn: Callable[[FinishedSelection], None] | None = None,
    ) -> None:
        self.settings = settings
        self._typewriter = typewriter
        self._learn = learn
        self.codes = FlashCodes(settings)
        self._usual_prior = _normalised(settings.prior or np.ones(settings.n_items))
        self._next_prior: np.ndarray | None = None
        self._nothing = 0.0 if settings.attending else NOTHING  # As the selections so far suggest.
        self.attention = Attention()
        self._counts = _Counts()
        self._begin(None)

    @property
    def has_chosen(self) -> bool:
        """Whether the present flashes have led to their selection already."""
        return self._made is not None

    @property
    def begun(self) -> int | None:
        """A number for the present selection, once it has had a flash."""
        return self._open.number if self._open.flashes else None

    @property
    def strays(self) -> int:
        """How many flashes have named no item. Any thread may read it."""
        return self._counts.uncoded + self._counts.out_of_range

    def add(self, output: Result | Boundary, evidence: Evidence | None) -> list[Selection]:
        """Take the engine's next output, with the evidence of the model that scored it."""
        if isinstance(output, Boundary):
            return self._restart(output.truth)
        present, shown = self._open, self._read(output)
        if shown is None:
            return []
        present.note_label(output.stimulus.label, shown)
        if self._made:
            return []
        if not present.flashes:
            self._expect()
            self._next_prior = None
        present.add(output, shown, evidence)
        if self._is_sure():
            return [self._choose(decided=True)]
        return [self._choose(decided=False)] if present.flashes == self.settings.max_flashes else []

    def expect(self, weights: Sequence[float]) -> None:
        """Give each item a weight for the next selection that has had no flash, in place of all others."""
        n_items = self.settings.n_items
        if len(weights) != n_items or not all(0 <= w < math.inf for w in weights) or not any(weights):
            raise RefusalError(f"The prior must be {n_items} weights, none negative and not all zero.")
        self._next_prior = _normalised(weights)
        self.refresh()

    def refresh(self) -> None:
        """Follow a change of the text or the prior, unless the flashes have begun."""
        if not self._open.flashes:
            self._expect()

    def abandon(self) -> None:
        """Forget the flashes of the selection under way. One that has been made stays."""
        if not self._made:
            self._begin(None)

    def finish(self) -> list[Selection]:
        """End the selection under way, as a ``select`` marker would."""
        return self._restart(None)

    def posterior(self) -> np.ndarray:
        """Return each item's probability in the selection under way. The rest is for attending to none."""
        return self._open.posterior.copy()

    def next_posterior(self) -> np.ndarray:
        """Return the same for a selection that began now."""
        prior, nothing = self._priors()
        return prior * (1 - nothing)

    def summary(self) -> Summary:
        """Return the counts, with accuracy and information transfer rate where the truth is known."""
        counts, (known, correct) = self._counts, self._marks()
        made = counts.selections
        accuracy = correct / known if known else None
        bits = None if accuracy is None else bits_per_selection(accuracy, self.settings.n_items)
        seconds = counts.seconds / made if made else None
        return Summary(
            made, counts.decided, known, correct, accuracy,
            counts.used_flashes / made if made else None,
            seconds, bits, 60 * bits / seconds if bits is not None and seconds else None,
            counts.flashes, counts.unscored, counts.uncoded, counts.out_of_range,
        )  # fmt: skip

    def _read(self, result: Result) -> np.ndarray | None:
        """Count a flash, and return the items that it showed."""
        shown = self.codes.shown(result.stimulus)
        uncoded = result.stimulus.code is None and not result.stimulus.items
        self._counts.flashes += 1
        self._counts.unscored += result.status != "ok"
        self._counts.uncoded += uncoded
        self._counts.out_of_range += shown is None and not uncoded
        return shown

    def _begin(self, told: int | None) -> None:
        self._open = OpenSelection(self.settings.n_items, told)
        self._made: Selection | None = None
        self._expect()

    def _expect(self) -> None:
        """Settle the priors, and note what the person sees. Both can change until the first flash."""
        self._given_prior = self._next_prior
        self._seen = self._typewriter.transcript if self._typewriter else None
        self._open.expect(*self._priors())

    def _priors(self) -> tuple[np.ndarray, float]:
        """Return each item's probability if one is attended, and the probability that none is."""
        settings, prior = self.settings, self._next_prior
        if prior is None:
            typewriter = self._typewriter if settings.has_words else None
            prior = typewriter.transcript.prior if typewriter else self._usual_prior
        follows_attention = settings.attending or settings.has_words or settings.learn
        return prior, self._nothing if follows_attention else NOTHING

    def _is_sure(self) -> bool:
        present, settings = self._open, self.settings
        if present.flashes < settings.min_flashes or present.posterior.max() < settings.confidence:
            return False
        predicted = settings.has_words or self._given_prior is not None
        return not predicted or present.flashes_agree()

    def _choose(self, decided: bool) -> Selection:
        present, counts = self._open, self._counts
        counts.selections += 1
        counts.decided += decided
        counts.used_flashes += present.flashes
        counts.seconds += present.seconds
        best = int(present.posterior.argmax())
        confidence = float(present.posterior[best])
        choice = Selection(
            counts.selections, best + 1, confidence, present.flashes, decided, present.last, present.truth
        )
        ended = decided or present.flashes == self.settings.max_flashes
        interrupted = not ended and present.showings.mean() < _LEAST_SHOWINGS
        if not interrupted and present.showings.any():
            nothing = self.attention.nothing
            self._type(
                choice, self.attention.add(present.accumulator.log_ratios_by_effect(), present.prior), nothing
            )
            if self._learn and (finished := present.finished(nothing)):
                self._learn(finished)
        if not interrupted:
            self._follow_attention()
        self._made = self._with_text(choice)
        return self._made

    def _type(self, choice: Selection, log_ratios: np.ndarray, nothing: float) -> None:
        if self._typewriter and (seen := self._seen):
            stroke = Keystroke(
                number=self._open.number,
                item=choice.item - 1,
                log_ratios=log_ratios,
                nothing=0.0 if choice.decided or self.settings.attending else nothing,
                prior=self._given_prior,
                seen=seen.best.text,
                offered=seen.offered,
                decided=choice.decided,
                planned=self._open.planned,
            )
            self._typewriter.add(stroke, self._open.first, self._open.last)

    def _with_text(self, choice: Selection) -> Selection:
        if self._typewriter is None or (seen := self._seen) is None:
            return choice
        typed, key = self._typewriter.typed(), seen.keyboard.label(choice.item - 1, seen.offered)
        return choice._replace(key=key, text=typed.text, mended=typed.mended, suggestions=typed.suggestions)

    def _follow_attention(self) -> None:
        """Attention lasts: after a selection that had it, the next one probably has it too."""
        if not self.settings.attending:
            attended = float(self._open.posterior.sum())
            self._nothing = attended * _LAPSE + (1 - attended) * _STAYS_AWAY

    def _restart(self, told: int | None) -> list[Selection]:
        unfinished = self._open.flashes and not self._made
        selections = [self._choose(decided=False)] if unfinished else []
        self._counts.known, self._counts.correct = self._marks()
        self._begin(told)
        return selections

    def _marks(self) -> tuple[int, int]:
        """Return how many selections have a truth, and match it. Labels after a choice still count."""
        choice, truth = self._made, self._open.truth
        if choice is None or truth is None:
            return self._counts.known, self._counts.correct
        return self._counts.known + 1, self._counts.correct + (choice.item == truth)


def _normalised(weights: Sequence[float] | np.ndarray) -> np.ndarray:
    shares = np.array(weights, dtype=float)
    shares /= shares.max()  # So that the sum cannot overflow.
    return shares / shares.sum()
