"""A person's ranking of pictures in a session."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from pydantic_core import to_json

from bci_online.core.errors import ConflictError, RefusalError, StorageError
from bci_online.core.model import Model
from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SelectionSettings
from bci_online.engine.ranker import Ranker, rows
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.publisher import Publisher
from bci_online.live.scoring.relay import Relay
from bci_online.live.workers.pool import JobGroup
from bci_online.pipeline.ranking import Assessed, assess, ranking_warnings
from bci_online.storage.folder import StoredSession

Answer = TypeVar("Answer")

ANNOUNCED_ROWS = 20
_ANNOUNCE_SECONDS = 1.0
_REST = 4.0  # Between announcements, as a multiple of the time that the last one took.
_QUICK_SECONDS = 0.5  # If ranking takes longer, a plan does not wait for the latest flashes.


class _Latest(NamedTuple):
    """What was last worked out: of which ranker, and after how many results."""

    ranker: Ranker
    name: str | None
    version: int
    assessed: Assessed


class SessionRanking:
    """Keeps a `Ranker` on the relay's thread, and has workers do its slow part on copies.

    `start`, `stop` and `add` are for the relay's thread, and `report` and `plan` for any other. A thread of
    its own announces the ranking as it changes.
    """

    def __init__(
        self,
        stored: StoredSession,
        resources: SharedResources,
        relay: Relay,
        publisher: Publisher,
        model: Callable[[], Model | None],
    ) -> None:
        self._relay, self._publisher = relay, publisher
        self._jobs = JobGroup(resources.workers)
        files, participant = resources.folder.rankings, stored.settings.participant
        self._file = files.file(stored.name, participant)
        self._nameless = files.file(stored.name, None) if participant else None
        kept = self._file.read()
        self._ranker = Ranker(*kept) if kept else None
        self._model = model
        self._version = self._after_order = self._of_a_grid = self._cued = 0
        self._has_ranked = False
        self._latest: _Latest | None = None
        self._assessing, self._planning = threading.Lock(), threading.Lock()
        self._changed, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._announce_changes, name="ranking", daemon=True)

    @property
    def problem(self) -> str | None:
        """What is wrong with the ranking's file. It never waits."""
        return self._file.problem

    @property
    def awaited(self) -> int:
        """How many flashes were handed out, and have no result yet. It never waits."""
        return 0 if (ranker := self._ranker) is None else ranker.awaited

    def arrive(self) -> None:
        """Begin. It never waits."""
        self._publisher.feed.ranking = None
        self._relay.post(self._resume)

    def leave(self) -> None:
        """Announce nothing more. The file stays for the person's return."""
        self._closed.set()
        self._changed.set()
        self._jobs.close()
        if self._thread.is_alive():
            self._thread.join()

    def start(self, items: int | None, name: str | None, after_order: int) -> bool:
        """Begin anew, without the markers up to `after_order`. Tell whether an earlier ranking got any."""
        self._file.start(items, name)
        self._ranker, self._after_order = Ranker(items), after_order
        self._of_a_grid = self._cued = 0
        self._note_start()
        had_ranked, self._has_ranked = self._has_ranked, False
        return had_ranked

    def stop(self) -> None:
        """Forget the ranking."""
        self._file.delete()
        self._ranker = self._latest = None
        self._changed.set()

    def add(
        self, output: Result | Boundary, model: Model | None, selection: SelectionSettings | None
    ) -> None:
        """Take an output of `model`. On the grid or in the groups of a `selection`, codes are no pictures."""
        if (ranker := self._ranker) is None:
            return
        if isinstance(output, Boundary):
            self._cued += output.truth is not None and not _has_codes(selection)
            return
        if output.order <= self._after_order:
            return
        if _has_codes(selection):
            self._of_a_grid += 1
        elif flash := ranker.add(output, model.evidence if model else None):
            self._file.append(flash)
            self._has_ranked = True
        self._version += 1
        self._changed.set()
        if not ranker.awaited:
            self._publisher.feed.wake()

    def report(self) -> tuple[dict[str, Any], Assessed | None]:
        """Return the ranking's fields but for its rows, after every result that has gone out."""
        if (latest := self._refreshed()) is None:
            return {"active": False, "warnings": [*filter(None, [self.problem])]}, None
        summary = latest.assessed.summary
        warnings = [*latest.assessed.warnings, *ranking_warnings(summary, self._model()), self.problem]
        if self._of_a_grid:
            warnings.append(f"{self._of_a_grid} flashes were left out, as those of a speller's selection.")
        if self._cued:
            warnings.append(
                f"{self._cued} letters were cued during the ranking, so a speller's flashes may have been "
                "taken for pictures. If so, start it again."
            )
        fields = {"active": True, **summary.public(), "awaited": self.awaited, "name": latest.name}
        return fields | {"warnings": [*filter(None, warnings)]}, latest.assessed

    def plan(self, count: int, pace: float, new: bool) -> list[int]:
        """Hand out the items to show next. `new` first takes back those that were not shown."""
        with self._planning:
            latest = self._latest
            if not (latest and latest.ranker is self._ranker and latest.assessed.seconds > _QUICK_SECONDS):
                latest = self._refreshed()
            if latest is None:
                raise ConflictError("There is no ranking. Start one with PUT on the session's /ranking.")
            ranker = latest.ranker
            if new:
                self._ask(ranker.take_back)
            with self._jobs.turn("rank") as job:
                items: list[int] = job.run(
                    "plan_pictures", self._ask(ranker.copy), latest.assessed.standing, count, pace
                )
            self._ask(lambda: ranker.hand_out(items))
            return items

    def _ask(self, question: Callable[[], Answer]) -> Answer:
        return self._relay.ask(question).result()

    def _refreshed(self) -> _Latest | None:
        with self._assessing:
            ranker, name, version = self._ask(lambda: (self._ranker, self._file.name, self._version))
            if ranker is None:
                return None
            if (latest := self._latest) and latest.ranker is ranker and latest.version == version:
                return latest
            twin = self._ask(ranker.copy)
            with self._jobs.turn("rank") as job:
                assessed = job.run("assess_ranking", twin) if len(twin) else assess(twin)
            self._latest = latest = _Latest(ranker, name, version, assessed)
            return latest

    def _resume(self) -> None:
        if self._nameless:  # It could not be told from the next nameless person's.
            with suppress(StorageError):
                self._nameless.delete()
        if self._ranker is not None:
            self._note_start()

    def _note_start(self) -> None:
        self._publisher.open_ranking_outlet()
        self._changed.set()
        if self._thread.ident is None:
            self._thread.start()

    def _announce_changes(self) -> None:
        said = ""
        while self._changed.wait() and not self._closed.is_set():
            self._changed.clear()
            seconds = 0.0
            try:
                fields, assessed = self.report()
            except RefusalError:  # A worker has died, or the session is closing. A request would be told.
                self._changed.set()
            else:
                best = rows(assessed.standing, 0, ANNOUNCED_ROWS) if assessed else []
                text = to_json(fields | {"ranking": [row._asdict() for row in best]}).decode()
                if text != said and not self._closed.is_set():
                    self._publisher.announce_ranking(said := text)
                seconds = assessed.seconds if assessed else 0.0
            self._closed.wait(max(_ANNOUNCE_SECONDS, _REST * seconds))


def _has_codes(selection: SelectionSettings | None) -> bool:
    return bool(selection and (selection.grid or selection.groups or selection.keys))
