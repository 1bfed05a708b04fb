"""Tells an `after` of this run from one that a caller has kept from before a restart.

Numbers start from 1 in every run, so the number alone does not say. A caller that names its `run` gets an
exact answer. For the others, the service goes by the numbers that it has given them in this run.
"""

from collections import Counter
from typing import NamedTuple

_RESTARTED = "The session has restarted, and counts from 1 again."


class Ending(NamedTuple):
    """How far a run counted: at least to `least`, and at most to `most`. They differ after a crash."""

    least: int = 0
    most: int = 0


class Place(NamedTuple):
    """Where a caller is to go on.

    Attributes
    ----------
    after
        The number in this run to go on after.
    awaited
        A caller that waits does so until there is an entry after this number.
    missed
        How many entries of the earlier run it had not yet read.
    """

    after: int
    awaited: int
    missed: int = 0
    warning: str | None = None


class Cursors:
    """The places of the callers of one numbered list. Only the server's event loop uses it."""

    def __init__(self, run: str, earlier: Ending) -> None:
        self._run = run
        self._earlier = earlier
        self._held: Counter[int] = Counter()  # Numbers that were given out, and not yet moved on from.
        self._highest = 0

    def place(self, after: int, run: str | None) -> Place:
        """Return where a caller goes on that has read up to `after`, in the run that it may have named."""
        least, most = self._earlier
        if run == self._run or (run is None and (not 0 < after <= most or self._held[after])):
            return Place(after, after)
        if run is None and after < least and after <= self._highest:
            return Place(
                after, after, 0, f"{_RESTARTED} If {after} is from before, ask again from 0. {self._tip}"
            )
        missed = max(0, least - after)
        lost = f" The last {missed} from before are only in the session's recording." if missed else ""
        if run is not None:
            return Place(0, -1, missed, f"{_RESTARTED}{lost}")
        # A caller that had not caught up may instead mean to wait until this run has come so far.
        warning = f"{_RESTARTED} {after} was taken to be from before, so these start at 1.{lost} {self._tip}"
        return Place(0, after if missed else 0, missed, warning)

    def moved(self, old: int, new: int) -> None:
        """Note that a caller which names no run has been led from one number to another."""
        if self._held[old]:
            self._held[old] -= 1
        if new <= self._earlier.most:
            self._held[new] += 1
        self._highest = max(self._highest, new)

    @property
    def _tip(self) -> str:
        return f"Send `run` with `after` to leave no doubt: it is now {self._run}."
