"""Chooses what to show next: what has not been seen, and then what is doubtful, with new neighbours."""

import heapq
from collections import deque
from math import ceil

import numpy as np

from calibration.ranking.standing import Standing

_REST_SECONDS = 0.3  # Between likely targets. A response takes this long to recover.
_LIKELY = 0.25
_REPEAT_SECONDS = 2.0  # Between two showings of one item.
_LEAST_GAIN = 0.25  # So that a weak response does not spend a whole series on a few items.
_UNSEEN = 1.0  # Above the logarithm of any doubt.
_CHOICES = 8  # Of the most doubtful items, among which a new neighbour is sought.

_Entry = tuple[float, int]  # Minus the worth of showing an item, and its place.


def plan(
    standing: Standing, shown: np.ndarray, count: int, pace: float, rng: np.random.Generator
) -> np.ndarray:
    """Return the next `count` items, for flashes that are `pace` seconds apart.

    An item's doubt is ``sqrt(p (1 - p))``, which bounds the chance of judging it wrongly. A showing with the
    effect size `d` is expected to multiply that by ``exp(-d^2 / 8)``. Each flash goes to the item with the
    most doubt left that may be shown there.

    `shown` has the items of the flashes that `standing` was made from, and then of any that have been shown
    or handed out since.
    """
    places, response = np.searchsorted(standing.items, shown), standing.response
    gain = max(response.effect**2 / response.noise / 8, _LEAST_GAIN)
    awaited = np.bincount(places[standing.flashes.sum() :], minlength=len(standing.items))
    doubt = -np.logaddexp(standing.log_odds / 2, -standing.log_odds / 2) - gain * awaited
    unseen = standing.scored + awaited == 0
    worth = np.where(unseen, _UNSEEN, doubt) + 1e-3 * rng.random(len(doubt))
    likely = (standing.probabilities > _LIKELY) & (standing.scored > 0)

    apart = min(ceil(_REPEAT_SECONDS / pace), len(worth) // 2)
    rest = ceil(_REST_SECONDS / pace - 1e-6) - 1
    heaps = [_best(worth, likely == kind, count + apart + _CHOICES) for kind in (False, True)]
    met = _neighbours(places, [place for heap in heaps for _, place in heap], len(worth))
    recent = deque(places[-max(apart, rest, 2) :].tolist(), max(apart, rest, 2))
    chosen = []
    for _ in range(count):
        before = list(reversed(recent))
        barred, beside = set(before[:apart]), before[:2]
        resting = likely[before[:rest]].any()
        fillers, others = (_pop_free(heap, barred) for heap in heaps)
        options = (fillers or others) if resting else sorted(fillers + others)[:_CHOICES]
        if options[0][0] <= -_UNSEEN:
            options = options[:1]
        _, place = next((o for o in options if all((o[1], b) not in met for b in beside)), options[0])
        for entry in fillers + others:
            lowered = (entry[0] if entry[0] > -_UNSEEN else -doubt[place]) + gain, place
            heapq.heappush(heaps[int(likely[entry[1]])], lowered if entry[1] == place else entry)
        met.update(pair for other in beside for pair in ((place, other), (other, place)))
        recent.append(place)
        chosen.append(place)
    return standing.items[chosen]


def _best(worth: np.ndarray, among: np.ndarray, most: int) -> list[_Entry]:
    """Return a heap of the items that are most worth showing."""
    places = np.flatnonzero(among)
    if len(places) > most:
        places = places[np.argpartition(-worth[places], most)[:most]]
    return sorted(zip((-worth[places]).tolist(), places.tolist(), strict=True))


def _pop_free(heap: list[_Entry], barred: set[int]) -> list[_Entry]:
    """Take the best few entries that are not barred off a heap."""
    free: list[_Entry] = []
    held: list[_Entry] = []
    while heap and len(free) < _CHOICES:
        entry = heapq.heappop(heap)
        (held if entry[1] in barred else free).append(entry)
    for entry in held:
        heapq.heappush(heap, entry)
    return free


def _neighbours(places: np.ndarray, candidates: list[int], n_items: int) -> set[tuple[int, int]]:
    """Return the pairs of candidates, both ways round, that have been shown at most two flashes apart."""
    wanted = np.zeros(n_items, bool)
    wanted[candidates] = True
    wanted[places[-2:]] = True
    met: set[tuple[int, int]] = set()
    for step in (1, 2):
        at = np.flatnonzero(wanted[places[:-step]] & wanted[places[step:]])
        earlier, later = places[at].tolist(), places[at + step].tolist()
        met.update(zip(earlier + later, later + earlier, strict=True))
    return met
