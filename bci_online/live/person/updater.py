"""Lets a person's model go on learning, from labelled epochs or from selections, in a worker process."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from bci_online.core.errors import CancelledError, RefusalError
from bci_online.core.model import Model
from bci_online.core.results import Result, Told
from bci_online.core.settings import SessionSettings
from bci_online.live.resources import SharedResources
from bci_online.live.workers.pool import JobGroup
from bci_online.pipeline.adaptation import AdaptationBatch, check_adaptive, new_owner
from bci_online.pipeline.learning import Learning
from calibration.selection.finished import FinishedSelection

# If updates cannot keep up, what is beyond these is not learned from.
_MOST_BATCHES = 10
_MOST_SELECTIONS = 8

log = logging.getLogger(__name__)


class Updater:
    """Collects what there is to learn, and makes the updates on a thread of its own. Any thread may call it.

    Learning from selections takes the place of adaptation, which reads the labels.

    Parameters
    ----------
    adopt
        Called with the id of each new model, that of its parent, and what has been learned from selections.
        It returns whether the model is now the active one.

    Attributes
    ----------
    problem
        Why the last update did not happen.
    """

    def __init__(
        self,
        resources: SharedResources,
        adopt: Callable[[str, str, Learning | None], bool],
        is_unwell: Callable[[], bool],
    ) -> None:
        self.problem: str | None = None
        self._resources = resources
        self._adopt = adopt
        self._is_unwell = is_unwell
        self._jobs = JobGroup(resources.workers)
        self._lock = threading.Lock()
        self._settings = SessionSettings()
        self._learning: Learning | None = None
        self._line: set[str | None] = set()  # The model that is followed, and those that it was updated from.
        self._batch = AdaptationBatch()
        self._finished: deque[FinishedSelection] = deque(maxlen=_MOST_SELECTIONS)
        self._stopping = False
        self._due = threading.Event()
        self._thread = threading.Thread(target=self._run, name="updater", daemon=True)

    def configure(self, settings: SessionSettings) -> None:
        """Follow the session's settings. If it is to learn in another way, what is in hand is dropped."""
        with self._lock:
            if (settings.adaptation, _learns(settings)) != (
                self._settings.adaptation,
                _learns(self._settings),
            ):
                self._drop()
            self._settings = settings
            if (is_on := settings.adaptation.enabled or _learns(settings)) and self._thread.ident is None:
                self._thread.start()
        if is_on:
            self._resources.workers.warm()

    def follow(self, model: Model | None, is_update: bool = False) -> None:
        """Update `model` from now on. Unless it came from the last update, what is in hand is dropped."""
        with self._lock:
            self._learning = Learning.starting(model) if model else None
            if not is_update:
                self._line.clear()
                self._drop()
            if model:
                self._line.add(model.id)

    def add(self, output: Result | Told) -> None:
        """Keep a result's epoch or late label for the next adaptation, if the followed model scored it."""
        adaptation = self._settings.adaptation
        if not adaptation.enabled or _learns(self._settings):
            return
        with self._lock:
            result = output.result if isinstance(output, Told) else output
            if result.model in self._line and len(self._batch) < _MOST_BATCHES * adaptation.every:
                self._batch.relabel(output) if isinstance(output, Told) else self._batch.add(result)
            if len(self._batch) >= adaptation.every:
                self._due.set()

    def add_selection(self, finished: FinishedSelection) -> None:
        """Keep a selection for the next update."""
        with self._lock:
            self._finished.append(finished)
            self._due.set()

    def drop_epochs(self) -> None:
        """Learn nothing from the labelled epochs in hand, since they were cut or labelled in another way."""
        with self._lock:
            self._batch = AdaptationBatch()

    def cancel(self) -> None:
        """End the update under way. When this returns, it can write no model."""
        self._jobs.cancel()

    def stop(self) -> None:
        """Make no more updates. When this returns, none can still write a model."""
        self._stopping = True
        self._due.set()
        self._jobs.close()

    def _drop(self) -> None:
        self._batch, self.problem = AdaptationBatch(), None
        self._finished.clear()

    def _run(self) -> None:
        while self._due.wait() and not self._stopping:
            with self._lock:
                self._due.clear()
                before, settings, batch = self._learning, self._settings, self._batch
                if not (before and (self._finished or len(batch) >= settings.adaptation.every)):
                    continue
                finished, self._batch = list(self._finished), AdaptationBatch()
                self._finished.clear()
            try:
                owner = new_owner(before.model, settings.participant, settings.note)
                self.problem = self._update(before, batch, finished, owner)
            except CancelledError:
                pass
            except RefusalError as refusal:
                self.problem = f"Not {'learning' if finished else 'adapting'}. {refusal}"
            except Exception as error:  # A dead thread would be a silent failure.
                log.exception("Internal error while updating a model.")
                self.problem = f"The last update failed with {error!r}. Please report it. The next is tried."

    def _update(
        self,
        before: Learning,
        batch: AdaptationBatch,
        finished: list[FinishedSelection],
        owner: dict[str, Any],
    ) -> str | None:
        """Learn from the selections or, if there are none, from the batch. Or return why not."""
        check_adaptive(before.model)
        if self._is_unwell():
            return f"{'Learning' if finished else 'Adaptation'} is paused while the model is unwell."
        if not finished:
            self._adopt(self._work("update", before.model.id, batch, owner), before.model.id, None)
        elif finished := before.instructive(finished):
            after = self._work("learn", before, finished, owner).with_epochs_of([*before.finished, *finished])
            if self._adopt(after.model.id, before.model.id, after):
                with self._lock:
                    if self._learning and self._learning.model.id == after.model.id:
                        self._learning = after
        return None

    def _work(self, name: str, *arguments: Any) -> Any:
        with self._jobs.turn("quick") as job:
            return job.run(name, *arguments, self._resources.folder.models.folder)


def _learns(settings: SessionSettings) -> bool:
    return bool(settings.selection and settings.selection.learn)
