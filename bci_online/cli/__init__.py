"""The command line. Each command has a module, and imports what is heavy only when it runs."""

import io
import logging
import sys
import traceback
from importlib import import_module
from typing import Annotated, Any

import typer

from bci_online import __version__
from bci_online.cli.flags import with_own_flags
from bci_online.core.errors import RefusalError
from bci_online.sources.lsl.library import require_liblsl
from calibration.errors import CalibrationError

_COMMANDS = (
    "demo", "streams", "serve", "inspect", "calibrate", "score", "select", "rank", "replay", "simulate",
    "evaluate", "export", "presets", "headset",
)  # fmt: skip
_UsageError: Any = typer.BadParameter.__base__  # Click's, which not every Typer exports.


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Detect event-related potentials in EEG: live over LSL, by REST, or in recordings."""


def _make_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in _COMMANDS:
        app.command(name)(getattr(import_module(f"{__name__}.{name}"), name))
    return app


def _for_this_command(message: str) -> str:
    """Return a message with only the flags that the running command has."""
    if "--" not in message:
        return message
    group: Any = typer.main.get_command(_make_app())
    if not (command := group.commands.get(next(iter(sys.argv[1:]), ""))):
        return message
    return with_own_flags(message, {flag for each in command.params for flag in each.opts})


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        return _for_this_command(text) if record.levelno >= logging.WARNING else text


def _run(arguments: list[str]) -> Any:
    try:
        return _make_app()(arguments, prog_name="bci-online", standalone_mode=False)
    except (RuntimeError, OSError) as error:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
        if any(module.startswith("pylsl") for module in modules):
            require_liblsl()  # If that is what is missing, it says how to get it.
        raise


def main() -> None:
    """Run a command, and turn a refusal into one line on standard error and an exit status other than 0."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows cannot take every marker's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    (handler := logging.StreamHandler()).setFormatter(_Formatter())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("bci_online").setLevel(logging.INFO)
    try:
        sys.exit(_run(sys.argv[1:] or ["--help"]))
    except (RefusalError, CalibrationError) as error:
        sys.exit(_for_this_command(f"Error: {error}"))
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "bci-online"
        print(f"Error: {error.format_message().rstrip('.')}. See `{command} --help`.", file=sys.stderr)
        sys.exit(2)
    except typer.Abort:
        sys.exit(130)
