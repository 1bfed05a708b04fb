"""Lets a session's model learn from its own selections, in a worker process."""

import logging
import threading
from collections import deque
from collections.abc import Callable

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.engine.typewriter import Typewriter
from bci_online.live.resources import SharedResources
from bci_online.pipeline.adaptation import check_adaptive
from bci_online.pipeline.learning import Learning
from calibration.selection.trial import Trial

_MOST_WAITING = 8  # If updates cannot keep up, the oldest selections are not learned from.

log = logging.getLogger(__name__)


class SelectionLearner:
    """Takes selections on the scoring thread, and updates the model and the text on a thread of its own.

    `activate` is called with the id of each new model and that of its parent. `problem` says why the last
    update did not happen.
    """

    def __init__(
        self,
        resources: SharedResources,
        typewriter: Typewriter,
        activate: Callable[[str, str], None],
        is_unwell: Callable[[], bool],
    ) -> None:
        self.problem: str | None = None
        self._resources = resources
        self._typewriter = typewriter
        self._activate = activate
        self._is_unwell = is_unwell
        self._lock = threading.Lock()
        self._learning: Learning | None = None
        self._waiting: deque[Trial] = deque(maxlen=_MOST_WAITING)
        self._stopping = False
        self._due = threading.Event()
        self._thread = threading.Thread(target=self._run, name="learner", daemon=True)

    def start(self) -> None:
        """Get ready for the first selection, if that has not been done."""
        self._resources.workers.warm()
        if self._thread.ident is None:
            self._thread.start()

    def stop(self) -> None:
        """Make no more updates."""
        self._stopping = True
        self._due.set()

    def follow(self, model: Model | None) -> None:
        """Update `model` from now on. Unless it is the latest update, the selections so far are dropped."""
        with self._lock:
            if not (model and self._learning and model.id == self._learning.model.id):
                self._learning = Learning.starting(model) if model else None
                self._waiting.clear()
                self.problem = None

    def add(self, trial: Trial) -> None:
        """Take a finished selection. It never waits."""
        self._waiting.append(trial)
        self._due.set()

    def _run(self) -> None:
        while self._due.wait() and not self._stopping:
            with self._lock:
                self._due.clear()
                learning, trials = (
                    self._learning,
                    [self._waiting.popleft() for _ in range(len(self._waiting))],
                )
            try:
                if learning and trials:
                    self.problem = self._update(learning, trials)
            except RefusalError as refusal:
                self.problem = f"Not learning. {refusal}"
            except Exception as error:  # A dead thread would be a silent failure.
                log.exception("Internal error while learning.")
                self.problem = f"The last update failed with {error!r}. Please report it. The next is tried."

    def _update(self, before: Learning, trials: list[Trial]) -> str | None:
        """Learn from `trials`, or return why not."""
        check_adaptive(before.model)
        if self._is_unwell():
            return "Learning is paused while the model is unwell."
        if not (trials := before.instructive(trials)):
            return None
        models = self._resources.folder.models.folder
        after: Learning = self._resources.workers.run("learn", before, trials, models)
        after = after.with_epochs_of([*before.trials, *trials])
        self._replace(before, after)
        try:
            self._activate(after.model.id, before.model.id)
        except RefusalError:
            self._replace(after, before)
            raise
        if self._learning is after:
            self._typewriter.judge_again(after.log_ratios())
        return None

    def _replace(self, old: Learning, new: Learning) -> None:
        with self._lock:
            if self._learning is old:  # Else the user has swapped the model meanwhile.
                self._learning = new
