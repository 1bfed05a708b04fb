"""Keeps a calibration's counts true and its AUC fresh, in the background."""

import logging
import math
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

from bci_online.core.errors import CancelledError, RefusalError
from bci_online.core.model import Quality
from bci_online.core.settings import SessionSettings
from bci_online.live.calibration.orders import FitOrders
from bci_online.live.calibration.trials import CalibrationTrials
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.workers.orders import Progress
from bci_online.live.workers.pool import JobGroup
from bci_online.storage.calibrations import StoredCalibration, Tally
from calibration.limits import MIN_TRIALS

_LOOK_SECONDS = 0.1
_IDLE_LOOK_SECONDS = 1.0
_REST_SECONDS = 3.0  # Between estimates. It is longer after a slow one.
_LONGEST_SECONDS = 60.0  # For an estimate, and for the rest after one.
_PROMPT_TRIALS = 600  # Up to so many, an estimate follows every pause in the stimuli at once.

log = logging.getLogger(__name__)


class Estimate(NamedTuple):
    """What the latest estimate found, or why it failed, and how many trials there were then."""

    outcome: Progress | RefusalError | None = None
    trials: int = 0
    ready: bool = False


def is_ready(quality: Quality) -> bool:
    """Tell whether a model would do to start typing, given that it learns from there on.

    A clear response passes by its interval's lower end, which luck rarely lifts. A weak one that is real
    passes after about four letters.
    """
    clear = quality.auc_interval[0] >= 0.6 and quality.targets >= 15
    return clear or (quality.above_chance and quality.targets >= 120)


@dataclass
class _Schedule:
    """When the next jobs may start, on the monotonic clock."""

    estimate_at: float = 0.0
    after_pause_at: float = 0.0
    """An estimate may start from then on if no stimulus is under way."""
    recount_at: float = 0.0
    check_at: float = 0.0
    """Stimuli that were refused live may be looked for in the file from then on."""
    estimated: object = None
    """What the last estimate was of."""
    ready_under: SessionSettings | None = None
    """The settings under which it has been ready. It stays so for as long as they do."""


class CalibrationEstimator:
    """Has a worker process count and cross-validate one session's calibration, on a thread of its own.

    Attributes
    ----------
    estimate
        The latest.
    problems
        By part, why it could not be counted.
    """

    def __init__(
        self, trials: CalibrationTrials, orders: FitOrders, loop: ScoringLoop, jobs: JobGroup
    ) -> None:
        self.estimate = Estimate()
        self.problems: dict[str, str] = {}
        self._trials = trials
        self._orders = orders
        self._loop = loop
        self._jobs = jobs
        self._lock = threading.Lock()
        self._schedule = _Schedule()
        self._wake = threading.Event()
        self._stopping = False
        threading.Thread(target=self._run, name="estimator", daemon=True).start()

    @property
    def counting(self) -> bool:
        """Whether counts from the files are due, or on their way."""
        stored = self._trials.stored
        due = stored and not self._stopping and time.monotonic() >= self._schedule.recount_at
        return bool(stored and due and self._trials.uncounted(self._orders.settings(stored)))

    def wake(self) -> None:
        """Look for work now."""
        self._wake.set()

    def reset(self, estimate: Estimate | None = None) -> None:
        """Show `estimate`, or none, and ignore the one that is under way."""
        with self._lock:
            self.estimate = estimate or Estimate()
            self._schedule = _Schedule()
        self.wake()

    def stop(self) -> None:
        """Start no more jobs."""
        self._stopping = True
        self.wake()

    def _run(self) -> None:
        while not self._stopping:
            self._wake.clear()
            schedule, stored = self._schedule, self._trials.stored
            collecting = stored is not None and stored.state == "collecting"
            try:
                if stored and self.counting:
                    self._recount(stored, schedule, self._trials.uncounted(self._orders.settings(stored)))
                elif stored and collecting and not self._jobs.running("fit"):
                    self._estimate_if_due(stored, schedule)
                    self._check_refusals(stored, schedule)
            except CancelledError:
                pass
            except RefusalError as refusal:
                self._show(schedule, Estimate(refusal))
            except Exception as error:  # Otherwise the progress would stop for good, and nobody be told.
                log.exception("Internal error while assessing a calibration.")
                failure = RefusalError(f"The last estimate failed with {error!r}. Please report it.")
                self._show(schedule, Estimate(failure))
            self._wake.wait(_LOOK_SECONDS if collecting else _IDLE_LOOK_SECONDS)

    def _show(self, schedule: _Schedule, estimate: Estimate) -> None:
        with self._lock:
            if schedule is self._schedule:
                self.estimate = estimate

    def _check_refusals(self, stored: StoredCalibration, schedule: _Schedule) -> None:
        started = time.monotonic()
        if started >= schedule.check_at and not self._loop.stalled and (names := self._trials.doubtful()):
            self._recount(stored, schedule, names)
            schedule.check_at = time.monotonic() + _rest_after(time.monotonic() - started)

    def _recount(self, stored: StoredCalibration, schedule: _Schedule, names: list[str]) -> None:
        settings = self._orders.settings(stored)
        recounts = [self._trials.begin_recount(name, settings) for name in names]
        try:
            with self._jobs.turn("estimate") as job:
                if any(math.isfinite(recount.until) for recount in recounts):  # Let their epochs end.
                    job.pause(settings.calibration.window[1] + (settings.markers.offset or 0.0) + 0.3)
                paths = self._trials.paths(recount.name for recount in recounts)
                parts = [(path, recount.until) for path, recount in zip(paths, recounts, strict=True)]
                tallies = job.run("count", parts, settings)
        except Exception:
            schedule.recount_at = time.monotonic() + _REST_SECONDS
            raise
        for recount, tally in zip(recounts, tallies, strict=True):
            failed = isinstance(tally, RefusalError)
            self.problems = self.problems | {recount.name: str(tally) if failed else ""}
            self._trials.end_recount(recount, Tally() if failed else tally)

    def _estimate_if_due(self, stored: StoredCalibration, schedule: _Schedule) -> None:
        tally, started = stored.tally(), time.monotonic()
        paused = tally.trials <= _PROMPT_TRIALS and not self._loop.pending
        due = started >= (schedule.after_pause_at if paused else schedule.estimate_at)
        if not due or min(tally.targets, tally.nontargets) < MIN_TRIALS:
            return
        settings = self._orders.settings(stored)
        if schedule.estimated == (tally, settings):
            return
        schedule.estimate_at = schedule.after_pause_at = started + _REST_SECONDS
        with self._jobs.turn("estimate") as job:
            order = self._orders.order(stored, settings)  # On a full disk this refuses, and is tried again.
            schedule.estimated = tally, settings
            try:
                progress = job.run("progress", order, seconds=_LONGEST_SECONDS)
            finally:
                now = time.monotonic()
                schedule.estimate_at = now + _rest_after(now - started)
                schedule.after_pause_at = now + min(now - started, 1.0) / 2
        if is_ready(progress.quality):
            schedule.ready_under = settings
        self._show(schedule, Estimate(progress, tally.trials, schedule.ready_under == settings))


def _rest_after(seconds: float) -> float:
    return min(max(_REST_SECONDS, 3 * seconds), _LONGEST_SECONDS)
