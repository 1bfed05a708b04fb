"""Runs heavy jobs in other processes, at low priority, so that scoring goes on and survives their death."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

from bci_online.core.errors import RefusalError
from calibration.errors import CalibrationError


class JobError(RefusalError):
    """A job that failed through no fault of the request."""

    code = "job_failed"
    status = 503


class Worker:
    """One process that runs the functions of `bci_online.live.jobs`, one at a time."""

    def __init__(self) -> None:
        self._turn, self._starting = threading.Lock(), threading.Lock()
        self._process: BaseProcess | None = None
        self._pipe: Any = None
        self._closed = False

    def start(self) -> None:
        """Start the process if it is not running, so that its imports are done before a job comes."""
        with self._starting:
            if self._closed:
                raise JobError("The service is stopping. Try again once it is back.")
            if self._process is None or not self._process.is_alive():
                context = multiprocessing.get_context("spawn")
                self._pipe, theirs = context.Pipe()
                self._process = context.Process(target=_serve, args=(theirs,), name="worker", daemon=True)
                with _ctrl_c_held_back():
                    self._process.start()
                theirs.close()

    def run(self, job: str, *arguments: Any) -> Any:
        """Run a job and return its value, or raise its refusal."""
        with self._turn:
            self.start()
            try:
                self._pipe.send((job, arguments))
                value, refusal = self._pipe.recv()
            except (EOFError, OSError):
                self._end()
                raise JobError(
                    "The worker process died, perhaps out of memory. Nothing was changed; try again."
                ) from None
        if refusal:
            raise refusal
        return value

    def close(self) -> None:
        """End the process, and with it any job."""
        self._closed = True
        self._end()

    def _end(self) -> None:
        with self._starting:
            if self._process:
                self._process.kill()
                self._process.join()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Let a child inherit a blocked SIGINT: while it starts, it would answer one with a traceback."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting this would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which then ends us.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _give_way()
    jobs = import_module("bci_online.live.jobs")
    with suppress(EOFError, OSError):
        while True:
            job, arguments = pipe.recv()
            pipe.send(_outcome(getattr(jobs, job), arguments))


def _outcome(job: Any, arguments: tuple[Any, ...]) -> tuple[Any, RefusalError | None]:
    from threadpoolctl import threadpool_limits

    try:
        with threadpool_limits(max(1, (os.cpu_count() or 1) // 2)):
            return job(*arguments), None
    except RefusalError as refusal:
        return None, refusal
    except CalibrationError as error:
        return None, RefusalError(str(error))
    except Exception as error:  # noqa: BLE001 - whatever it was, the service must hear of it
        traceback.print_exc()
        return None, JobError(f"The job failed with {error!r}. Nothing was changed; try another detector.")


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _give_way() -> None:
    """Lower this process's priority below that of the scoring."""
    if sys.platform == "win32":
        import ctypes

        this_process, below_normal = ctypes.c_void_p(-1), 0x4000
        ctypes.windll.kernel32.SetPriorityClass(this_process, below_normal)
    else:
        os.nice(10)
