"""Turns the engine's results into a ranking of pictures."""

import math
import struct
from collections import Counter, deque
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import ConflictError
from bci_online.core.results import Result
from calibration.ranking.planning import plan
from calibration.ranking.standing import Showings, Standing, rank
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

    Adding is quick. `standing`, `plan` and `warnings` are slow, and change nothing, so a `copy` can do them.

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
        self._counts: Counter[int] = Counter()  # Of `_handed_out`.

    def __len__(self) -> int:
        return len(self._flashes) // FLASH.itemsize

    @property
    def awaited(self) -> int:
        """How many flashes were handed out, and have no result yet."""
        return len(self._handed_out)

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

    def standing(self) -> Standing:
        """Return what the flashes so far say."""
        return rank(self.showings(), self.n_items)

    def plan(self, standing: Standing, count: int, pace: float, seed: int | None = None) -> list[int]:
        """Return the items to show next, after those handed out. `standing` may be some flashes old."""
        if not len(standing.items):
            raise ConflictError("The ranking knows no pictures yet. Start it with their number, as `items`.")
        shown = np.concatenate([self._all()["item"], np.array(self._handed_out, np.int64)])
        shown = shown[np.isin(shown, standing.items)]
        return plan(standing, shown, count, pace, np.random.default_rng(seed)).tolist()

    def copy(self) -> "Ranker":
        """Return a ranker that later flashes leave alone."""
        twin = copy(self)
        twin._flashes, twin._handed_out = self._flashes.copy(), self._handed_out.copy()
        twin._counts = self._counts.copy()
        return twin

    def take_back(self) -> None:
        """Forget the flashes that were handed out and have not arrived."""
        self._handed_out.clear()
        self._counts.clear()

    def hand_out(self, items: list[int]) -> None:
        """Count these items as shown until their results, or those of later ones, arrive."""
        self._handed_out += items
        self._counts.update(items)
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
        while self._counts[item]:
            first = self._handed_out.popleft()
            self._counts[first] -= 1
            if not self._counts[first]:
                del self._counts[first]
            if first == item:
                return


def rows(standing: Standing, start: int = 0, stop: int | None = None) -> list[Ranked]:
    """Return a part of the ranking, in which the likeliest target is first."""
    places = standing.order[start:stop]
    columns = standing.items, standing.probabilities, standing.flashes
    return list(map(Ranked, *(column[places].tolist() for column in columns)))
