"""The command `calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import shown_warnings
from bci_online.cli.wildcards import expand_all
from bci_online.core.printable import printable

if TYPE_CHECKING:
    from bci_online.api.model import Model


def calibrate(
    recordings: options.RecordingsArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")],
    detector: Annotated[
        str | None, typer.Option(metavar="NAME", help="A detector, or auto. Default: robust-lmm.")
    ] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
    channels: options.ChannelsOption = None,
    prior: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="REC_OR_MODEL", help="An earlier day, another person, or a folder of models. May repeat."
        ),
    ] = None,
    early: Annotated[
        bool, typer.Option("--early", help="Answer sooner, on the shortest window that does nearly as well.")
    ] = False,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Who wore the headset.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="A remark for the model to keep.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")] = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
    person: Annotated[
        str | None,
        typer.Option(
            metavar="RULE", help="A model for each folder, file, or pattern in the path. -o is a folder."
        ),
    ] = None,
) -> None:
    """Fit a model to labelled recordings.

    Several people's recordings give a model that a newcomer can use with no calibration.
    """
    from bci_online.api.calibrate import calibrate as fit

    with shown_warnings():
        model = fit(
            recordings, target=target, nontarget=nontarget, code=code, events=events,
            channels=channels, detector=detector,
            prior=expand_all(prior or []) or None, early=early or None, participant=participant, note=note,
            config=config, preset=preset, output=output, report=report, person=person,
        )  # fmt: skip
    print(_summary(model, output) if person is None else _table(model, recordings, person, output))
    if person is None and (people := _prior_people(model, prior or [])):
        print(f"priors    {people}")
    if report:
        print(f"report    {report}")


def _prior_people(model: "Model", priors: list[Path]) -> str:
    from bci_online.api.model import stored_model
    from bci_online.core.printable import printable
    from bci_online.core.provenance import prior_people
    from bci_online.pipeline.lab import Lab, is_lab, with_file_names

    entries = [entry for path in priors if is_lab(path) for entry in Lab(path).entries]
    people = prior_people(stored_model(model).info.provenance.people)
    return printable(with_file_names(", ".join(people), entries))


def _summary(model: "Model", path: Path) -> str:
    quality, (low, high) = model.quality, model.quality.auc_interval
    return (
        f"model     {model.id}, in {path}\n"
        f"detector  {model.detector}, on {len(model.channels)} channels at {model.rate:g} Hz\n"
        f"window    {model.window[0]:g} to {model.window[1]:g} s after the stimulus\n"
        f"epochs    {quality.targets} targets, {quality.nontargets} non-targets\n"
        f"AUC       {quality.auc:.3f}, 95% interval {low:.3f} to {high:.3f}, cross-validated"
    )


def _table(models: dict[str, "Model"], recordings: list[Path], rule: str, output: Path) -> str:
    from bci_online.api.people import MODEL_SUFFIXES, by_person, files_for

    files, width = files_for([*by_person(recordings, rule)], output, MODEL_SUFFIXES), max(map(len, models))
    lines = []
    for name, model in models.items():
        figures = "AUC {:.3f} [{:.3f}, {:.3f}]".format(model.quality.auc, *model.quality.auc_interval)
        lines.append(printable(f"{name:{width}}  {figures}  model {model.id}, in {files[name]}"))
    return "\n".join(lines)
