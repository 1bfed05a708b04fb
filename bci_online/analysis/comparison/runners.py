"""Runs tasks on this machine, through joblib, or on a Dask cluster."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from joblib import Parallel, delayed

from bci_online import __version__
from bci_online.analysis.comparison.fits import Outcome, Task, run_task
from bci_online.core.errors import RefusalError
from bci_online.pipeline.epochs import Epochs

Runner = Callable[[Sequence[Epochs], Sequence[Task]], Iterator[Outcome]]  # Outcomes keep the tasks' order.

_CONNECT_SECONDS = 10


@contextmanager
def open_runner(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Runner]:
    """Yield a runner on `jobs` local processes, or on the cluster of a scheduler."""
    if scheduler is None:
        if jobs == 0:
            raise RefusalError("--jobs 0 would do nothing. Give a number of processes, or -1 for every core.")
        yield partial(_run_here, jobs or 1)
        return
    if jobs is not None:
        raise RefusalError("--jobs is for this machine, and --scheduler for a cluster. Give one of them.")
    with _connect(scheduler) as client:
        _check_workers(client, scheduler)
        yield partial(_run_on_cluster, client)


def _run_here(jobs: int, cohorts: Sequence[Epochs], tasks: Sequence[Task]) -> Iterator[Outcome]:
    parallel = Parallel(min(jobs, len(tasks)), return_as="generator")
    try:
        yield from parallel(delayed(run_task)(cohorts[task.cohort], task) for task in tasks)
    except BrokenExecutor:
        raise RefusalError("A worker process died, perhaps for lack of memory. Use fewer --jobs.") from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RefusalError("--scheduler needs Dask. Install it: pip install 'bci-online[dask]'.") from None
    remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not address.strip():
        raise RefusalError(f"--scheduler is empty. {remedy}")
    with suppress(OSError, ValueError, RuntimeError, TypeError, MemoryError):
        # A client would wait for ever at a port that listens but is no scheduler's, such as the dashboard's.
        if asyncio.run(asyncio.wait_for(_role(address), _CONNECT_SECONDS)) == "Scheduler":
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    raise RefusalError(f"No Dask scheduler answers at {address}. {remedy}")


async def _role(address: str) -> str:
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as remote:
        return str((await remote.identity())["type"])


def _check_workers(client: Any, address: str) -> None:
    def version() -> str | None:  # Sent by value, so that it also runs where the package is missing.
        try:
            import bci_online
        except ImportError:
            return None
        return bci_online.__version__

    versions = client.run(version)
    if not versions:
        raise RefusalError(f"The scheduler at {address} has no worker. Start one: dask worker {address}")
    if others := sorted(worker for worker, found in versions.items() if found != __version__):
        raise RefusalError(f"The worker {others[0]} lacks bci-online {__version__}. Install it there.")


def _run_on_cluster(client: Any, cohorts: Sequence[Epochs], tasks: Sequence[Task]) -> Iterator[Outcome]:
    from distributed import KilledWorker

    try:
        shared = client.scatter(list(cohorts), broadcast=True, hash=False)
        # Inside a partial, Dask does not search a task's fields for things to compute.
        futures = [client.submit(partial(run_task, task=t), shared[t.cohort], pure=False) for t in tasks]
        yield from (future.result() for future in futures)
    except (KilledWorker, CancelledError, OSError) as error:
        raise RefusalError(
            f"The cluster lost the work ({type(error).__name__}). Check its workers' logs and memory."
        ) from None
