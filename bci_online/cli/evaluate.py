"""The command `evaluate`."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bci_online.cli import options
from bci_online.cli.output import check_output, shown_warnings, write_output


class Scheme(StrEnum):
    """How epochs are divided into training and test sets."""

    BLOCKS = "blocks"
    CURVE = "curve"
    DRAWS = "draws"
    SPLIT_HALF = "split-half"
    TRIALS = "trials"
    SESSIONS = "sessions"
    PEOPLE = "people"
    PRIOR = "prior"


class Format(StrEnum):
    """How the result is written."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


_DETECTOR = typer.Option(
    metavar="NAME", help="A detector, as lda or lda:features=wavelet; auto; all. May repeat."
)
_SCHEME = typer.Option(
    metavar="NAME",
    help="blocks (of time), curve (learning curve), draws (unbalanced), split-half, "
    "trials (leave one out), sessions (one after another), people (leave one out) "
    "or prior (the others as a prior, and the first trials of one's own).",
)
_FOLDS = typer.Option(metavar="N", min=2, max=1000, help="For blocks: how many. Default: 5.")
_SIZES = typer.Option(metavar="A,B,...", help="120,240 for curve and prior; 20:200,40:400 for draws.")
_REPEATS = typer.Option(metavar="N", min=1, max=1000, help="Fits at each size. Default: curve 4, draws 20.")
_PERSON = typer.Option(
    metavar="RULE",
    help="Who is who: folder, file, or a pattern in the path. Default: BIDS subject or folder.",
)
_RESPONSE = typer.Option("--response", help="Also test whether each person shows a response at all.")
_REACTION_TIME = typer.Option(
    metavar="STIMULUS RESPONSE",
    help="Tell the fastest quarter of the trials from the slowest, by two markers.",
)
_REJECT_OUTLIERS = typer.Option("--reject-outliers", help="Leave outlying epochs out of each fit.")
_REJECT_RECORDINGS = typer.Option("--reject-recordings", help="Leave out recordings unlike the others.")
_SHUFFLE = typer.Option("--shuffle-labels", help="A control: every detector should be at chance.")
_SEED = typer.Option(metavar="N", min=0, help="Seeds the draws and the shuffles.")
_FORMAT = typer.Option("--format", help="Default: by the output's extension, else table.")
_OUTPUT = typer.Option("-o", "--output", metavar="FILE", help="Default: standard output.")
_JOBS = typer.Option(metavar="N", min=-1, help="Processes on this machine; -1 for every core. Default: 1.")
_SCHEDULER = typer.Option(metavar="ADDRESS", help="Run the fits on this Dask scheduler's cluster.")


def evaluate(
    recordings: options.RecordingsArgument,
    detector: Annotated[list[str] | None, _DETECTOR] = None,
    scheme: Annotated[Scheme, _SCHEME] = Scheme.BLOCKS,
    folds: Annotated[int | None, _FOLDS] = None,
    sizes: Annotated[str | None, _SIZES] = None,
    repeats: Annotated[int | None, _REPEATS] = None,
    person: Annotated[str | None, _PERSON] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
    channels: options.ChannelsOption = None,
    response: Annotated[bool, _RESPONSE] = False,
    reaction_time: Annotated[tuple[str, str] | None, _REACTION_TIME] = None,
    reject_outliers: Annotated[bool, _REJECT_OUTLIERS] = False,
    reject_recordings: Annotated[bool, _REJECT_RECORDINGS] = False,
    shuffle_labels: Annotated[bool, _SHUFFLE] = False,
    seed: Annotated[int, _SEED] = 0,
    style: Annotated[Format | None, _FORMAT] = None,
    output: Annotated[Path | None, _OUTPUT] = None,
    jobs: Annotated[int | None, _JOBS] = None,
    scheduler: Annotated[str | None, _SCHEDULER] = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Compare detectors on labelled recordings.

    Recordings in one folder count as one person's, unless --person says otherwise.
    """
    check_output(output, [*recordings, *(config or []), *(events or [])])

    from bci_online.analysis.comparison.formats import session_orders
    from bci_online.api.evaluate import evaluate as compare

    with shown_warnings():
        found = compare(
            recordings, detector, scheme=scheme.value, folds=folds, sizes=sizes, repeats=repeats,
            person=person, target=target, nontarget=nontarget, code=code, events=events,
            channels=channels, response=response,
            reaction_time=reaction_time, reject_outliers=reject_outliers or None,
            reject_recordings=reject_recordings, shuffle_labels=shuffle_labels, seed=seed, jobs=jobs,
            scheduler=scheduler, config=config, preset=preset, progress=True,
        )  # fmt: skip
    writers = {"csv": found.to_csv, "json": found.to_json}
    write = writers.get(style or (output.suffix.lower().lstrip(".") if output else ""))
    for line in session_orders(found.people) if write or output else ():  # The table has them too.
        logging.getLogger(__name__).info("%s", line)
    write_output(write() if write else f"{found}\n", output)
