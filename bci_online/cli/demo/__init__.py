"""The command `demo`."""

import logging
import math
import os
import sys
import time
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli.stopping import on_stop
from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError

if TYPE_CHECKING:
    from bci_online.client import Result

_TASKS = ("speller", "errors", "pictures")
_BAR_WIDTH = 30

log = logging.getLogger(__name__)


def demo(
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="End within this long. Default: at Ctrl-C.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the dashboard.")] = False,
    task: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(_TASKS)}.")] = _TASKS[0],
) -> None:
    """Watch a simulated person calibrate, and then type or do another task. It needs no hardware."""
    if seconds is not None and not seconds > 0:
        raise RefusalError(f"Cannot run for {seconds:g} s. Give --seconds above 0, or leave it out.")
    if task not in _TASKS:
        raise RefusalError(f"The demo has no task {task!r}. Choose {', '.join(_TASKS)}.")
    end, terminal = time.monotonic() + (seconds or math.inf), _Terminal()
    with on_stop(terminal.stop):  # An exception could land inside an import or a clean-up.
        log.info("Starting the demo; all its EEG is simulated. The first start compiles for about 10 s.")

        from bci_online.cli.demo.runner import run_demo

        run_demo(task, end, lambda: terminal.stopped, terminal.show, browser=not no_browser)
    if not (terminal.shown or terminal.stopped):
        log.warning("The time ran out before the first score. Give more --seconds, or leave it out.")


class _Terminal:
    """Shows scores, as bars to a person and as CSV to a program, and knows when to stop."""

    def __init__(self) -> None:
        self.shown = self.stopped = False

    def stop(self) -> None:
        self.stopped = True

    def show(self, result: "Result") -> None:
        text = _as_bar(result) if sys.stdout.isatty() else _as_csv(result, header=not self.shown)
        self.shown = True
        try:
            print(text, end="", flush=True)
        except OSError:  # The reader has gone, as `head` does. Python's last flush must not fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            self.stop()


def _as_bar(result: "Result") -> str:
    bar = "#" * round(_BAR_WIDTH * (result.probability or 0))
    figures = f"score {result.score:+7.2f}  probability {result.probability:.2f}"
    return f"{result.seq:6}  {result.marker:13} {figures}  {bar}\n"


def _as_csv(result: "Result", header: bool) -> str:
    fields = vars(result)
    text = to_csv(list(fields), [list(fields.values())])
    return text if header else text.partition("\n")[2]
