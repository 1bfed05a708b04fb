"""Shares a bounded number of worker processes among the sessions, so that no job holds up the others."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from bci_online.core.errors import CancelledError, JobError
from bci_online.live.workers.process import CHECK_SECONDS, DIED, Worker

Lane = Literal["quick", "fit", "estimate", "request", "rank"]

JOBS_AT_ONCE: dict[Lane, int] = {"quick": 2, "fit": 8, "estimate": 3, "request": 2, "rank": 2}
_KEPT_IDLE = 2
_PATIENCE_SECONDS = 0.5  # A busy worker is often free again sooner than a new one could start.
_SPARED_SECONDS = 2.0  # Most estimates end by then, and ending one would cost a warm process.


class WorkerPool:
    """Runs the functions of `jobs` in other processes. Any thread may call its methods.

    Each kind of job has a lane of its own, and waits only when that lane is full. Processes are started as
    they are needed, and a few are kept warm.
    """

    def __init__(self) -> None:
        self._places = {lane: threading.Semaphore(count) for lane, count in JOBS_AT_ONCE.items()}
        self._lock = threading.Lock()
        self._idle: list[Worker] = []  # Some may still be starting.
        self._busy: list[Worker] = []
        self._waiting = 0
        self._closed = False

    def warm(self) -> None:
        """Start a process unless there is one, so that its imports are done before a job comes."""
        with self._lock, suppress(OSError):  # The job that needs it will say what is wrong.
            if not (self._closed or self._busy or any(worker.alive for worker in self._idle)):
                self._idle = [Worker()]

    def run(
        self,
        job: str,
        *arguments: Any,
        lane: Lane = "quick",
        cancel: threading.Event | None = None,
        seconds: float = math.inf,
    ) -> Any:
        """Run a job and return its value, or raise its refusal.

        The job is ended when `cancel` is set, or when it has run for `seconds`.
        """
        deadline = math.inf
        spared_until = 0.0

        def check() -> None:
            if self._closed:
                raise JobError("The service is stopping. Try again once it is back.")
            if cancel and cancel.is_set() and time.monotonic() >= spared_until:
                raise CancelledError("The job was cancelled. Nothing was changed.")
            if time.monotonic() > deadline:
                raise JobError(f"The job was stopped after {seconds:g} s. Choose a quicker detector.")

        with self._place(lane, check), self._worker(check) as worker:
            deadline = time.monotonic() + seconds
            spared_until = time.monotonic() + (_SPARED_SECONDS if lane == "estimate" else 0.0)
            return worker.run(job, arguments, check)

    def close(self) -> None:
        """End every process, and with it any job."""
        with self._lock:
            self._closed = True
            workers, self._idle = [*self._idle, *self._busy], []
        for worker in workers:
            worker.end()

    @contextmanager
    def _place(self, lane: Lane, check: Callable[[], None]) -> Iterator[None]:
        while not self._places[lane].acquire(timeout=CHECK_SECONDS):
            check()
        try:
            yield
        finally:
            self._places[lane].release()

    @contextmanager
    def _worker(self, check: Callable[[], None]) -> Iterator[Worker]:
        """Lend whichever worker is ready first: one that another job gives back, or a new one."""
        asked_at = time.monotonic()
        with self._lock:
            self._waiting += 1
        try:
            while not (worker := self._take(check, time.monotonic() - asked_at)):
                time.sleep(CHECK_SECONDS)
        finally:
            with self._lock:
                self._waiting -= 1
        try:
            yield worker
        finally:
            self._give_back(worker)

    def _take(self, check: Callable[[], None], waited: float) -> Worker | None:
        with self._lock:
            check()
            for worker in list(self._idle):
                ready, alive = worker.is_ready(), worker.alive
                if ready or not alive:
                    self._idle.remove(worker)
                if ready and alive:
                    self._busy.append(worker)
                    return worker
                if not (ready or alive):  # It never started, and neither might the next.
                    raise JobError(DIED)
            if len(self._idle) < self._waiting and (waited > _PATIENCE_SECONDS or not self._busy):
                try:
                    self._idle.append(Worker())
                except OSError as error:
                    raise JobError(
                        f"Cannot start a worker: {error.strerror}. Close other programs."
                    ) from None
        return None

    def _give_back(self, worker: Worker) -> None:
        with self._lock:
            self._busy.remove(worker)
            if worker.alive:
                self._idle.insert(0, worker)
            kept = max(_KEPT_IDLE, self._waiting)
            self._idle, spare = self._idle[:kept], self._idle[kept:]
        for each in spare:
            each.end()
        self.warm()


@dataclass(frozen=True, eq=False)
class Job:
    """A turn at the workers, which another thread may cancel."""

    pool: WorkerPool
    lane: Lane
    cancelled: threading.Event = field(default_factory=threading.Event)

    def run(self, job: str, *arguments: Any, seconds: float = math.inf) -> Any:
        """Run a job; see `WorkerPool.run`."""
        return self.pool.run(job, *arguments, lane=self.lane, cancel=self.cancelled, seconds=seconds)

    def pause(self, seconds: float) -> None:
        """Wait, but no longer than until the turn is cancelled."""
        self.cancelled.wait(max(seconds, 0.0))


class JobGroup:
    """The jobs of one owner, which can be cancelled together. Any thread may call its methods."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool
        self._changed = threading.Condition()
        self._jobs: tuple[Job, ...] = ()
        self._closed = False

    def running(self, lane: Lane) -> bool:
        """Tell whether there is a turn in this lane. It never waits."""
        return any(job.lane == lane for job in self._jobs)

    @contextmanager
    def turn(self, lane: Lane) -> Iterator[Job]:
        """Give a turn that lasts for the block."""
        job = Job(self._pool, lane)
        with self._changed:
            if self._closed:
                job.cancelled.set()
            self._jobs += (job,)
        try:
            yield job
        finally:
            with self._changed:
                self._jobs = tuple(other for other in self._jobs if other is not job)
                self._changed.notify_all()

    def cancel(self, lane: Lane | None = None) -> bool:
        """Cancel the turns of one lane or of all, and wait for their end. Return whether there were any."""
        with self._changed:
            chosen = {job for job in self._jobs if lane in (None, job.lane)}
            for job in chosen:
                job.cancelled.set()
            self._changed.wait_for(lambda: chosen.isdisjoint(self._jobs))
        return bool(chosen)

    def close(self) -> None:
        """Cancel every turn, now and from now on."""
        self._closed = True
        self.cancel()
