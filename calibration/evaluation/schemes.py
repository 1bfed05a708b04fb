"""Ways to divide epochs into training and test sets. In none does a training epoch overlap a test epoch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from calibration.evaluation.splits import Fold, time_blocks

Round = list[Fold]  # Folds that test no epoch twice, so that their scores can be pooled.

_LARGEST_TRAINING_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Timeline:
    """The labels and onsets of epochs `duration` seconds long. Onsets increase, with recordings far apart.

    Each scheme returns rounds. A round that would lack a class to train or test on is left out.
    """

    y: np.ndarray
    onsets: np.ndarray
    duration: float

    def blocks(self, n_folds: int, groups: np.ndarray | None = None) -> list[Round]:
        """Test each block of time, or each of several recordings, on a fit to the others."""
        return self._usable([time_blocks(self.onsets, self.duration, n_folds, groups, y=self.y)])

    def holdout(self, train: np.ndarray, test: np.ndarray) -> list[Round]:
        """Test the epochs of one mask on a fit to those of another."""
        tested = np.flatnonzero(test)
        return self._usable([[(self._clear_of(tested, np.flatnonzero(train)), tested)]])

    def split_half(self) -> list[Round]:
        """Test the second half on a fit to the first."""
        first = np.arange(len(self.y)) < len(self.y) // 2
        return self.holdout(first, ~first)

    def stretches(self, size: int, n_places: int) -> list[Round]:
        """Train on `size` consecutive epochs, at evenly spaced places, and test on the rest."""
        if not 0 < size < len(self.y):
            return []
        starts = np.linspace(0, len(self.y) - size, n_places).astype(int)
        trains = [np.arange(start, start + size) for start in np.unique(starts)]
        return self._usable([(train, self._clear_of(train))] for train in trains)

    def draws(self, counts: tuple[int, int], n_draws: int, rng: np.random.Generator) -> list[Round]:
        """Train on random epochs, `counts` targets and non-targets, and test on the rest.

        Where epochs overlap, a draw from everywhere would leave next to nothing to test. It is then made
        within the shortest stretch, from a random start, that holds enough of both classes.
        """
        if not (0 < counts[0] < self.y.sum() and 0 < counts[1] < np.sum(self.y == 0)):
            return []
        return self._usable([self._draw(counts, rng)] for _ in range(n_draws))

    def trials(self, rng: np.random.Generator) -> list[Round]:
        """Test each epoch on a fit to the others.

        Leaving out a target makes targets rarer, which lowers its own score: pooled, such scores fall below
        chance. So every fit gets the same number of each class, by dropping a few more epochs at random.
        """
        tests = np.arange(len(self.y))[:, None]
        counts = np.min([np.bincount(self.y[self._clear_of(test)], minlength=2) for test in tests], axis=0)
        return self._usable([[(self._sample(self._clear_of(t), counts[::-1], rng), t) for t in tests]])

    def separate(self) -> np.ndarray:
        """Return epochs of which no two overlap, chosen without regard to their labels."""
        kept = [0]
        for index, onset in enumerate(self.onsets):
            if onset - self.onsets[kept[-1]] >= self.duration:
                kept.append(index)
        return np.array(kept)

    def doubling_sizes(self, first: int) -> list[int]:
        """Return `first`, twice that and so on, while a fifth is left to test; failing that, half of all."""
        sizes = [first << k for k in range(20) if first << k <= _LARGEST_TRAINING_SHARE * len(self.y)]
        return sizes or [len(self.y) // 2]

    def unbalanced_sizes(self) -> list[tuple[int, int]]:
        """Return those of 20:200, 40:400 ... 120:1200 that fit; failing that, half of each class."""
        targets, nontargets = int(self.y.sum()), int(np.sum(self.y == 0))
        most = _LARGEST_TRAINING_SHARE * min(targets, nontargets / 10)
        return [(n, 10 * n) for n in range(20, 121, 20) if n <= most] or [(targets // 2, nontargets // 2)]

    def _draw(self, counts: tuple[int, int], rng: np.random.Generator) -> Fold:
        pool = np.roll(np.arange(len(self.y)), rng.integers(len(self.y)))
        if not np.any(np.diff(self.onsets) < self.duration):
            train = self._sample(pool, counts, rng)
            return train, self._clear_of(train)
        enough = (np.cumsum(self.y[pool]) >= counts[0]) & (np.cumsum(1 - self.y[pool]) >= counts[1])
        stretch = pool[: enough.argmax() + 1]
        return self._sample(stretch, counts, rng), self._clear_of(stretch)

    def _sample(self, pool: np.ndarray, counts: Iterable[int], rng: np.random.Generator) -> np.ndarray:
        """Draw so many targets and so many non-targets."""
        drawn = [rng.choice(pool[self.y[pool] == 1 - k], n, replace=False) for k, n in enumerate(counts)]
        return np.sort(np.concatenate(drawn)).astype(np.int32)

    def _clear_of(self, others: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        """Return the epochs, of `among` or of all, that overlap none of `others`."""
        among = np.arange(len(self.y)) if among is None else among
        taken, times = np.sort(self.onsets[others]), self.onsets[among]
        before = np.searchsorted(taken, times - self.duration, "right")
        return among[before == np.searchsorted(taken, times + self.duration, "left")]

    def _usable(self, rounds: Iterable[Round]) -> list[Round]:
        fitted = ([fold for fold in folds if self._fewest(fold[0]) >= 2] for folds in rounds)
        return [folds for folds in fitted if folds and self._fewest(np.concatenate([t for _, t in folds]))]

    def _fewest(self, chosen: np.ndarray) -> int:
        return int(np.bincount(self.y[chosen], minlength=2).min())
