"""Progress bars on standard error."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_PATIENCE_SECONDS = 2.0


@contextmanager
def progress_bar(wanted: bool | None, total: int) -> Iterator[Callable[[str], None]]:
    """Yield a function to call after each of about `total` steps, with what is being done next.

    If `wanted` is None, the bar appears only in a terminal, and only once the work has taken a while.
    """
    console = Console(stderr=True)
    if not (console.is_terminal if wanted is None else wanted):
        yield lambda doing: None
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, redirect_stdout=False, transient=not wanted)
    task = bar.add_task("Starting", total=total)
    start = threading.Timer(_PATIENCE_SECONDS, bar.start)

    def advance(doing: str) -> None:
        done = bar.tasks[0].completed + 1
        bar.update(task, completed=done, total=total if done <= total else done + 1, description=doing)

    start.start()
    try:
        if wanted:
            bar.start()
        yield advance
        bar.update(task, completed=bar.tasks[0].total)
    finally:
        start.cancel()
        start.join()
        bar.stop()
