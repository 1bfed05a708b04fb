"""The command `select`."""

import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bci_online.cli import options
from bci_online.cli.output import write_output
from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError

if TYPE_CHECKING:
    from bci_online.core.settings import Config, SelectionSettings
    from bci_online.engine.selector import Summary

log = logging.getLogger(__name__)

_STRAY_SHARE = 0.05  # With more codes than this out of range, the grid or the number of items is wrong.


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
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Add up a recording's flashes into choices of items, one for each selection."""
    if grid is not None and items is not None:
        raise RefusalError("--grid and --items exclude each other. Give one of them.")
    if grid is not None and not re.fullmatch("[0-9]+[xX][0-9]+", grid):
        raise RefusalError(f"--grid {grid!r} is not ROWSxCOLS. Write it as in --grid 6x6.")
    given = {
        "confidence": confidence,
        "min_flashes": min_flashes,
        "max_flashes": max_flashes,
        "prior": options.split_names(item_prior),
    }
    shape = {} if grid is None and items is None else {"grid": grid, "items": items}
    settings, wanted = _settings(
        options.config_files(config, preset), shape, given, {"target": target, "nontarget": nontarget}
    )

    from bci_online.core.results import Result
    from bci_online.engine.selector import COLUMNS, Selector
    from bci_online.pipeline.epochs import markers_found
    from bci_online.pipeline.scoring import score_recording
    from bci_online.storage.model_file import load_model

    loaded_model, selector = load_model(model), Selector(wanted)
    loaded = options.read_recording(recording, settings)
    outputs = score_recording(loaded, loaded_model, settings)
    rows = [row for output in outputs for row in selector.add(output, loaded_model.evidence)]
    rows += selector.finish()
    summary = selector.summary()
    if not summary.flashes:
        raise RefusalError(f"{recording} has no stimulus to score. {markers_found(loaded)}")
    stimuli = [output.stimulus for output in outputs if isinstance(output, Result)]
    _check_codes(summary, wanted, {s.code for s in stimuli if s.code is not None})
    write_output(to_csv(COLUMNS, (row[: len(COLUMNS)] for row in rows)), None)
    _summarise(summary)
    if not loaded_model.info.quality.above_chance:
        log.warning("Warning: this model is no better than chance. Calibrate again, with more trials.")


def _settings(
    files: list[Path], shape: dict[str, Any], given: dict[str, Any], markers: dict[str, Any]
) -> tuple["Config", "SelectionSettings"]:
    """Lay the flags over the config. `shape` keeps its None, so that --items replaces a configured grid."""
    from bci_online.storage.config import load_config

    selection = shape | {key: value for key, value in given.items() if value is not None}
    if shape or files:
        overrides = {"selection": selection, "markers": {key: m for key, m in markers.items() if m}}
        settings = load_config(files, {key: value for key, value in overrides.items() if value})
        if settings.selection:
            return settings, settings.selection
    raise RefusalError("There is nothing to choose from. Give --grid, such as 6x6, or --items, such as 9.")


def _check_codes(summary: "Summary", wanted: "SelectionSettings", codes: set[int]) -> None:
    """Refuse flashes that do not suit the grid or the items, and warn where only a few do not."""
    if summary.uncoded == summary.flashes:
        raise RefusalError(
            "No marker says what its flash showed. Send codes, as in flash/3, or map markers to them in "
            "a config."
        )
    what = f"a {wanted.grid} grid" if wanted.grid else f"{wanted.n_items} items"
    found = f"The recording has codes {min(codes)} to {max(codes)}. " if codes else ""
    if summary.out_of_range > _STRAY_SHARE * (summary.flashes - summary.uncoded):
        raise RefusalError(
            f"{summary.out_of_range} of {summary.flashes} flashes do not fit {what}. "
            f"{found}Check --grid or --items; codes count from 1."
        )
    expected = len(wanted.groups) or (sum(wanted.shape) if wanted.shape else wanted.n_items)
    if 0 < len(codes) < expected:
        log.warning(
            "Warning: only %d of the %d codes of %s were shown. Check it.", len(codes), expected, what
        )
    for count, reason in (
        (summary.uncoded, "had no code"),
        (summary.out_of_range, f"did not fit {what}"),
        (summary.unscored, "had no score; `score` says why"),
    ):
        if count:
            log.warning("Warning: %d of %d flashes %s.", count, summary.flashes, reason)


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
