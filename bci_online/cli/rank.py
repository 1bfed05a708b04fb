"""The command `rank`."""

import logging

from bci_online.cli import options
from bci_online.cli.output import check_output, shown_warnings, write_output

log = logging.getLogger(__name__)


def rank(
    recordings: options.RecordingsArgument,
    model: options.ModelOption,
    output: options.CsvOption = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """Rank the pictures of a series by their probability of being targets. flash/N shows picture N."""
    check_output(output, [*recordings, model, *(config or []), *(events or [])])

    from bci_online.api.model import load_model

    with shown_warnings():
        ranking = load_model(model).rank(
            recordings,
            target=target,
            nontarget=nontarget,
            code=code,
            events=events,
            config=config,
            preset=preset,
        )
    write_output(ranking.to_csv(), output)
    log.info("%s", ranking)
