"""The command `score`."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import check_output, shown_warnings, write_output

log = logging.getLogger(__name__)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Spare the search for garbage cycles, of which imports and scoring make next to none."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def score(
    recordings: options.RecordingsArgument,
    model: options.ModelOption,
    output: options.CsvOption = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
    adapt: Annotated[bool, typer.Option("--adapt", help="Learn from each epoch after scoring it.")] = False,
    false_alarms: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Add `detected`, true for this share of non-targets: 0.1."),
    ] = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Score every stimulus of recordings, as a live session would.

    With several, the column `recording` says which each row is from.
    """
    check_output(output, [*recordings, model, *(config or []), *(events or [])])

    with _uncollected(), shown_warnings():
        from bci_online.api.model import load_model

        results = load_model(model).score(
            recordings,
            target=target,
            nontarget=nontarget,
            code=code,
            events=events,
            adapt=adapt or None,
            config=config,
            preset=preset,
            false_alarms=false_alarms,
        )
    write_output(results.to_csv(), output)
    log.info("%s", results)
