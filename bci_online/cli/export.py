"""The command `export`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import shown_warnings, write_output

_PERSON = typer.Option(
    metavar="RULE", help="Who is who, as for evaluate. Default: the participant that a session recorded."
)
_MODEL = typer.Option("--model", metavar="MODEL", help="Give this model's scores, and not the session's.")


def export(
    recordings: options.RecordingsArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FOLDER", help="A new or empty folder.")],
    task: Annotated[str, typer.Option(metavar="NAME", help="The task's name in the files.")] = "erp",
    person: Annotated[str | None, _PERSON] = None,
    model: Annotated[Path | None, _MODEL] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Write recordings as a BIDS data set, and print which subject each participant has become."""
    from bci_online.api.export import export as write
    from bci_online.api.model import load_model

    markers = {"target": target, "nontarget": nontarget, "code": code}
    settings = options.configure(config, preset, markers=markers)
    with shown_warnings():
        key = write(
            recordings, events or [], output, settings, task, person, load_model(model) if model else None
        )
    write_output(key, None)
    logging.getLogger(__name__).info("Wrote %s. It holds no names, so keep this key apart from it.", output)
