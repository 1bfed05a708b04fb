"""One selection, from its ``select`` marker until it is made."""

from itertools import count

import numpy as np

from bci_online.core.notices import code_of
from bci_online.core.results import Result
from calibration.selection import Accumulator, Evidence
from calibration.selection.finished import FinishedSelection

_MOST_KEPT_FLASHES = 500  # A longer selection is not learned from, so that an idle session stays small.
_CLEAR_EVIDENCE = 2.0  # A log likelihood ratio that outweighs an item which has not been shown yet.

_numbers = count(1)


class OpenSelection:
    """The flashes of the selection under way, and what they say.

    Attributes
    ----------
    number
        Unique in this process, since the text and the learning outlive a selector.
    first, last
        The onsets of the first and the last flash counted.
    showings
        How often each item has been shown in a flash that had a score.
    planned
        Whether a flash has named its items, as planned ones do.
    """

    def __init__(self, n_items: int, told: int | None) -> None:
        self.number = next(_numbers)
        self.flashes = 0
        self.planned = False
        self.first = self.last = 0.0
        self.showings = np.zeros(n_items, int)
        self._kept: list[tuple[float, np.ndarray, np.ndarray, float]] = []
        self._told = told if told is not None and 1 <= told <= n_items else None
        self._fits_labels = np.ones(n_items, bool)
        self._saw_target = False

    def expect(self, prior: np.ndarray, nothing: float) -> None:
        """Say what is believed before the first flash; see `Accumulator`."""
        self.prior = prior
        self.accumulator = Accumulator(prior, nothing)
        self.posterior = self.accumulator.posterior()

    def add(self, result: Result, shown: np.ndarray, evidence: Evidence | None) -> None:
        """Count a flash, and weigh its score if it has one."""
        self.first = self.first if self.flashes else result.time
        self.last = result.time
        self.flashes += 1
        self.planned |= result.stimulus.code is None
        if result.status != "ok" or result.score is None or evidence is None:
            return
        self.accumulator.add(result.time, result.score, shown, evidence)
        self.posterior = self.accumulator.posterior()
        self.showings += shown
        if self.flashes > _MOST_KEPT_FLASHES or code_of(result.warning) == "flat":
            self._kept = []
        elif result.epoch is not None:
            self._kept.append((result.time, shown, result.epoch, result.score))

    def flashes_agree(self) -> bool:
        """Tell whether the likeliest item is also the one that the flashes alone favour, or ties with it.

        Without this a strong prior could decide before an unexpected item had had its chance.
        """
        ratios, possible = self.accumulator.log_ratios(), self.prior > 0
        best = ratios[self.posterior.argmax()]
        had_their_turn = self.showings[possible].all() or best >= _CLEAR_EVIDENCE
        return bool(had_their_turn and best >= ratios[possible].max() - 1e-9)

    def note_label(self, label: int | None, shown: np.ndarray) -> None:
        """Narrow down the truth. Nothing else reads labels."""
        if label is not None:
            self._fits_labels &= shown if label else ~shown
            self._saw_target |= label == 1

    def finished(self, nothing: float) -> FinishedSelection | None:
        """Return the selection for learning, if every scored flash has a sound epoch of one shape."""
        shapes = {epoch.shape for _, _, epoch, _ in self._kept}
        if len(shapes) != 1 or len(self._kept) != self.accumulator.n_flashes:
            return None
        times, shown, epochs, scores = zip(*self._kept, strict=True)
        ratios = self.accumulator.log_ratios()
        return FinishedSelection(
            self.number,
            np.array(times),
            np.array(shown),
            epochs,
            self.prior,
            np.array(scores),
            ratios,
            nothing,
        )

    @property
    def truth(self) -> int | None:
        """The item that the person was told to choose, where the marker or the labels so far name one."""
        if self._told is not None or not self._saw_target:
            return self._told
        return int(self._fits_labels.argmax()) + 1 if self._fits_labels.sum() == 1 else None

    @property
    def seconds(self) -> float:
        """The time of flashing, with one mean interval for the last flash."""
        return abs(self.last - self.first) * self.flashes / max(1, self.flashes - 1)
