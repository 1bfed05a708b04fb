"""Adds a recording's flashes up into selections, as a live session would have."""

from dataclasses import dataclass

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import AdaptationSettings, SelectionSettings, SessionSettings
from bci_online.engine.selector import COLUMNS, TEXT_COLUMNS, Selection, Selector, Summary
from bci_online.engine.typewriter import Typewriter
from bci_online.pipeline.adaptation import check_adaptive
from bci_online.pipeline.cautions import scoring_warnings
from bci_online.pipeline.epochs import markers_found
from bci_online.pipeline.learning import Learning
from bci_online.pipeline.scoring import ScoringRun
from bci_online.pipeline.words import make_keyboard
from calibration.selection.keyboard import Keyboard
from calibration.selection.trial import Trial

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
    keyboard = make_keyboard(wanted)
    if wanted.learn:  # It takes the place of adaptation, which would read the labels.
        check_adaptive(model)
        settings = settings.model_copy(update={"adaptation": AdaptationSettings()})
    session = _Session(ScoringRun(recording, model, settings, keep_epochs=wanted.learn), wanted, keyboard)
    session.play()
    summary, results = session.selector.summary(), session.results
    if not summary.flashes:
        raise RefusalError(f"{recording.name} has no stimulus to score. {markers_found(recording)}")
    codes = {result.stimulus.code for result in results if result.stimulus.code is not None}
    warnings = _check_codes(summary, wanted, codes)
    warnings += scoring_warnings(recording, model, settings.markers.marker_map(), results)
    warnings += session.run.health.warnings()
    if not model.info.quality.above_chance:
        warnings.append("This model is no better than chance. Calibrate again, with more trials.")
    columns = COLUMNS + TEXT_COLUMNS if keyboard else COLUMNS
    return SelectionRun(session.selections, summary, tuple(warnings), session.run.model, columns)


class _Session:
    """Does with a recording's outputs what a live session does, but learns before it goes on."""

    def __init__(self, run: ScoringRun, settings: SelectionSettings, keyboard: Keyboard | None) -> None:
        self.run = run
        self.results: list[Result] = []
        self.selections: list[Selection] = []
        self._typewriter = Typewriter(keyboard) if keyboard else None
        self._learning = Learning.starting(run.model)
        self._trials: list[Trial] = []
        self.selector = Selector(settings, self._typewriter, self._trials.append if settings.learn else None)

    def play(self) -> None:
        for output in self.run:
            if isinstance(output, Result):
                self.results.append(output._replace(epoch=None))
            self._take(self.selector.add(output, self.run.model.evidence))
        self._take(self.selector.finish())

    def _take(self, selections: list[Selection]) -> None:
        for selection in selections:
            self.selections.append(selection)
            self.run.health.add(selection)
        if not self._trials:
            return
        if not self.run.health.unwell and (trials := self._learning.instructive(self._trials)):
            self._learning = self._learning.after(trials)
            self.run.use(self._learning.model)
            if self._typewriter:
                self._typewriter.judge_again(self._learning.log_ratios())
        self._trials.clear()


def _check_codes(summary: Summary, wanted: SelectionSettings, codes: set[int]) -> list[str]:
    """Refuse flashes that do not suit the grid or the items, and return warnings where only a few do not."""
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
