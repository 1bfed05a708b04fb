"""Turns the engine's results into a ranking of pictures."""

import math
import struct
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import ConflictError
from bci_online.core.results import Result
from calibration.ranking.standing import Showings, Standing
from calibration.selection import Evidence

COLUMNS = ("item", "probability", "flashes")

# One flash, as it is kept in memory and on disk. docs/formats.md describes it.
FLASH = np.dtype([("onset", "<f8"), ("item", "<i4"), ("score", "<f4"), ("effect", "<f4"), ("fatigue", "<f4")])
_PACKED = struct.Struct("<difff")
_NO_ITEM, _SEVERAL = -1, -2

_LARGEST_SCORE = 1e6
_VAGUE_RATIO, _VAGUE_TARGETS = 4.0, 10.0  # An interval for the targets that is wider than both says little.


class Ranked(NamedTuple):
    """An item, its probability of being a target, and how often it was shown."""

    item: int
    probability: float
    flashes: int


class Summary(NamedTuple):
    """A ranking as a whole. `unseen` items have no score yet; `Standing` explains the rest."""

    items: int
    flashes: int
    unseen: int
    targets: float
    targets_interval: tuple[float, float]
    share: float
    found: int
    not_found: float

    @classmethod
    def of(cls, standing: Standing) -> "Summary":
        """Sum a standing up."""
        items, targets = len(standing.items), standing.targets
        return cls(
            items, int(standing.flashes.sum()), int(np.sum(standing.scored == 0)), targets,
            standing.targets_interval, targets / max(items, 1), standing.found, standing.not_found,
        )  # fmt: skip

    def public(self) -> dict[str, Any]:
        """Return the fields by name."""
        return self._asdict()

    def warnings(self) -> list[str]:
        """Return a warning if the scores cannot tell how many targets there are."""
        low, high = self.targets_interval
        if self.unseen == self.items or high < max(_VAGUE_RATIO * low, low + _VAGUE_TARGETS):
            return []
        return [
            f"There may be anything from {low:.0f} to {high:.0f} targets, so trust the order more than the "
            "probabilities. Show the pictures again, or calibrate for longer."
        ]


class Ranker:
    """Owns a ranking's flashes, and those that were handed out to be shown. Labels never affect it.

    Adding is quick. The slow part is `calibration.ranking.standing.rank`, to which `showings` is given.

    Parameters
    ----------
    n_items
        The items are 1 to this number. With None, they are those that get shown.
    kept
        What `add` returned in an earlier life, joined.
    """

    def __init__(self, n_items: int | None = None, kept: bytes = b"") -> None:
        self.n_items = n_items
        self._flashes = bytearray(kept)
        self._dropped = 0
        self._handed_out: deque[int] = deque()
        self._awaited: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._flashes) // FLASH.itemsize

    def add(self, result: Result, evidence: Evidence | None) -> bytes:
        """Take a result, with the evidence of the model that scored it. Return what is kept of it."""
        stimulus = result.stimulus
        named = set(stimulus.items) if stimulus.code is None else {stimulus.code}
        if not named and stimulus.label is not None:  # It belongs to a calibration.
            return b""
        if len(self) >= limits.MAX_RANKED_FLASHES:
            self._dropped += 1
            return b""
        item = _SEVERAL if len(named) > 1 else named.pop() if named else _NO_ITEM
        score = effect = fatigue = math.nan
        if evidence and result.status == "ok" and result.score is not None:
            score = min(max((result.score - evidence.mean) / evidence.scale, -_LARGEST_SCORE), _LARGEST_SCORE)
            effect, fatigue = evidence.effect, evidence.fatigue
        flash = _PACKED.pack(result.time, item, score, effect, fatigue)
        self._flashes += flash
        self._arrived(item)
        return flash

    def showings(self) -> Showings:
        """Return the flashes that showed one of the items."""
        flashes = self._all()
        flashes = flashes[self._fits(flashes["item"])]
        scored = flashes[np.isfinite(flashes["score"])]
        effect, fatigue = scored[-1].item()[-2:] if len(scored) else (1.0, 0.0)
        onsets, items, scores = flashes["onset"], flashes["item"], flashes["score"]
        return Showings(onsets.copy(), items.astype(np.int64), scores.astype(float), effect, fatigue)

    def shown(self, new: bool = False) -> np.ndarray:
        """Return the items of `showings`, and then those handed out since. `new` takes the latter back."""
        if new:
            self._handed_out.clear()
            self._awaited.clear()
        items = self._all()["item"]
        shown = np.concatenate([items[self._fits(items)], np.array(self._handed_out, np.int64)])
        if self.n_items is None and not len(shown):
            raise ConflictError("The ranking knows no pictures yet. Start it with their number, as `items`.")
        return shown

    def hand_out(self, items: list[int]) -> None:
        """Count these items as shown until their results, or those of later ones, arrive."""
        for item in items:
            self._handed_out.append(item)
            self._awaited[item] = self._awaited.get(item, 0) + 1
        while len(self._handed_out) > limits.MAX_RANKED_FLASHES:
            self._arrived(self._handed_out[0])

    def warnings(self) -> list[str]:
        """Return how many flashes say nothing of any item, and why."""
        flashes = self._all()
        items, total = flashes["item"], len(self) + self._dropped
        fits = self._fits(items)
        reasons = (
            (np.sum(items == _NO_ITEM), "named no picture. Send flash/N for picture N"),
            (np.sum(items == _SEVERAL), "showed several items at once, which a ranking cannot tell apart"),
            (np.sum(~fits & (items >= 0)), f"named a picture that is not among 1 to {self.n_items}"),
            (np.sum(fits & np.isnan(flashes["score"])), "had no score. Their results say why"),
            (self._dropped, "came after the ranking was full. Start a new one"),
        )
        return [f"{count} of {total} flashes {reason}." for count, reason in reasons if count]

    def _all(self) -> np.ndarray:
        return np.frombuffer(bytes(self._flashes), FLASH)

    def _fits(self, items: np.ndarray) -> np.ndarray:
        return items >= 0 if self.n_items is None else (items >= 1) & (items <= self.n_items)

    def _arrived(self, item: int) -> None:
        """Stop waiting for this flash, and for those before it, which were evidently skipped."""
        while self._awaited.get(item):
            first = self._handed_out.popleft()
            self._awaited[first] -= 1
            if first == item:
                return


def rows(standing: Standing, start: int = 0, stop: int | None = None) -> list[Ranked]:
    """Return a part of the ranking, in which the likeliest target is first."""
    places = standing.order[start:stop]
    columns = standing.items, standing.probabilities, standing.flashes
    return list(map(Ranked, *(column[places].tolist() for column in columns)))
