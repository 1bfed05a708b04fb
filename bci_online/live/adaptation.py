"""Lets a session's model go on learning, a batch of scored epochs at a time."""

import threading
from collections.abc import Callable

from bci_online.core.errors import RefusalError
from bci_online.core.results import Result
from bci_online.live.resources import SharedResources
from bci_online.live.scoring import ScoringLoop
from bci_online.pipeline.adaptation import AdaptationBatch, check_adaptive

_MOST_BATCHES = 10  # If updates cannot keep up, later epochs are scored but not learned from.


class ModelAdapter:
    """Collects epochs on the scoring thread, and has a worker process learn from them.

    `activate` is called with the id of each new model and that of its parent. `problem` says why the
    last update did not happen.
    """

    def __init__(
        self, every: int, loop: ScoringLoop, resources: SharedResources, activate: Callable[[str, str], None]
    ) -> None:
        self.problem: str | None = None
        self._every, self._loop, self._resources, self._activate = every, loop, resources, activate
        self._batch = AdaptationBatch()
        self._stopping, self._due = False, threading.Event()
        loop.listeners.append(self._add)
        threading.Thread(target=self._run, name="adapter", daemon=True).start()

    def reset(self) -> None:
        """Drop the epochs in hand: they were cut for another model. Call it under the scoring lock."""
        self._batch, self.problem = AdaptationBatch(), None

    def stop(self) -> None:
        """Make no more updates."""
        self._stopping = True
        self._due.set()

    def _add(self, result: Result) -> None:
        if len(self._batch) < _MOST_BATCHES * self._every:
            self._batch.add(result)
        if len(self._batch) >= self._every:
            self._due.set()

    def _run(self) -> None:
        while self._due.wait() and not self._stopping:
            with self._loop.lock:
                self._due.clear()
                model, batch = self._loop.engine.plan.model, self._batch
                if model is None or len(batch) < self._every:
                    continue
                self._batch = AdaptationBatch()
            try:
                check_adaptive(model)
                models = self._resources.folder.models.folder
                self._activate(self._resources.helper.run("update", model.id, batch, models), model.id)
                self.problem = None
            except RefusalError as refusal:
                self.problem = f"Not adapting. {refusal}"
