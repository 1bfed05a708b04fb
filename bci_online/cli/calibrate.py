"""The command `calibrate`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import check_output

if TYPE_CHECKING:
    from bci_online.core.model import Model

log = logging.getLogger(__name__)


def calibrate(
    recordings: options.RecordingsArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")],
    detector: Annotated[
        str | None, typer.Option(metavar="NAME", help="A detector, or auto. Default: robust-lmm.")
    ] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    channels: options.ChannelsOption = None,
    prior: Annotated[
        list[str] | None,
        typer.Option(metavar="REC_OR_MODEL", help="An earlier day or another person. May repeat."),
    ] = None,
    early: Annotated[
        bool, typer.Option("--early", help="Answer sooner, on the shortest window that does nearly as well.")
    ] = False,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Who wore the headset.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="A remark for the model to keep.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")] = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Fit a model to labelled recordings.

    Several people's recordings give a model that a newcomer can use with no calibration.
    """
    settings = options.configure(
        config,
        preset,
        eeg={"channels": options.split_names(channels)},
        markers={"target": target, "nontarget": nontarget},
        calibration={"detector": detector, "prior": prior, "early": early or None},
        participant=participant,
        note=note,
    )
    prior_paths = [Path(name) for name in settings.calibration.prior]
    check_output(output, [*recordings, *prior_paths, *(config or [])])
    check_output(report, [*recordings, *prior_paths, *(config or []), output])

    from bci_online.pipeline import fitting
    from bci_online.pipeline.epochs import cut_recordings
    from bci_online.storage.model_file import save_model

    loaded = [options.read_recording(path, settings) for path in recordings]
    priors = [fitting.load_prior(path, settings) for path in prior_paths]
    epochs = cut_recordings(loaded, settings)
    fit = fitting.calibrate(epochs, settings, priors, [path.name for path in recordings])
    save_model(fit.model, output)
    for warning in fit.model.info.warnings:
        log.warning("Warning: %s", warning)
    print(_summary(fit.model, output))
    if report:
        from bci_online.analysis.report import write_report

        write_report(fit, loaded[0].positions, report)
        print(f"report    {report}")


def _summary(model: "Model", path: Path) -> str:
    info, quality = model.info, model.info.quality
    low, high = quality.auc_interval
    return (
        f"model     {model.id}, in {path}\n"
        f"detector  {info.detector}, on {len(info.channels)} channels at {info.rate:g} Hz\n"
        f"window    {info.window[0]:g} to {info.window[1]:g} s after the stimulus\n"
        f"epochs    {quality.targets} targets, {quality.nontargets} non-targets\n"
        f"AUC       {quality.auc:.3f}, 95% interval {low:.3f} to {high:.3f}, cross-validated"
    )
