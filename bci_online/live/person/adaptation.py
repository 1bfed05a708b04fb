"""Lets a session's model go on learning, a batch of scored epochs at a time."""

import logging
import threading
from collections.abc import Callable

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.results import Result
from bci_online.core.settings import AdaptationSettings
from bci_online.live.resources import SharedResources
from bci_online.pipeline.adaptation import AdaptationBatch, check_adaptive

_MOST_BATCHES = 10  # If updates cannot keep up, later epochs are scored but not learned from.

log = logging.getLogger(__name__)


class ModelAdapter:
    """Collects epochs on the scoring thread, and has a worker process learn from them.

    `activate` is called with the id of each new model and that of its parent. `problem` says why the
    last update did not happen.
    """

    def __init__(
        self, resources: SharedResources, activate: Callable[[str, str], None], is_unwell: Callable[[], bool]
    ) -> None:
        self.problem: str | None = None
        self._settings = AdaptationSettings()
        self._resources = resources
        self._activate = activate
        self._is_unwell = is_unwell
        self._lock = threading.Lock()
        self._model: Model | None = None
        self._batch = AdaptationBatch()
        self._stopping = False
        self._due = threading.Event()
        self._thread = threading.Thread(target=self._run, name="adapter", daemon=True)

    def configure(self, settings: AdaptationSettings) -> None:
        """Start or stop adapting. The epochs in hand are dropped."""
        with self._lock:
            self._settings = settings
            self._batch = AdaptationBatch()
            self.problem = None
            if settings.enabled and self._thread.ident is None:
                self._thread.start()
        if settings.enabled:
            self._resources.workers.warm()

    def follow(self, model: Model | None, keep_epochs: bool = False) -> None:
        """Update `model` from now on. The epochs in hand are dropped, unless they were cut in its way."""
        with self._lock:
            self._model = model
            if not keep_epochs:
                self._batch = AdaptationBatch()
                self.problem = None

    def add(self, result: Result) -> None:
        """Keep a result's epoch for the next update, if the model that is followed scored it."""
        if not self._settings.enabled or result.epoch is None:
            return
        with self._lock:
            ours = self._model is not None and result.model == self._model.id
            if ours and len(self._batch) < _MOST_BATCHES * self._settings.every:
                self._batch.add(result)
            if len(self._batch) >= self._settings.every:
                self._due.set()

    def stop(self) -> None:
        """Make no more updates."""
        self._stopping = True
        self._due.set()

    def _run(self) -> None:
        while self._due.wait() and not self._stopping:
            with self._lock:
                self._due.clear()
                model, batch = self._model, self._batch
                if model is None or len(batch) < self._settings.every:
                    continue
                self._batch = AdaptationBatch()
            try:
                check_adaptive(model)
                if self._is_unwell():
                    self.problem = "Adaptation is paused while the model is unwell."
                    continue
                models = self._resources.folder.models.folder
                self._activate(self._resources.workers.run("update", model.id, batch, models), model.id)
                self.problem = None
            except RefusalError as refusal:
                self.problem = f"Not adapting. {refusal}"
            except Exception as error:  # A dead thread would be a silent failure.
                log.exception("Internal error while adapting.")
                self.problem = f"The last update failed with {error!r}. Please report it. The next is tried."
