"""Options that several commands share, and their merging with a config file."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bci_online.cli.wildcards import expand_all, expand_one

if TYPE_CHECKING:
    from bci_online.core.recording import Recording
    from bci_online.core.settings import Config

RecordingArgument = Annotated[Path, typer.Argument(metavar="REC", help="A recording.", callback=expand_one)]
RecordingsArgument = Annotated[
    list[Path], typer.Argument(metavar="REC...", help="Recordings.", callback=expand_all)
]
ModelOption = Annotated[Path, typer.Option("--model", metavar="MODEL", help="A model file.")]
ConfigOption = Annotated[
    list[Path] | None,
    typer.Option("--config", metavar="FILE", help="A TOML config. Repeat it to combine; later ones win."),
]
PresetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--preset", metavar="NAME", help="A config that `presets` lists. May repeat; --config wins."
    ),
]
TargetOption = Annotated[
    list[str] | None,
    typer.Option("--target", metavar="RULE", help="What means target: VALUE or FIELD=VALUE. May repeat."),
]
NontargetOption = Annotated[
    list[str] | None,
    typer.Option("--nontarget", metavar="RULE", help="What means non-target. May repeat."),
]
EventsOption = Annotated[
    list[Path] | None,
    typer.Option("--events", metavar="FILE", help="A table of events. Give one for each recording."),
]
CsvOption = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE.csv", help="Default: standard output.")
]
CodeOption = Annotated[
    str | None, typer.Option("--code", metavar="FIELD", help="The field that says what flashed.")
]
ChannelsOption = Annotated[
    str | None, typer.Option("--channels", metavar="A,B,...", help="The EEG channels to use.")
]


def configure(files: list[Path] | None, presets: list[str] | None, **sections: Any) -> "Config":
    """Read config files and lay flags over them, as in ``markers={"target": ["2"]}``. None is not given."""
    from bci_online.api import settings

    return settings.configure(files, presets, **sections)


def read_recording(path: Path, settings: "Config", events: list[Path] | None) -> "Recording":
    """Read a recording, and tell the user what was wrong with it."""
    from bci_online.pipeline import inputs

    recording = inputs.read_recording(inputs.paired([path], events or [])[0], settings)
    for warning in recording.warnings:
        logging.getLogger(__name__).warning("Warning: %s", warning)
    return recording


def split_names(names: str | None) -> list[str]:
    """Split a comma-separated option."""
    from bci_online.api import settings

    return settings.split_names(names)
