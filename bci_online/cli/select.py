"""The command `select`."""

import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import shown_warnings, write_output
from bci_online.core.errors import RefusalError

if TYPE_CHECKING:
    from bci_online.engine.selector import Summary

log = logging.getLogger(__name__)


def select(
    recording: options.RecordingArgument,
    model: options.ModelOption,
    grid: Annotated[
        str | None, typer.Option(metavar="ROWSxCOLS", help="Codes 1..COLS are columns, then come the rows.")
    ] = None,
    items: Annotated[int | None, typer.Option(metavar="N", help="The code is the item, 1 to N.")] = None,
    confidence: Annotated[
        float | None, typer.Option(metavar="P", help="Stop at this probability. Default: 0.95.")
    ] = None,
    min_flashes: Annotated[int | None, typer.Option(metavar="N", help="Decide no sooner than this.")] = None,
    max_flashes: Annotated[int | None, typer.Option(metavar="N", help="Give up after this many.")] = None,
    item_prior: Annotated[
        str | None, typer.Option(metavar="W,W,...", help="A weight for each item. Default: all equal.")
    ] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
    keys: Annotated[
        str | None,
        typer.Option(
            "--keys", metavar="KEYS", help="A character for each item. _ is a space, and < deletes."
        ),
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="Expect the words of this language, such as en.")
    ] = None,
    words: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Expect the words in this text file too.")
    ] = None,
    suggestions: Annotated[
        int | None, typer.Option(metavar="N", help="The last N items offer whole words.")
    ] = None,
    learn: Annotated[bool, typer.Option("--learn", help="Go on learning from the choices made.")] = False,
    attending: Annotated[
        bool, typer.Option("--attending", help="Take for granted that somebody attends to an item.")
    ] = False,
    language_model: Annotated[
        str | None, typer.Option(metavar="NAME", help="A model of sentences on Hugging Face, or its folder.")
    ] = None,
    actions: Annotated[
        str | None, typer.Option(metavar="A,A,...", help="Items after the keys: speak, rest, stop or help.")
    ] = None,
) -> None:
    """Add up a recording's flashes into choices of items, one for each selection."""
    if grid is not None and items is not None:
        raise RefusalError("--grid and --items exclude each other. Give one of them.")
    if grid is not None and not re.fullmatch("[0-9]+[xX][0-9]+", grid):
        raise RefusalError(f"--grid {grid!r} is not ROWSxCOLS. Write it as in --grid 6x6.")
    if grid is None and items is None and not (config or preset):
        raise RefusalError("There are no items to choose from. Give --grid, such as 6x6, or --items.")

    from bci_online.api.model import load_model

    with shown_warnings():
        chosen = load_model(model).select(
            recording,
            grid=grid,
            items=items,
            confidence=confidence,
            min_flashes=min_flashes,
            max_flashes=max_flashes,
            item_prior=item_prior,
            keys=keys,
            language=language,
            words=words,
            suggestions=suggestions,
            learn=learn or None,
            attending=attending or None,
            language_model=language_model,
            actions=actions,
            target=target,
            nontarget=nontarget,
            code=code,
            events=events,
            config=config,
            preset=preset,
        )
    write_output(chosen.to_csv(), None)
    _summarise(chosen.summary)


def _summarise(summary: "Summary") -> None:
    log.info(
        "%d of %d selections decided; %.1f flashes on average.",
        summary.decided, summary.selections, summary.mean_flashes,
    )  # fmt: skip
    if summary.known:
        rate = f", {summary.bits_per_minute:.1f} a minute of flashing" if summary.bits_per_minute else ""
        log.info(
            "%d of %d right: %.2f bits a selection%s.",
            summary.correct, summary.known, summary.bits_per_selection, rate,
        )  # fmt: skip
