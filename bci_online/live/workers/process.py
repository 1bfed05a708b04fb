"""One process for heavy jobs, at low priority, so that scoring goes on and survives its death."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

from bci_online.core.errors import JobError, RefusalError
from calibration.errors import CalibrationError

START_METHOD = "spawn"  # A process with threads cannot be forked safely.
CHECK_SECONDS = 0.02
DIED = "The worker process died, perhaps out of memory. Nothing was changed; try again."


class Worker:
    """A process that runs the functions of `jobs`, for one caller at a time."""

    def __init__(self) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), name="worker", daemon=True)
        self._ready = False
        with _ctrl_c_held_back():
            self._process.start()
        theirs.close()

    @property
    def alive(self) -> bool:
        """Whether the process is running."""
        return self._process.is_alive()

    def is_ready(self) -> bool:
        """Tell whether the process has finished loading its libraries."""
        with suppress(EOFError, OSError):
            self._ready = self._ready or (self._pipe.poll() and bool(self._pipe.recv()))
        return self._ready

    def run(self, job: str, arguments: tuple[Any, ...], check: Callable[[], None]) -> Any:
        """Return a job's value, or raise its refusal. If `check` raises meanwhile, the process is ended."""
        try:
            self._pipe.send((job, arguments))
            while not self._pipe.poll(CHECK_SECONDS):
                check()
            value, refusal = self._pipe.recv()
        except (EOFError, OSError):
            self.end()
            check()
            raise JobError(DIED) from None
        except BaseException:
            self.end()
            raise
        if refusal:
            raise refusal
        return value

    def end(self) -> None:
        """End the process, and with it any job."""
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
    jobs = import_module("bci_online.live.workers.jobs")
    jobs.warm_up()
    with suppress(EOFError, OSError):
        pipe.send("ready")
        while True:
            pipe.send(_outcome(jobs, *pipe.recv()))


def _outcome(jobs: Any, job: str, arguments: tuple[Any, ...]) -> tuple[Any, RefusalError | None]:
    from threadpoolctl import threadpool_limits

    try:
        with threadpool_limits(max(1, (os.cpu_count() or 1) // 2)):
            return getattr(jobs, job)(*arguments), None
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
