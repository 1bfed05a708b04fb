"""Adds a recording's flashes up into selections, as a live session would have."""

from dataclasses import dataclass
from itertools import chain

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import AdaptationSettings, SelectionSettings, SessionSettings
from bci_online.engine.selector import COLUMNS, TEXT_COLUMNS, Selection, Summary
from bci_online.pipeline.adaptation import check_adaptive
from bci_online.pipeline.cautions import markers_found, result_warnings
from bci_online.pipeline.learning import Learning
from bci_online.pipeline.scoring import Events, ScoringRun
from bci_online.pipeline.selection.owner import SelectionOwner

_STRAY_SHARE = 0.05  # With more codes than this out of range, the grid or the number of items is wrong.


@dataclass(frozen=True)
class SelectionRun:
    """A recording's selections.

    Attributes
    ----------
    model
        The model at the end, which differs from the first if it was learning.
    columns
        The fields of a selection that belong in a table.
    """

    selections: list[Selection]
    summary: Summary
    warnings: tuple[str, ...]
    model: Model
    columns: tuple[str, ...]


def select_recording(recording: Recording, model: Model, settings: SessionSettings) -> SelectionRun:
    """Return the selections that `settings.selection` asks for, or refuse flashes that do not suit it."""
    if (wanted := settings.selection) is None:
        raise RefusalError("There is nothing to choose from. Give a grid, such as 6x6, or a number of items.")
    owner = SelectionOwner()
    owner.use(wanted, patient=True)
    if wanted.learn:  # It takes the place of adaptation, which would read the labels.
        check_adaptive(model)
        settings = settings.model_copy(update={"adaptation": AdaptationSettings()})
    run, warnings = ScoringRun(recording, model, settings, keep_epochs=wanted.learn), []
    if (first := _first_number(run.events, wanted)) is not None:
        markers = settings.markers.model_copy(update={"first_item": first})
        run = ScoringRun(recording, model, settings.model_copy(update={"markers": markers}), wanted.learn)
        warnings.append(
            f"The field {run.events.rules.code!r} has the {_n_codes(wanted)} numbers from {first} on, so "
            f"{first} was taken as code 1. If that is right, set `first_item = {first}` under [markers], "
            "which a live session needs."
        )
    results, selections = _play(run, owner)
    summary = owner.active().summary()
    if not summary.flashes:
        raise RefusalError(f"{recording.name} has no stimulus to score. {markers_found(run.events.readings)}")
    codes = {result.stimulus.code for result in results if result.stimulus.code is not None}
    warnings += _check_codes(summary, wanted, codes)
    warnings += [*run.warnings(results, selecting=True), *result_warnings(results)]
    warnings += [owner.problem] if owner.problem else []
    if not model.info.quality.above_chance:
        warnings.append("This model is no better than chance. Calibrate again, with more trials.")
    columns = COLUMNS + TEXT_COLUMNS if wanted.keys else COLUMNS
    return SelectionRun(selections, summary, tuple(warnings), run.model, columns)


def _play(run: ScoringRun, owner: SelectionOwner) -> tuple[list[Result], list[Selection]]:
    """Do with a recording's outputs what a live session does, but learn before going on."""
    results, selections, learning = [], [], Learning.starting(run.model)
    for output in chain(run, [None]):
        if isinstance(output, Result):
            results.append(output._replace(epoch=None))
        for selection in owner.finish() if output is None else owner.add(output, run.model.evidence):
            selections.append(selection)
            run.health.add(selection)
        if (finished := learning.instructive(owner.take_finished())) and not run.health.unwell:
            learning = learning.after(finished, **run.owner)
            run.use(learning.model)
            owner.judge_again(learning.log_ratios())
    return results, selections


def _n_codes(wanted: SelectionSettings) -> int:
    return len(wanted.groups) or (sum(wanted.shape) if wanted.shape else wanted.n_items)


def _first_number(events: Events, wanted: SelectionSettings) -> int | None:
    """Return where a field's codes begin, if that is not 1, and they are as many in a row as are needed."""
    if not events.rules.code or events.rules.first_item is not None or wanted.groups:
        return None
    stimuli = [reading.cue.stimulus for reading in events.readings if reading.cue]
    codes = {each.code for each in stimuli if each.kind != "select" and each.code is not None}
    first = min(codes, default=1)
    return first if first > 1 and codes == set(range(first, first + _n_codes(wanted))) else None


def _check_codes(summary: Summary, wanted: SelectionSettings, codes: set[int]) -> list[str]:
    """Refuse flashes that do not suit the grid or the items, and return warnings where only a few do not."""
    if summary.uncoded == summary.flashes:
        raise RefusalError(
            "No marker says what its flash showed. Send codes, as in flash/3, name their field with --code, "
            "or map markers to them in a config."
        )
    what = f"a {wanted.grid} grid" if wanted.grid else f"{wanted.n_items} items"
    found = f"The recording has codes {min(codes)} to {max(codes)}. " if codes else ""
    expected = _n_codes(wanted)
    is_from_zero = summary.out_of_range > 0 and codes == set(range(expected))
    if is_from_zero or summary.out_of_range > _STRAY_SHARE * (summary.flashes - summary.uncoded):
        raise RefusalError(
            f"{summary.out_of_range} of {summary.flashes} flashes do not fit {what}. "
            f"{found}Check --grid or --items; codes count from 1. If those of a field count from another "
            "number, give it as `first_item` under [markers]."
        )
    warnings = []
    if 0 < len(codes) < expected:
        warnings.append(f"The recording shows only {len(codes)} of the {expected} codes of {what}. Check it.")
    for count, reason in (
        (summary.uncoded, "had no code"),
        (summary.out_of_range, f"did not fit {what}"),
        (summary.unscored, "had no score; `score` says why"),
    ):
        if count:
            warnings.append(f"{count} of {summary.flashes} flashes {reason}.")
    return warnings
