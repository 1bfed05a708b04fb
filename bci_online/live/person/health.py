"""Watches a person's model on a thread of its own, so that scoring pays only for a note of each result."""

import logging
import threading
from collections import deque
from collections.abc import Callable

from bci_online.core import limits
from bci_online.core.beat import Beat
from bci_online.core.results import Result, Told
from bci_online.core.settings import SelectionSettings
from bci_online.engine.engine import BUFFER_SECONDS
from bci_online.engine.excerpt import Excerpt
from bci_online.pipeline.health import Health, HealthMonitor
from bci_online.pipeline.health.monitor import Output

_CHECK_SECONDS = 1.0

log = logging.getLogger(__name__)


class SessionHealth:
    """Keeps `latest` up to date. Any thread may call its methods.

    Parameters
    ----------
    name
        The session's, for the log.
    excerpt
        The scoring loop's method of that name.
    announce
        Called when the state or the warnings have changed.
    """

    def __init__(
        self, name: str, excerpt: Callable[[int, float, float], Excerpt], announce: Callable[[], None]
    ) -> None:
        self._name = name
        self._excerpt = excerpt
        self._announce = announce
        self._lock = threading.Lock()
        self._monitor = HealthMonitor()
        self._outputs: deque[Output | SelectionSettings | None] = deque(maxlen=limits.KEPT_RESULTS)
        self._after = 0
        self._latest = Health()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="health", daemon=True)

    @property
    def latest(self) -> Health:
        """The verdict of about a second ago. Reading it never waits."""
        return self._latest

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def stop(self) -> None:
        """Make no more checks."""
        self._stopping.set()

    def add(self, output: Output) -> None:
        """Note a result, a ``select`` marker, a selection or a late label. It never waits."""
        if isinstance(output, Result) and output.epoch is not None:
            output = output._replace(epoch=None)
        elif isinstance(output, Told):
            output = output._replace(result=output.result._replace(epoch=None))
        self._outputs.append(output)

    def select_with(self, selection: SelectionSettings | None) -> None:
        """Read flashes by these settings from now on. It never waits."""
        self._outputs.append(selection)

    def is_unwell(self) -> bool:
        """Tell, by all that has been scored so far, whether nothing should be learned from it."""
        with self._lock:
            self._catch_up()
            return self._monitor.unwell

    def _catch_up(self) -> None:
        waiting = len(self._outputs)  # Their samples are all in the excerpt that is taken next.
        excerpt = self._excerpt(self._after, BUFFER_SECONDS, self._monitor.rate)
        self._after = excerpt.end
        outputs = [self._outputs.popleft() for _ in range(waiting)]
        outdated = self._monitor.is_outdated_by(
            excerpt
        )  # Then some say nothing of what came after the change.
        self._monitor.add_signal(excerpt)
        for output in outputs:
            if output is None or isinstance(output, SelectionSettings):
                self._monitor.select_with(output)
            elif not outdated:
                self._monitor.add(output)

    def _run(self) -> None:
        beat = Beat(_CHECK_SECONDS)
        while not self._stopping.wait(beat.seconds_left()):
            before, self._latest = self._latest, self._check()
            for fault, warning in zip(self._latest.faults, self._latest.warnings, strict=False):
                if fault not in before.faults:
                    log.warning("[%s] Warning: %s", self._name, warning)
            if before.faults and not self._latest.warnings:
                log.info("[%s] The model's health warnings have cleared.", self._name)
            if (before.state, before.warnings) != (self._latest.state, self._latest.warnings):
                self._announce()

    def _check(self) -> Health:
        try:
            with self._lock:
                self._catch_up()
                return self._monitor.health()
        except Exception as error:  # A dead thread would be a silent failure.
            failure = Health(warnings=[f"The model's health is not known: {error!r}. Please report it."])
            if failure != self._latest:
                log.exception("Internal error while checking a model's health.")
            return failure
