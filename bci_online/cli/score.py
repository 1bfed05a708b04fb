"""The command `score`."""

import logging
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import check_output, write_output
from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError

if TYPE_CHECKING:
    from bci_online.core.results import Result

log = logging.getLogger(__name__)


def score(
    recording: options.RecordingArgument,
    model: options.ModelOption,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE.csv", help="Default: standard output.")
    ] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    adapt: Annotated[bool, typer.Option("--adapt", help="Learn from each epoch after scoring it.")] = False,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Score every stimulus of a recording, as a live session would."""
    settings = options.configure(
        config,
        preset,
        markers={"target": target, "nontarget": nontarget},
        adaptation={"enabled": adapt or None},
    )
    check_output(output, [recording, model, *(config or [])])

    from bci_online.core.results import FIELDS, Result
    from bci_online.pipeline.epochs import markers_found
    from bci_online.pipeline.scoring import score_recording
    from bci_online.storage.model_file import load_model

    loaded_model = load_model(model)
    loaded = options.read_recording(recording, settings)
    results = [r for r in score_recording(loaded, loaded_model, settings) if isinstance(r, Result)]
    if not results:
        raise RefusalError(f"{recording} has no stimulus to score. {markers_found(loaded)}")
    write_output(to_csv(FIELDS, (result[: len(FIELDS)] for result in results)), output)
    _summarise(results)


def _summarise(results: list["Result"]) -> None:
    import numpy as np

    from calibration.evaluation.metrics import auc

    statuses = ", ".join(f"{n} {status}" for status, n in Counter(r.status for r in results).most_common())
    known = [
        (r.stimulus.label, r.score) for r in results if r.status == "ok" and r.stimulus.label is not None
    ]
    labels, scores = np.array(known).reshape(-1, 2).T
    quality = f" AUC {auc(labels.astype(int), scores):.3f}." if 0 < labels.sum() < len(labels) else ""
    log.info("%d results: %s.%s", len(results), statuses, quality)
    for warning, count in Counter(r.warning for r in results if r.warning).most_common(5):
        log.warning("Warning, for %d of them: %s.", count, warning)
